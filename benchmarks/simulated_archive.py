"""Write a simulated archive with the shape of the hourly one: 19,396 drifters, 197 million rows.

    python -m benchmarks.simulated_archive --fraction 0.1 --format zarr --out DIR

Only the variables that Spindown reads are written. Every drifter has the damping timescale of
`OCEAN`, four tides and a frequency shift of its own, and is marked as simulated. A drifter is the
same in both formats and at every fraction. Writing uses every core.

Two thirds of the drifters are located by Argos and the rest by GPS, each with the errors and the
`gap` of the hourly product. The errors are added to the true track: the product's smoothing of
the track itself is left out, since it would take an hour to simulate.
"""

import argparse
import math
import multiprocessing
import os
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numcodecs
import numpy as np
import zarr

from spindown.arrays import Complexes, Floats, Integers
from spindown.earth.sphere import wrap_longitude
from spindown.files import written_aside
from spindown.readers.gdp.values import DROGUE_UNKNOWN, TIME_UNITS
from spindown.readers.gdp.writer import write_drifter
from spindown.simulation.drifter import Ocean, drift, simulate_background
from spindown.simulation.products import argos_passes, hourly_argos, hourly_gps
from spindown.simulation.series import TIDAL_SPEEDS, draw_tides
from spindown.studies.calibration.outages import DAYS_BETWEEN_OUTAGES, outage_days
from spindown.tracks.track import Positioning, Track

DRIFTERS = 19_396
ROWS = 197_214_787
CHUNK = 385_186
OCEAN = Ocean(tidal_speeds=TIDAL_SPEEDS)
SHIFT_SPREAD = 0.03  # cycles/day: the standard deviation between drifters

_HOUR, _DAY = 3600.0, 86400.0
_FIRST_TIME, _LAST_TIME = 560_131_200, 1_667_174_400  # 1987-10-02 and 2022-10-31.
# 2016-06-01. The share of GPS is an estimate: NOAA's release of 2020 has eight blocks of Argos
# drifters and one of GPS, and nearly all that have been added since are GPS.
_FIRST_GPS = 1_464_739_200
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_POOL_ROWS = 1 << 21
_ERROR_ROWS = 1 << 17
_LONGEST = 80_000  # Rows: nine years.
_CHUNKS_PER_TASK = 2
_FILES_PER_TASK = 200
_SERIES = {"time": "f8", "lat": "f8", "lon": "f8", "ve": "f4", "vn": "f4", "gap": "f4"}


@dataclass(frozen=True)
class Plan:
    """What is drawn for a drifter before it is simulated. `number` seeds the rest."""

    number: int
    id: str
    rows: int


def plan_fleet(count: int, real_ids: Sequence[str] = ()) -> list[Plan]:
    """Plan the first `count` drifters, with made-up ids once `real_ids` run out.

    Lifetimes are exponential, like those of things that fail at random, with the real mean.
    """
    quantiles = (0.5 + _GOLDEN_RATIO * np.arange(count)) % 1  # Evenly spread at every count.
    lifetimes = -ROWS / DRIFTERS * np.log1p(-quantiles)
    return [
        Plan(
            number,
            real_ids[number] if number < len(real_ids) else str(9 * 10**14 + number),
            int(rows),
        )
        for number, rows in enumerate(np.clip(lifetimes, 24, _LONGEST))
    ]


def simulate(plan: Plan) -> Track:
    """Simulate one drifter. With more `rows`, the same record goes on for longer.

    Most drifters are in the subtropics, and few beyond 60°. There are no continents.
    """
    rng, wind, outages = np.random.default_rng([1, plan.number]).spawn(3)
    lat = rng.choice([-1.0, 1.0]) * rng.triangular(-10, 36, 68)
    start = _HOUR * (rng.triangular(_FIRST_TIME, _LAST_TIME, _LAST_TIME) // _HOUR)
    lost = start + _DAY * rng.exponential(250)
    drogue_lost = math.nan if rng.random() < 0.03 else lost - lost % _DAY
    lon, offset, angle = rng.uniform(-180, 180), rng.integers(_POOL_ROWS), rng.random()
    shift = rng.normal(scale=SHIFT_SPREAD)

    hours = _hours_observed(plan.rows, outages)
    span = hours[-1] + 1
    # The background is costly, so drifters share one, each with its own offset and rotation.
    # The inertial oscillation is each drifter's own.
    background = _background().take(np.arange(offset, offset + span), mode="wrap")
    background *= np.exp(2j * np.pi * angle)
    if lat > 0:
        background.imag *= -1  # The tides turn the way that the inertial oscillation does.
    forcing = wind.normal(0, OCEAN.inertial_speed / math.sqrt(2), 2 * span).view(np.complex128)
    lats, lons, velocity = drift(
        lat, lon, background, forcing, OCEAN.damping_timescale, _HOUR, shift
    )
    time = start + _HOUR * hours
    errors = _errors(Positioning.GPS if start >= _FIRST_GPS else Positioning.ARGOS)
    assert errors.velocity is not None
    assert errors.gap is not None
    rows = (offset + hours) % errors.time.size
    lats = lats[hours]
    return Track(
        plan.id,
        time=time,
        lat=lats + errors.lat[rows],
        lon=wrap_longitude(lons[hours] + errors.lon[rows] / np.cos(np.radians(lats))),
        velocity=(velocity[hours] + errors.velocity[rows]).astype(np.complex64).astype(complex),
        gap=errors.gap[rows],
        drogue_lost=math.inf if drogue_lost >= time[-1] - _DAY else drogue_lost,
        true_damping_timescale=OCEAN.damping_timescale,
        positioning=errors.positioning,
    )


def write_netcdf(plans: Sequence[Plan], folder: Path) -> list[Path]:
    """Write one file a drifter. The netCDF library is not thread-safe, so processes share them."""
    write = partial(_write_file, folder=folder)
    if len(plans) <= _FILES_PER_TASK:
        return list(map(write, plans))
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(write, plans, chunksize=_FILES_PER_TASK))


def _write_file(plan: Plan, folder: Path) -> Path:
    return write_drifter(simulate(plan), folder)


def add_new_data(folder: Path, plans: Sequence[Plan], share: float = 0.01) -> list[Path]:
    """Add `share` as many rows again to a NetCDF archive, and return the files written.

    As in a real update, half go to drifters that last three months longer, and half to new ones.
    """
    half = share / 2 * sum(plan.rows for plan in plans)
    season = 91 * 24
    grown = [replace(plan, rows=plan.rows + season) for plan in plans[: math.ceil(half / season)]]
    new = plan_fleet(2 * len(plans) + 1)[len(plans) :]
    new = [replace(plan, number=plan.number + DRIFTERS) for plan in new]  # In no larger archive.
    enough = int(np.searchsorted(np.cumsum([plan.rows for plan in new]), half))
    last = replace(new[enough], rows=math.ceil(half - sum(plan.rows for plan in new[:enough])))
    return write_netcdf([*grown, *new[:enough], last], folder)


def write_zarr(plans: Sequence[Plan], store: Path, chunk: int = CHUNK) -> None:
    """Write a ragged store with the real one's chunks and codec, a few chunks to each thread."""
    with written_aside(store) as aside:
        title = "Simulated drifters: not observations"
        group = zarr.create_group(aside, zarr_format=2, attributes={"title": title})
        edges = np.cumsum([0, *(plan.rows for plan in plans)])
        total, task_rows = int(edges[-1]), _CHUNKS_PER_TASK * chunk
        arrays = [
            _array(group, name, "obs", dtype, total, chunk) for name, dtype in _SERIES.items()
        ]
        metadata = np.empty((len(plans), 4), "f4")

        def write_rows(start: int) -> None:
            stop = min(start + task_rows, total)
            first, last = np.searchsorted(edges, [start, stop - 1], side="right") - 1
            tracks = [simulate(plan) for plan in plans[first : last + 1]]
            metadata[first : last + 1] = list(map(_metadata, tracks))
            for array, *columns in zip(arrays, *map(_columns, tracks), strict=True):
                values = np.concatenate(columns, dtype=array.dtype)
                array[start:stop] = values[start - edges[first] : stop - edges[first]]

        _background()  # Once, not once in each thread.
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(write_rows, range(0, total, task_rows)))
        start_date, end_date, drogue_lost_date, is_gps = metadata.T
        per_drifter = {
            "id": np.array([int(plan.id) for plan in plans], dtype="i8"),
            "rowsize": np.array([plan.rows for plan in plans], dtype="i4"),
            "start_date": start_date,
            "end_date": end_date,
            "drogue_lost_date": drogue_lost_date,
            "location_type": is_gps.astype("i1"),
            "true_damping_timescale": np.full(len(plans), OCEAN.damping_timescale),
        }
        for name, values in per_drifter.items():
            _array(group, name, "traj", values.dtype.str, len(plans), len(plans))[:] = values
        zarr.consolidate_metadata(aside, zarr_format=2)


def _array(
    group: zarr.Group, name: str, dimension: str, dtype: str, size: int, chunk: int
) -> zarr.Array:
    units = {"lat": "degrees_north", "lon": "degrees_east", "ve": "m/s", "vn": "m/s", "gap": "s"}
    units |= dict.fromkeys(("time", "start_date", "end_date", "drogue_lost_date"), TIME_UNITS)
    return group.create_array(
        name,
        shape=(size,),
        chunks=(chunk,),
        dtype=dtype,
        fill_value=np.nan if "f" in dtype else None,
        compressors=numcodecs.Blosc("lz4", 5, numcodecs.Blosc.SHUFFLE),
        attributes={"_ARRAY_DIMENSIONS": [dimension]}
        | ({"units": units[name]} if name in units else {}),
        config={"write_empty_chunks": True},
    )


def _columns(track: Track) -> tuple[Floats, ...]:
    assert track.velocity is not None
    assert track.gap is not None
    return track.time, track.lat, track.lon, track.velocity.real, track.velocity.imag, track.gap


def _metadata(track: Track) -> tuple[float, float, float, bool]:
    lost = DROGUE_UNKNOWN if math.isnan(track.drogue_lost) else track.drogue_lost
    end = track.time[-1] - track.time[-1] % _DAY
    is_gps = track.positioning == Positioning.GPS
    return track.time[0], end, math.nan if lost == math.inf else lost, is_gps


def _hours_observed(rows: int, rng: np.random.Generator) -> Integers:
    """Return each row's hour. Outages are absent rows, as frequent and as long as the archive's."""
    starts, lengths = rng.spawn(2)
    before = np.flatnonzero(starts.random(rows) * 24 * DAYS_BETWEEN_OUTAGES < 1)
    steps = np.ones(rows, dtype=np.int64)
    steps[before] = np.rint(24 * outage_days(before.size, lengths))
    return np.cumsum(steps) - steps[0]


@cache
def _errors(system: Positioning) -> Track:
    """Return the hourly product of a buoy at rest at 0°N 0°E. Drifters share these errors."""
    rng, time = np.random.default_rng(3), _HOUR * np.arange(_ERROR_ROWS)
    at_rest = Track("at rest", time, np.zeros(time.size), np.zeros(time.size))
    if system == Positioning.GPS:
        return hourly_gps(at_rest, rng)
    return hourly_argos(argos_passes(at_rest, rng))


@cache
def _background() -> Complexes:
    """Return the turbulent background plus anticlockwise tides."""
    rng, step = np.random.default_rng(2), _HOUR / _DAY
    tides = draw_tides(OCEAN.tidal_speeds, 1, _POOL_ROWS, rng, step)
    return simulate_background(OCEAN, _POOL_ROWS, step, rng) + tides


def read_ids(path: Path) -> list[str]:
    """Return the ids in a file with one a line, without its comments and repeats."""
    lines = map(str.strip, path.read_text().splitlines())
    return list(dict.fromkeys(line for line in lines if line.isdecimal()))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--fraction", type=float, default=0.01, help="of the real archive's size")
    parser.add_argument("--format", choices=("zarr", "netcdf"), default="zarr")
    parser.add_argument("--out", type=Path, required=True, help="the store or folder to create")
    parser.add_argument("--ids", type=Path, help="a file of real ids, one a line")
    arguments = parser.parse_args()
    count = round(DRIFTERS * arguments.fraction)
    if count < 1:
        parser.error("--fraction leaves no drifter")
    if arguments.out.exists() and (arguments.out.is_file() or any(arguments.out.iterdir())):
        parser.error(f"{arguments.out} already holds something")
    plans = plan_fleet(count, read_ids(arguments.ids) if arguments.ids else ())
    (write_zarr if arguments.format == "zarr" else write_netcdf)(plans, arguments.out)
    rows = sum(plan.rows for plan in plans)
    print(f"Wrote {count:,} simulated drifters, {rows:,} rows, to {arguments.out}")


if __name__ == "__main__":
    main()
