"""The same drifters through each of NOAA's products. Each experiment has a row for each cell."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import CubicSpline

from spindown.atlas.pooling import pool_all
from spindown.earth.sphere import to_degrees, to_vectors
from spindown.model.flags import Flag
from spindown.model.table import TIDAL
from spindown.progress import progress
from spindown.simulation.drifter import simulate_drifter
from spindown.simulation.products import (
    TRUE_STEP_HOURS,
    argos_passes,
    hourly_argos,
    hourly_gps,
    kriged,
)
from spindown.stores.results import Results
from spindown.studies.calibration.cells import (
    OCEAN,
    YEARS_APART,
    Cells,
    Piece,
    compare,
    with_tides_and_shift,
)
from spindown.studies.calibration.pooling import single_intervals
from spindown.tracks.grid import grid_track
from spindown.tracks.segments import bridged, days_needed
from spindown.tracks.track import GriddedTrack, Track
from spindown.units import HOUR, STEP_SECONDS

Regime = tuple[float, float, float]  # Latitude, timescale in days, and rms speed in m/s.

# Each timescale meets each speed, and each latitude all three. No constant was set on these.
_TIMESCALES, _SPEEDS = (1.0, 2.5, 6.0), (0.05, 0.08, 0.12)
_LATITUDES = (15, 28, 41, 53, 65)
REGIMES = [
    (lat, timescale, _SPEEDS[(row + column + 1) % 3])
    for row, lat in enumerate(_LATITUDES)
    for column, timescale in enumerate(_TIMESCALES)
]
_MOST_DRIFTERS = 50
_REPEATS_PER_DRAW = 30


def _exact(truth: Track, rng: np.random.Generator) -> Track:
    assert truth.velocity is not None
    rows = slice(None, None, round(STEP_SECONDS / HOUR / TRUE_STEP_HOURS))
    return Track(truth.id, truth.time[rows], truth.lat[rows], truth.lon[rows], truth.velocity[rows])


def _argos(
    product: Callable[[Track], Track], truth: Track, rng: np.random.Generator, **passes: float
) -> Track:
    return product(argos_passes(truth, rng, **passes))


PRODUCTS: dict[str, Callable[[Track, np.random.Generator], Track]] = {
    "exact": _exact,
    "hourly GPS": hourly_gps,
    "hourly Argos": partial(_argos, hourly_argos),
    "kriged": partial(_argos, kriged),
    "hourly Argos, fixes every 2.5 hours": partial(_argos, hourly_argos, mean_hours=2.5),
    "kriged, one day in three": partial(_argos, kriged, duty_days=3),
    "kriged, 8 hours in 24": partial(_argos, kriged, duty_days=1),
}
_USUAL = ("hourly GPS", "hourly Argos", "kriged")


def products(
    cells: Cells,
    run: Results | None = None,
    regimes: Sequence[Regime] = REGIMES,
    names: Sequence[str] = tuple(PRODUCTS),
) -> pd.DataFrame:
    """Does one ocean give one timescale, and one energy, through every product?"""
    rows = []
    for regime in progress(regimes, "products", len(regimes)):
        lat, timescale, speed = regime
        for name, pieces in _seen(cells, regime, names).items():
            # A paused record is there only to be flagged, which a few of them show.
            paused = name.startswith("kriged,")
            segments = cells.fit(pieces[:: 5 if paused else 1], intervals=not paused)
            flags = segments["flags"].sel(model=TIDAL.name).values
            energy = float(segments["inertial_kinetic_energy"].mean())
            rows.append(
                {"product": name, "latitude": lat, "true_timescale": timescale, "speed": speed}
                | compare(segments, timescale)
                | ({} if paused else single_intervals(segments, timescale))
                | {"interpolated": np.mean(flags & Flag.INTERPOLATED > 0)}
                | {"energy_ratio": energy / (speed**2 / 2)}
            )
    return pd.DataFrame(rows)


def products_without_oscillation(
    cells: Cells, run: Results | None = None, latitudes: Sequence[float] = _LATITUDES
) -> pd.DataFrame:
    """Does a cell with no oscillation say so? Each is judged whole, and again in tenths."""
    rows = []
    for lat in progress(latitudes, "products, no oscillation", len(latitudes)):
        for name, pieces in _seen(cells, (lat, 1.0, 0.0), _USUAL).items():
            segments = cells.fit(pieces)
            count = segments.sizes["segment"]
            tenths = np.array_split(np.arange(count), min(10, count))
            said = [compare(segments.isel(segment=part), 1.0)["no_oscillation"] for part in tenths]
            row = {"product": name, "latitude": lat, "tenths": np.mean(said)}
            rows.append(row | {"says_so": compare(segments, 1.0)["no_oscillation"]})
    return pd.DataFrame(rows)


def seen_again(cells: Cells, run: Results) -> pd.DataFrame:
    """Do the run's own tracks, taken as the truth, keep their timescale as Argos and kriged?"""
    tracks = run.tracks(pd.unique(run.segments["id"].values)[:_MOST_DRIFTERS])
    before = _timescale(cells.fit(piece for track in tracks for piece in cells.cut(track)))
    draws, rows = range(-(-cells.repeats // _REPEATS_PER_DRAW)), []
    for draw in progress(draws, "seen again", len(draws)):
        rng = cells.generator("seen again", draw)
        for name in ("hourly Argos", "kriged"):
            seen = (_observed(track, name, cells, rng) for track in tracks)
            after = _timescale(cells.fit(piece for track in seen for piece in cells.cut(track)))
            rows.append({"product": name, "draw": draw, "pooled": after, "ratio": after / before})
    return pd.DataFrame(rows)


def _seen(cells: Cells, regime: Regime, names: Sequence[str]) -> dict[str, list[Piece]]:
    """Return one segment of each of a cell's drifters, as each product shows it."""
    lat, timescale, speed = regime
    ocean = replace(OCEAN, damping_timescale=timescale, inertial_speed=speed)
    days = (1.1 + 2.5 / lat) * days_needed(lat, cells.run.segments)  # It may drift equatorwards.
    pieces: dict[str, list[Piece]] = defaultdict(list)
    for number in range(cells.repeats):
        rng = cells.generator("products", *regime, number)
        truth = simulate_drifter(
            str(number),
            rng,
            lat=lat,
            lon=0,
            days=days,
            ocean=with_tides_and_shift(ocean, rng),
            start=number * YEARS_APART,
            step_hours=TRUE_STEP_HOURS,
        )
        for name in names:
            seen = PRODUCTS[name](truth, cells.generator(name, *regime, number))
            pieces[name] += cells.cut(grid_track(seen, cells.run.grid))[:1]
    return pieces


def _observed(
    track: GriddedTrack, name: str, cells: Cells, rng: np.random.Generator
) -> GriddedTrack:
    """Return a gridded track as a product would show it, with the holes that it has."""
    whole = bridged(track)
    time = np.arange(track.start, track.time[-1], TRUE_STEP_HOURS * HOUR)
    lat, lon = to_degrees(CubicSpline(track.time, to_vectors(whole.lat, whole.lon))(time))
    seen = grid_track(PRODUCTS[name](Track(track.id, time, lat, lon), rng), cells.run.grid)
    blank = 0 * np.interp(seen.time, track.time, track.velocity.real)
    return replace(seen, velocity=seen.velocity + blank)


def _timescale(segments: xr.Dataset) -> float:
    return pool_all(segments)["damping_timescale"]
