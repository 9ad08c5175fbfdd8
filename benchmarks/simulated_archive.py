"""Write a simulated archive with the shape of the hourly one: 19,396 drifters, 197 million rows.

    python -m benchmarks.simulated_archive --fraction 0.1 --format zarr --out DIR

Only the variables that Spindown reads are written. Every drifter has the damping timescale of
`OCEAN`, and is marked as simulated. A drifter is the same in both formats and at every fraction.
"""

import argparse
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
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
from spindown.tracks.track import Track

DRIFTERS = 19_396
ROWS = 197_214_787
CHUNK = 385_186
OCEAN = Ocean()

_HOUR, _DAY = 3600.0, 86400.0
_FIRST_TIME, _LAST_TIME = 560_131_200, 1_667_174_400  # 1987-10-02 and 2022-10-31.
_ROWS_BETWEEN_OUTAGES = 2_940  # An audit of 39 million real rows found 13,276.
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_POOL_ROWS = 1 << 21
_LONGEST = 80_000  # Rows: nine years.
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
    fate, weather, outages = np.random.default_rng([1, plan.number]).spawn(3)
    lat = fate.choice([-1.0, 1.0]) * fate.triangular(-10, 36, 68)
    start = _HOUR * (fate.triangular(_FIRST_TIME, _LAST_TIME, _LAST_TIME) // _HOUR)
    lost = start + _DAY * fate.exponential(250)
    drogue_lost = math.nan if fate.random() < 0.03 else lost - lost % _DAY
    lon, offset, turn = fate.uniform(-180, 180), fate.integers(_POOL_ROWS), fate.random()

    hours = _hours_observed(plan.rows, outages)
    span = hours[-1] + 1
    # The background is costly, so drifters share one, each from its own moment and turned its own
    # way. The inertial oscillation is each drifter's own.
    background = _background().take(offset + np.arange(span), mode="wrap") * np.exp(
        2j * np.pi * turn
    )
    forcing = (
        OCEAN.inertial_speed / math.sqrt(2) * weather.standard_normal(2 * span).view(np.complex128)
    )
    lats, lons, velocity = drift(lat, lon, background, forcing, OCEAN.damping_timescale, _HOUR)
    time = start + _HOUR * hours
    return Track(
        plan.id,
        time=time,
        lat=lats[hours],
        lon=wrap_longitude(lons[hours]),
        velocity=velocity[hours].astype(np.complex64).astype(np.complex128),
        gap=np.full(plan.rows, _HOUR),
        drogue_lost=math.inf if drogue_lost >= time[-1] - _DAY else drogue_lost,
        true_damping_timescale=OCEAN.damping_timescale,
    )


def write_netcdf(plans: Iterable[Plan], folder: Path) -> list[Path]:
    """Write one file a drifter."""
    return [write_drifter(simulate(plan), folder) for plan in plans]


def add_new_data(folder: Path, plans: Sequence[Plan], share: float = 0.01) -> list[Path]:
    """Add `share` as many rows again to a NetCDF archive, and return the files written.

    As in a real update, half go to drifters that last three months longer, and half to new ones.
    """
    half = share / 2 * sum(plan.rows for plan in plans)
    season = 91 * 24
    grown = [replace(plan, rows=plan.rows + season) for plan in plans[: math.ceil(half / season)]]
    new = plan_fleet(2 * len(plans) + 1)[len(plans) :]
    enough = int(np.searchsorted(np.cumsum([plan.rows for plan in new]), half))
    last = replace(new[enough], rows=math.ceil(half - sum(plan.rows for plan in new[:enough])))
    return write_netcdf([*grown, *new[:enough], last], folder)


def write_zarr(plans: Sequence[Plan], store: Path, chunk: int = CHUNK) -> None:
    """Write a ragged store with the real one's chunks and codec, holding two chunks at a time."""
    with written_aside(store) as aside:
        title = "Simulated drifters: not observations"
        group = zarr.create_group(aside, zarr_format=2, attributes={"title": title})
        total = sum(plan.rows for plan in plans)
        series = {
            name: _Appender(_array(group, name, "obs", dtype, total, chunk))
            for name, dtype in _SERIES.items()
        }
        dates = []
        for track in map(simulate, plans):
            dates.append(_dates(track))
            for name, values in _columns(track).items():
                series[name].append(values)
        for appender in series.values():
            appender.flush()
        start_date, end_date, drogue_lost_date = np.array(dates, dtype="f4").T
        per_drifter = {
            "id": np.array([int(plan.id) for plan in plans], dtype="i8"),
            "rowsize": np.array([plan.rows for plan in plans], dtype="i4"),
            "start_date": start_date,
            "end_date": end_date,
            "drogue_lost_date": drogue_lost_date,
            "true_damping_timescale": np.full(len(plans), OCEAN.damping_timescale),
        }
        for name, values in per_drifter.items():
            _array(group, name, "traj", values.dtype.str, len(plans), len(plans))[:] = values
        zarr.consolidate_metadata(aside, zarr_format=2)


class _Appender:
    """Fills an array from its start, in whole chunks."""

    def __init__(self, array: zarr.Array) -> None:
        self._array, self._written = array, 0
        self._waiting: list[Floats] = []

    def append(self, values: Floats) -> None:
        self._waiting.append(values)
        waiting = sum(map(len, self._waiting))
        if waiting >= self._array.chunks[0]:
            self.flush(waiting - waiting % self._array.chunks[0])

    def flush(self, count: int | None = None) -> None:
        values = np.concatenate(self._waiting)
        count = values.size if count is None else count
        self._array[self._written : self._written + count] = values[:count]
        self._written, self._waiting = self._written + count, [values[count:]]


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


def _columns(track: Track) -> dict[str, Floats]:
    assert track.velocity is not None
    assert track.gap is not None
    columns = track.time, track.lat, track.lon, track.velocity.real, track.velocity.imag, track.gap
    return dict(zip(_SERIES, columns, strict=True))


def _dates(track: Track) -> tuple[float, float, float]:
    lost = DROGUE_UNKNOWN if math.isnan(track.drogue_lost) else track.drogue_lost
    end = track.time[-1] - track.time[-1] % _DAY
    return track.time[0], end, math.nan if lost == math.inf else lost


def _hours_observed(rows: int, rng: np.random.Generator) -> Integers:
    """Return each row's hour. Outages are absent rows: from 13 h, and mostly short, to weeks."""
    chances = rng.random(rows) * _ROWS_BETWEEN_OUTAGES
    steps = np.ones(rows, dtype=np.int64)
    before = np.flatnonzero(chances < 1)
    steps[before] = np.minimum(13 / chances[before], 6 * 7 * 24)  # Uniform there, so Pareto here.
    return np.cumsum(steps) - steps[0]


@cache
def _background() -> Complexes:
    return simulate_background(OCEAN, _POOL_ROWS, _HOUR / _DAY, np.random.default_rng(2))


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
