"""Time and memory to read and grid a table, at two sizes.

    python -m benchmarks.tables [--rows 1000000 10000000] [--folder DIR]

The tables are simulated: hourly rows with velocities, as an archive gives them; and noisy GPS
fixes about five minutes apart, as a spreadsheet saves them (semicolons, decimal commas, written
months). Each is read in a new process, so that its peak memory is its own.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from spindown.readers.tables import read_table
from spindown.settings.grid import GridSettings
from spindown.settings.reading import ReadSettings
from spindown.tracks.grid import grid_track
from tests.support.fixes import circling

ROWS_A_DRIFTER = 10_000


def drifter(raw):
    rng, steps = np.random.default_rng(0), np.arange(ROWS_A_DRIFTER, dtype=float)
    track = circling((300 * steps + rng.integers(0, 60, steps.size)) / 3600 if raw else steps)
    times = pa.array(track.time.round().astype(np.int64), pa.timestamp("s"))
    columns = {"lat": track.lat + raw * rng.normal(0, 1e-4, steps.size), "lon": track.lon}
    if raw:
        text = {name: pa.array(each.round(5)).cast(pa.string()) for name, each in columns.items()}
        commas = {name: pc.replace_substring(each, ".", ",") for name, each in text.items()}
        return pa.table({"time": pc.strftime(times, "%d-%b-%Y %H:%M:%S"), **commas})
    columns |= {"ve": track.velocity.real, "vn": track.velocity.imag}
    rounded = {name: each.round(5) for name, each in columns.items()}
    return pa.table({"time": pc.strftime(times, "%Y-%m-%dT%H:%M:%SZ"), **rounded})


def write(path, rows, raw):
    one = drifter(raw)
    options = csv.WriteOptions(delimiter=";" if raw else ",", quoting_style="none")
    schema = one.schema.append(pa.field("id", pa.int64()))
    with csv.CSVWriter(path, schema, write_options=options) as writer:
        for number in range(max(rows // ROWS_A_DRIFTER, 1)):
            writer.write(
                one.append_column("id", pa.array(np.full(len(one), 300234060000000 + number)))
            )


def peak_megabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def measure(path, warm_up):
    """Return the CPU seconds of reading and of gridding, and the peak memory in MB."""
    grid_track(next(read_table(warm_up, ReadSettings())), GridSettings())
    started, gridding = time.process_time(), 0.0
    for track in read_table(path, ReadSettings()):
        before = time.process_time()
        grid_track(track, GridSettings())
        gridding += time.process_time() - before
    return time.process_time() - started - gridding, gridding, peak_megabytes()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, nargs=2, default=[1_000_000, 10_000_000])
    parser.add_argument("--folder", type=Path, help="where to write the tables")
    options = parser.parse_args()
    print(f"{'table':<8}{'rows':>12}{'file MB':>9}{'read s':>8}{'grid s':>8}{'peak MB':>9}")
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        path, warm_up = Path(folder, "table.csv"), Path(folder, "small.csv")
        for name, raw in (("hourly", False), ("raw", True)):
            write(warm_up, ROWS_A_DRIFTER, raw)
            costs = []
            for rows in options.rows:
                write(path, rows, raw)
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                    read, grid, peak = process.submit(measure, path, warm_up).result()
                costs.append(np.array([rows, read + grid, peak]))
                size = path.stat().st_size / 1e6
                print(f"{name:<8}{rows:>12,}{size:>9.0f}{read:>8.2f}{grid:>8.2f}{peak:>9.0f}")
            print(
                "  {:.0f} times the rows: {:.1f} times the time, {:.1f} times the memory".format(
                    *costs[1] / costs[0]
                )
            )


if __name__ == "__main__":
    main()
