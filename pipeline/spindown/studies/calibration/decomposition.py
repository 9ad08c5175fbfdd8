"""How well `decompose` recovers a simulated oscillation, beside complex demodulation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from spindown.arrays import Complexes, Floats
from spindown.earth.coriolis import inertial_frequency
from spindown.fit.segment import fit_series
from spindown.model.decomposition import Span, decompose_track
from spindown.model.series import Series
from spindown.model.table import TIDAL
from spindown.progress import progress
from spindown.settings import Settings
from spindown.settings.grid import GridSettings
from spindown.simulation.drifter import Ocean, drift, simulate_background
from spindown.simulation.products import argos_passes, hourly_argos, hourly_gps, kriged
from spindown.simulation.series import draw_tides, draw_velocity, meander, with_holes
from spindown.studies.calibration.cells import OCEAN, Cells, as_track, with_tides_and_shift
from spindown.tracks.grid import grid_track
from spindown.tracks.segments import bridged, cut_segments
from spindown.tracks.track import GriddedTrack, Track
from spindown.units import DAY, RADIANS, STEP_DAYS


class Regime(NamedTuple):
    """How drifters are observed, where, and their oscillation's timescale in days and rms m/s."""

    product: str
    lat: float
    true_timescale: float
    inertial_speed: float


_PRODUCTS: dict[str, Callable[[Track, np.random.Generator], Track]] = {
    "hourly GPS": hourly_gps,
    "hourly Argos": lambda truth, rng: hourly_argos(argos_passes(truth, rng)),
    "6-hourly": lambda truth, rng: kriged(argos_passes(truth, rng)),
}
REGIMES = (
    *(
        Regime("exact", lat, *oscillation)
        for lat in (15, 22, 28, 30, -36, 45, -55, 65)
        for oscillation in ((0.75, 0.12), (3.0, 0.1), (8.0, 0.08), (2.0, 0.04))
    ),
    *(Regime(product, lat, 3.0, 0.1) for product in _PRODUCTS for lat in (18, -42, 58)),
)
_FINE_STEP = 1800.0  # seconds between the true positions behind a product
_HALF_WIDTH = 0.2  # of the demodulation's band, as a share of |f|
_SEGMENT_LENGTHS = 2.05  # How long a drifter lasts: it has three segments by default.
_SWING, _MISSING = 1.5, 0.06  # degrees of latitude; the share of the samples in holes
_MATERN_DAMPINGS, _MATERN_SLOPES = (0.3, 1.5), (1.1, 2.1)  # Each drifter draws its h and α.
_OPPOSITE_TIDES = 0.5  # Their speed, over that of the tides that turn with the oscillation.
_REPEATS_PER_DRIFTER = 10
_DISC = -np.log(0.05)  # A complex Gaussian error is within so many variances 95% of the time.


class Drifter(NamedTuple):
    """A simulated track, and the true oscillation at each of its samples."""

    track: GriddedTrack
    oscillation: Complexes


def _own_ocean(ocean: Ocean, rng: np.random.Generator) -> Ocean:
    h, slope = rng.uniform(*_MATERN_DAMPINGS), rng.uniform(*_MATERN_SLOPES)
    return with_tides_and_shift(replace(ocean, matern_damping=h, matern_slope=slope), rng)


def _tides(ocean: Ocean, lat: float, size: int, step: float, rng: np.random.Generator) -> Complexes:
    sense, opposite = -1 if lat > 0 else 1, [_OPPOSITE_TIDES * one for one in ocean.tidal_speeds]
    along = draw_tides(ocean.tidal_speeds, sense, size, rng, step)
    return along + draw_tides(opposite, -sense, size, rng, step)


def _exact(lat: float, ocean: Ocean, periods: float, rng: np.random.Generator) -> Drifter:
    """Return exact velocities with holes, along a track that swings about `lat`."""
    latitude = meander(lat, _SWING, periods)
    oscillation = draw_velocity(replace(ocean, background_speed=0).parameters(), latitude, rng)
    velocity = draw_velocity(replace(ocean, inertial_speed=0).parameters(), latitude, rng)
    velocity += oscillation + _tides(ocean, lat, latitude.size, STEP_DAYS, rng)
    return Drifter(
        as_track("simulated", latitude, with_holes(velocity, _MISSING, rng)), oscillation
    )


def _observed(
    product: str, lat: float, ocean: Ocean, periods: float, rng: np.random.Generator
) -> Drifter:
    """Return a drifter that is released at `lat`, as one of NOAA's products shows it."""
    step = _FINE_STEP / DAY
    size = round(periods / abs(float(inertial_frequency(lat))) / step)
    rest = simulate_background(ocean, size, step, rng) + _tides(ocean, lat, size, step, rng)
    forcing = ocean.inertial_speed * rng.normal(0, 0.5**0.5, 2 * size).view(complex)
    lats, lons, velocity = drift(
        float(lat), 0.0, rest, forcing, ocean.damping_timescale, _FINE_STEP, ocean.frequency_shift
    )
    truth = Track("simulated", _FINE_STEP * np.arange(size, dtype=float), lats, lons)
    track = bridged(grid_track(_PRODUCTS[product](truth, rng), GridSettings()))
    return Drifter(track, np.interp(track.time, truth.time, velocity - rest))


def demodulated(velocity: Complexes, latitude: Floats) -> Complexes:
    """Return what lies within ±0.2 f of the f of each moment. Straight lines bridge the holes."""
    size, known = velocity.size, np.flatnonzero(np.isfinite(velocity))
    inertial = inertial_frequency(latitude)
    turning = np.exp(1j * RADIANS * np.cumsum(inertial))
    bridged = np.interp(np.arange(size), known, velocity[known])
    bridged -= np.linspace(bridged[0], bridged[-1], size)  # A jump at either end would leak.
    spectrum = np.fft.fft(bridged / turning, 2 * size)
    spectrum[np.abs(np.fft.fftfreq(2 * size, STEP_DAYS)) > _HALF_WIDTH * abs(inertial.mean())] = 0
    return turning * np.fft.ifft(spectrum)[:size]


def _spans(track: GriddedTrack, run: Settings) -> Iterator[Span]:
    for segment in cut_segments(track, run.segments)[0]:
        series = Series.from_samples(segment.velocity, segment.lat, segment.source)
        fit = fit_series(series, [TIDAL.name], False, run.fit)[TIDAL.name]
        start = segment.start_sample
        yield Span(start, start + series.size, vars(fit), segment.source)


def _errors(drifter: Drifter, run: Settings) -> pd.DataFrame:
    """Return the squared errors of both methods, at each sample that a segment reaches."""
    latitude, velocity, truth = drifter.track.lat, drifter.track.velocity, drifter.oscillation
    parts = decompose_track(velocity, latitude, _spans(drifter.track, run))
    squared = np.abs(parts.inertial - truth) ** 2
    samples = {
        "observed": np.isfinite(velocity),
        "signal": np.abs(truth) ** 2,
        "decompose": squared,
        "demodulation": np.abs(demodulated(velocity, latitude) - truth) ** 2,
        "covered": squared <= _DISC * parts.error_variance,
    }
    return pd.DataFrame(samples)[np.isfinite(squared)]


def _compare(product: str, lat: float, ocean: Ocean, count: int, cells: Cells) -> dict[str, float]:
    """Return the errors over `count` drifters. Holes, where a filter has no chance, stand apart."""
    rng = cells.generator("decomposition", lat, ocean.damping_timescale, ocean.inertial_speed)
    periods = _SEGMENT_LENGTHS * cells.run.segments.periods
    draw = _exact if product == "exact" else partial(_observed, product)
    drifters = (draw(lat, _own_ocean(ocean, rng), periods, rng) for _ in range(count))
    samples = pd.concat(_errors(drifter, cells.run) for drifter in drifters)
    seen, holes = samples[samples["observed"]].mean(), samples[~samples["observed"]].mean()
    return {
        "error_over_signal": seen["decompose"] / seen["signal"],
        "error_over_demodulation": seen["decompose"] / seen["demodulation"],
        "coverage": seen["covered"],
        "error_over_demodulation_in_holes": holes["decompose"] / holes["demodulation"],
        "coverage_in_holes": holes["covered"],
    }


def decomposition(cells: Cells, regimes: Sequence[Regime] = REGIMES) -> pd.DataFrame:
    """Is the oscillation in time nearer the truth than a filter's, and is its error honest?"""
    count, rows = -(-cells.repeats // _REPEATS_PER_DRIFTER), []
    for regime in progress(regimes, "decomposition", len(regimes)):
        product, lat, days, speed = regime
        ocean = replace(OCEAN, damping_timescale=days, inertial_speed=speed)
        found = _compare(product, lat, ocean, count, cells)
        rows.append(regime._asdict() | {"drifters": count} | found)
    return pd.DataFrame(rows)
