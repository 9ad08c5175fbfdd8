"""The experiments on the pooled estimate. Each returns a table with a row for each cell."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from spindown.arrays import Floats
from spindown.atlas.energies import mean_energies
from spindown.atlas.places import everywhere
from spindown.atlas.pooling import pool, pool_all
from spindown.atlas.profiles import TIDAL_REACH
from spindown.earth.tides import TIDES
from spindown.model.table import MODULATED, TIDAL
from spindown.progress import progress
from spindown.simulation.drifter import Ocean
from spindown.simulation.series import TIDAL_SPEEDS, draw_tides, meander
from spindown.stores.results import Results
from spindown.studies.calibration.cells import (
    OCEAN,
    Cells,
    compare,
    independent_segments,
)
from spindown.studies.calibration.fleets import pieces_of

LATITUDES = (8, 15, 24, 28, 30, 40, 48, 55, 65, 71)
TIMESCALES = (0.75, 2.0, 4.0, 8.0)  # days
REAL_BANDS = ((8, 22), (22, 33), (33, 71))  # degrees, either side
# Latitude, timescale and rms speed at which under half of the modulated fits are usable.
WEAK_PEAKS = (
    (10, 0.75, 0.09),
    (10, 2.0, 0.045),
    (20, 0.5, 0.06),
    (20, 1.0, 0.035),
    (40, 0.5, 0.025),
    (40, 3.0, 0.008),
    (60, 0.75, 0.01),
)
LENGTHS = (10, 15, 25, 60)  # periods
SHORT_REGIMES = ((10, 15, 21, 30, 38, 47, 56, 65), (1.0, 3.0, 6.0))  # degrees, and days
ADDED_M2 = 0.06  # m/s

_MOST_REAL = 300  # So many of a run's segments lend their tracks, ...
_MOST_DRIFTERS = 4  # ... and so many of its drifters their velocities.


def pooled_accuracy(
    cells: Cells, run: Results, latitudes: Sequence[int] = LATITUDES
) -> pd.DataFrame:
    """How near the truth is the pooled estimate, and how often do single intervals cover it?"""
    tracks = {(str(lat), False): [_meander(lat, cells)] for lat in LATITUDES} | _real_tracks(run)
    rows = []
    for (name, real), timescale, tides in each("pooling", tracks, TIMESCALES, (False, True)):
        ocean = replace(OCEAN, damping_timescale=timescale)
        rng = cells.generator(name, timescale, tides)
        drawn = independent_segments(tracks[name, real], ocean, tides, cells.repeats, rng)
        segments = cells.fit(drawn, intervals=True)
        cell = {"latitude": name, "real_tracks": real, "true_timescale": timescale, "tides": tides}
        rows.append(cell | compare(segments, timescale) | single_intervals(segments, timescale))
    return pd.DataFrame(rows)


def weak_peaks(cells: Cells, run: Results) -> pd.DataFrame:
    """The same where most segments show no clear peak."""
    rows = []
    for (lat, timescale, speed), tides in each("weak peaks", WEAK_PEAKS, (False, True)):
        ocean = replace(OCEAN, damping_timescale=timescale, inertial_speed=speed)
        rng = cells.generator("weak", lat, timescale, tides)
        drawn = independent_segments([_meander(lat, cells)], ocean, tides, cells.repeats, rng)
        cell = {"latitude": lat, "true_timescale": timescale, "speed": speed, "tides": tides}
        segments = cells.fit(drawn)
        rows.append(cell | compare(segments, timescale) | energies(segments, ocean))
    return pd.DataFrame(rows)


def no_oscillation(cells: Cells, run: Results) -> pd.DataFrame:
    """Does a cell with no oscillation say so? Each is judged whole, and again in tenths."""
    rows, ocean = [], replace(OCEAN, inertial_speed=0.0)
    kinds = [(cells.run.segments.periods, False), (cells.run.segments.periods, True), (15, True)]
    for lat, (periods, tides) in each("no oscillation", LATITUDES, kinds):
        rng, track = cells.generator("none", lat, periods, tides), meander(lat, 1, periods)
        segments = cells.fit(independent_segments([track], ocean, tides, cells.repeats, rng))
        tenths = np.array_split(np.arange(cells.repeats), min(10, cells.repeats))
        said = [compare(segments.isel(segment=part), 1.0)["no_oscillation"] for part in tenths]
        whole = compare(segments, 1.0)["no_oscillation"]
        cell = {"latitude": lat, "periods": periods, "tides": tides}
        rows.append(cell | {"says_so": whole, "tenths": np.mean(said)})
    return pd.DataFrame(rows)


def segment_lengths(cells: Cells, run: Results) -> pd.DataFrame:
    """How near the truth is the pooled estimate of short segments? All have tides and shifts.

    A cell holds the same number of periods at every length: 6,000 with the default `repeats`.
    """
    rows = []
    for periods, lat, timescale in each("lengths", LENGTHS, *SHORT_REGIMES):
        ocean = replace(OCEAN, damping_timescale=timescale)
        cell = {"periods": periods, "latitude": lat, "true_timescale": timescale}
        segments = cell_of_length(cells, periods, lat, ocean)
        rows.append(cell | compare(segments, timescale) | energies(segments, ocean))
    return pd.DataFrame(rows)


def cell_of_length(cells: Cells, periods: int, lat: float, ocean: Ocean) -> xr.Dataset:
    """Return independent segments of this length, 40 periods of them for each of `repeats`."""
    rng = cells.generator("lengths", periods, lat, ocean.damping_timescale, ocean.inertial_speed)
    count, track = -(-40 * cells.repeats // periods), meander(lat, periods / 60, periods)
    return cells.fit(independent_segments([track], ocean, True, count, rng))


def added_tides(cells: Cells, run: Results) -> pd.DataFrame:
    """How far do simulated tides, added to a run's own velocities, move its estimates?"""
    tracks = run.tracks(pd.unique(run.segments["id"].values)[:_MOST_DRIFTERS])
    pieces = pieces_of(tracks, cells.run.segments)
    speeds = np.array(TIDAL_SPEEDS) * ADDED_M2 / TIDAL_SPEEDS[2]
    before, rows = cells.fit(pieces), []
    for (draw,) in each("added tides", range(-(-cells.repeats // 30))):
        rng, tidal = cells.generator("added", draw), []
        for track in tracks:
            tides = draw_tides(speeds.tolist(), 1, track.lat.size, rng)
            tides = np.where(track.lat > 0, tides.conj(), tides)
            tidal.append(replace(track, velocity=track.velocity + tides))
        after = cells.fit(pieces_of(tidal, cells.run.segments))
        for name in ("all", *(track.id for track in tracks)):
            own = (before["id"] == name) | (name == "all")
            (pooled, median), (new_pooled, new_median) = (
                _estimates(one.isel(segment=own)) for one in (before, after)
            )
            row = {"drifter": name, "draw": draw, "pooled": pooled, "median": median}
            rows.append(row | {"pooled_ratio": new_pooled / pooled})
            rows[-1]["median_ratio"] = new_median / median
    return pd.DataFrame(rows)


def _estimates(segments: xr.Dataset) -> tuple[float, float]:
    fits = segments.sel(model=MODULATED.name)
    median = pd.Series(fits["damping_timescale"].values[fits["usable"].values]).median()
    return pool_all(segments)["damping_timescale"], median


def energies(segments: xr.Dataset, ocean: Ocean) -> dict[str, Any]:
    """Return a cell's mean energies over the truth, and whether their intervals cover it."""
    cell = everywhere(segments.sizes["segment"])
    found, row = mean_energies(segments, cell, pool(segments, cell)), {}
    for name, speed in {"inertial": ocean.inertial_speed, "eddy": ocean.background_speed}.items():
        mean, lower, upper = (
            found[f"mean_{name}_kinetic_energy{end}"].item() / (speed**2 / 2)
            for end in ("", "_lower", "_upper")
        )
        row[f"{name}_energy_ratio"] = mean
        row[f"{name}_energy_covers"] = float(lower <= 1 <= upper) if upper >= 0 else np.nan
    return row


def single_intervals(segments: xr.Dataset, truth: float) -> dict[str, Any]:
    """Return how often the tidal model's own intervals cover the truth in a cell."""
    fits = segments.sel(model=TIDAL.name)
    lower, upper = fits["damping_timescale_lower"].values, fits["damping_timescale_upper"].values
    apart = np.abs(np.abs(fits["inertial_frequency"].values[:, None]) - list(TIDES.values()))
    return {
        "coverage": np.mean((lower <= truth) & (truth <= upper)),
        "open_ended": np.mean((lower == 0) | (upper == np.inf)),
        "share_at_tide": np.mean(apart.min(axis=1) <= TIDAL_REACH),
        "share_past_cap": np.mean(fits["damping_timescale_cap"].values < truth),
    }


def _meander(lat: float, cells: Cells) -> Floats:
    return meander(lat, 1, cells.run.segments.periods)


def _real_tracks(run: Results) -> dict[tuple[str, bool], list[Floats]]:
    """Return the latitudes of the run's own segments, by band."""
    count = run.segments.sizes["segment"]
    samples = run.samples(range(0, count, -(-count // _MOST_REAL)))
    bands = {
        (f"{low}-{high}", True): [one.lat for one in samples if low <= abs(one.lat.mean()) < high]
        for low, high in REAL_BANDS
    }
    return {name: tracks for name, tracks in bands.items() if tracks}


def each(label: str, *factors: Any) -> Iterator[tuple[Any, ...]]:
    """Yield every combination of these factors, and show the progress."""
    combinations = list(product(*factors))
    return progress(combinations, label, len(combinations))
