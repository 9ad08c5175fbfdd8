"""Small simulated fleets, and ways to compare the runs made from them."""

import json
import re
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from spindown.checksums import text_checksum
from spindown.readers.gdp.writer import write_drifter
from spindown.simulation.drifter import simulate_drifter
from support.workflow import segments_of


def drifter(number, days=130, **options):
    """Return an hourly track near 35°N. A shorter one is the start of a longer one."""
    rng = np.random.default_rng(number)
    track = simulate_drifter(str(number), rng, **{"lat": 35, "lon": -40, "days": 400} | options)
    rows = {name: getattr(track, name)[: days * 24] for name in ("time", "lat", "lon", "velocity")}
    return replace(track, **rows)


def as_table(track):
    return pd.DataFrame(
        {
            "id": track.id,
            "time": pd.to_datetime(track.time, unit="s").strftime("%Y-%m-%dT%H:%M:%SZ"),
            "latitude": track.lat,
            "longitude": track.lon,
            "ve": track.velocity.real,
            "vn": track.velocity.imag,
        }
    )


def assert_same_estimates(folder, other):
    xr.testing.assert_equal(segments_of(folder), segments_of(other))
    tables = [(one / "results" / "segments.csv").read_bytes() for one in (folder, other)]
    assert tables[0] == tables[1]


def file_times(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def log_times(folder):
    """Return when each job last ran, by the name of its log."""
    logs = folder / "results" / "logs"
    return {log.relative_to(logs).as_posix(): log.stat().st_mtime_ns for log in logs.rglob("*.log")}


def rules_run_since(before, folder):
    changed = (name for name, when in log_times(folder).items() if before.get(name) != when)
    return {re.split(r"[/.]", name)[0] for name in changed}


def write_fleet(folder, numbers, **options):
    folder.mkdir(parents=True, exist_ok=True)
    for number in numbers:
        write_drifter(drifter(number, **options), folder)
    return folder


def journalled_keys(folder, results="results"):
    """Return the key of each fit that was ever finished, repeats included."""
    journals = (folder / results / "work" / "fits").glob("*.txt")
    lines = [line for path in journals for line in path.read_text().splitlines()]
    return [line.split()[0] for line in lines if _is_whole(line)]


def _is_whole(line):
    key, _, rest = line.partition(" ")
    checksum, _, text = rest.partition(" ")
    return bool(text) and checksum == text_checksum(key + text)


def wait_until(condition, process, seconds=300):
    """Poll until `condition()` holds; return False if the process ends first."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        # The run may remove a file between its being listed and its being looked at.
        with suppress(FileNotFoundError):
            if condition():
                return True
        if process.poll() is not None:
            return False
        time.sleep(0.01)
    raise TimeoutError(f"still waiting after {seconds} s")


def assert_equal_results(ours, fresh):
    for store in {"segments.zarr", *(path.name for path in fresh.glob("atlas.zarr"))}:
        xr.testing.assert_identical(*(xr.open_zarr(r / store, chunks=None) for r in (ours, fresh)))
    assert (ours / "segments.csv").read_bytes() == (fresh / "segments.csv").read_bytes()
    summaries = [json.loads((one / "summary.json").read_text()) for one in (ours, fresh)]
    for summary in summaries:
        del summary["source"]["changes"], summary["segments"]["fitted"]
        del summary["segments"]["reused"]
    assert summaries[0] == summaries[1]


def in_random_rounds(chance, items):
    """Yield all items in a random order, again and again."""
    while True:
        yield from chance.sample(items, len(items))
