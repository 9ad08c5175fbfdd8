"""How well `decompose` recovers a simulated oscillation, beside complex demodulation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from spindown.arrays import Complexes, Floats
from spindown.earth.coriolis import inertial_frequency
from spindown.fit.segment import fit_segment
from spindown.model.decomposition import Span, decompose_track
from spindown.model.table import TIDAL
from spindown.progress import progress
from spindown.settings import Settings
from spindown.simulation.drifter import Ocean
from spindown.simulation.series import draw_tides, draw_velocity, meander, with_holes
from spindown.studies.calibration.cells import OCEAN, Cells, as_track, with_tides_and_shift
from spindown.tracks.segments import cut_segments
from spindown.units import RADIANS, STEP_DAYS

LATITUDES = (15, 22, 28, 30, -36, 45, -55, 65)
OSCILLATIONS = ((0.75, 0.12), (3.0, 0.1), (8.0, 0.08), (2.0, 0.04))  # days, and rms speed in m/s
_HALF_WIDTH = 0.2  # of the demodulation's band, as a share of |f|
_SEGMENT_LENGTHS = 2.05  # How long a drifter lasts: it has three segments by default.
_SWING, _MISSING = 1.5, 0.06  # degrees of latitude; the share of the samples in holes
_MATERN_DAMPINGS, _MATERN_SLOPES = (0.3, 1.5), (1.1, 2.1)  # Each drifter draws its h and α.
_OPPOSITE_TIDES = 0.5  # Their speed, over that of the tides that turn with the oscillation.
_REPEATS_PER_DRIFTER = 10
_DISC = -np.log(0.05)  # A complex Gaussian error is within so many variances 95% of the time.


class Drifter(NamedTuple):
    """A simulated track, and the oscillation that is part of its velocity."""

    latitude: Floats
    velocity: Complexes
    oscillation: Complexes


def draw_drifter(lat: float, ocean: Ocean, periods: float, rng: np.random.Generator) -> Drifter:
    """Return a drifter with a shift, holes, a background of its own, and tides both ways."""
    h, slope = rng.uniform(*_MATERN_DAMPINGS), rng.uniform(*_MATERN_SLOPES)
    ocean = replace(ocean, matern_damping=h, matern_slope=slope)
    ocean, latitude = with_tides_and_shift(ocean, rng), meander(lat, _SWING, periods)
    sense, speeds = -1 if lat > 0 else 1, np.array(ocean.tidal_speeds)
    oscillation = draw_velocity(replace(ocean, background_speed=0).parameters(), latitude, rng)
    velocity = draw_velocity(replace(ocean, inertial_speed=0).parameters(), latitude, rng)
    velocity += draw_tides(list(speeds), sense, latitude.size, rng)
    velocity += draw_tides(list(_OPPOSITE_TIDES * speeds), -sense, latitude.size, rng)
    return Drifter(latitude, with_holes(velocity + oscillation, _MISSING, rng), oscillation)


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


def _spans(drifter: Drifter, run: Settings) -> Iterator[Span]:
    track = as_track("simulated", drifter.latitude, drifter.velocity)
    for segment in cut_segments(track, run.segments)[0]:
        fits = fit_segment(segment.velocity, segment.lat, [TIDAL.name], False, settings=run.fit)
        start = segment.start_sample
        yield Span(start, start + segment.lat.size, vars(fits[TIDAL.name]))


def _errors(drifter: Drifter, run: Settings) -> pd.DataFrame:
    """Return the squared errors of both methods, at each sample that a segment reaches."""
    latitude, velocity, truth = drifter
    parts = decompose_track(velocity, latitude, _spans(drifter, run))
    squared = np.abs(parts.inertial - truth) ** 2
    samples = {
        "observed": np.isfinite(velocity),
        "signal": np.abs(truth) ** 2,
        "decompose": squared,
        "demodulation": np.abs(demodulated(velocity, latitude) - truth) ** 2,
        "covered": squared <= _DISC * parts.error_variance,
    }
    return pd.DataFrame(samples)[np.isfinite(squared)]


def _compare(lat: float, ocean: Ocean, count: int, cells: Cells) -> dict[str, float]:
    """Return the errors over `count` drifters. Holes, where a filter has no chance, stand apart."""
    rng = cells.generator("decomposition", lat, ocean.damping_timescale, ocean.inertial_speed)
    periods = _SEGMENT_LENGTHS * cells.run.segments.periods
    samples = pd.concat(
        _errors(draw_drifter(lat, ocean, periods, rng), cells.run) for _ in range(count)
    )
    seen, holes = samples[samples["observed"]].mean(), samples[~samples["observed"]].mean()
    return {
        "error_over_signal": seen["decompose"] / seen["signal"],
        "error_over_demodulation": seen["decompose"] / seen["demodulation"],
        "coverage": seen["covered"],
        "error_over_demodulation_in_holes": holes["decompose"] / holes["demodulation"],
        "coverage_in_holes": holes["covered"],
    }


def decomposition(
    cells: Cells,
    latitudes: Sequence[float] = LATITUDES,
    oscillations: Sequence[tuple[float, float]] = OSCILLATIONS,
) -> pd.DataFrame:
    """Is the oscillation in time nearer the truth than a filter's, and is its error honest?"""
    count = -(-cells.repeats // _REPEATS_PER_DRIFTER)
    regimes = [(lat, *oscillation) for lat in latitudes for oscillation in oscillations]
    rows = []
    for lat, days, speed in progress(regimes, "decomposition", len(regimes)):
        ocean = replace(OCEAN, damping_timescale=days, inertial_speed=speed)
        regime = {"lat": lat, "true_timescale": days, "inertial_speed": speed, "drifters": count}
        rows.append(regime | _compare(lat, ocean, count, cells))
    return pd.DataFrame(rows)
