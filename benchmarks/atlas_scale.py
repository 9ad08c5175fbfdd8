"""How the atlas and the report grow with the number of segments.

    python -m benchmarks.atlas_scale [--rows 25000 250000] [--keep FOLDER]

The top 200 rows are simulated drifters near the equator, really fitted: the longest segments, and
so the heaviest to draw. The other rows are random numbers. Each stage runs in a new process.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from spindown.settings import Settings


def prepare(folders: dict[int, Path]) -> None:
    """Write a results folder for each number of rows."""
    import numpy as np
    import xarray as xr

    from benchmarks.atlas_recovery import fleet
    from spindown.settings.region import Region
    from tests.support.fake_results import fitted_segments, made_up_segments, write_results

    top, tracks = fitted_segments(fleet(130, 0, Region(south=-10, north=10)), Settings(top=200))
    for rows, folder in folders.items():
        segments = xr.concat([top, made_up_segments(rows - top.sizes["segment"])], "segment")
        segments["rank"].values = np.arange(1, rows + 1)
        write_results(folder, segments, tracks)


def run_stage(stage: str, folder: Path) -> tuple[float, float]:
    """Return the process's CPU seconds, imports included, and its peak memory in MB."""
    atlas = folder / "atlas.zarr"
    if stage == "atlas":
        from spindown.stages.atlas import write_atlas

        write_atlas(atlas, Settings().atlas)
    else:
        from spindown.stages.report import write_report

        write_report(atlas, folder / "report.html", Settings().plain())
    return time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[25_000, 250_000])
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the results")
    arguments = parser.parse_args()
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool,
    ):
        folders = {rows: (arguments.keep or Path(scratch)) / str(rows) for rows in arguments.rows}
        pool.submit(prepare, folders).result()
        first: dict[str, float] = {}
        for rows, folder in folders.items():
            for stage in ("atlas", "report"):
                seconds, memory = pool.submit(run_stage, stage, folder).result()
                ratio = seconds / first.setdefault(stage, seconds)
                print(
                    f"{rows:>9,} rows  {stage:7}{seconds:5.1f} s  ({ratio:.2f}×)  {memory:.0f} MB"
                )
            size = (folder / "report.html").stat().st_size / 1e6
            print(f"{rows:>9,} rows  report.html is {size:.1f} MB")


if __name__ == "__main__":
    main()
