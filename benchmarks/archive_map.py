"""Judge the map of a finished run on the simulated archive, and time `pool` and `regress` on it.

    python -m benchmarks.archive_map RESULTS

The run should have `segments.min_periods` set. Its complete segments are the run without it.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import spindown
from benchmarks.simulated_archive import OCEAN
from spindown.stores.results import Results

BANDS = (0, 5, 10, 15, 25, 35, 50, 90)  # degrees, either side


def scores(atlas: xr.Dataset) -> pd.DataFrame:
    """Return how many cells have an estimate, and how good those are, by band of latitude."""
    names = [f"pooled_damping_timescale{end}" for end in ("", "_lower", "_upper")]
    cells = atlas[names].sel(season="year", drogue="all").to_dataframe().dropna()
    estimate, lower, upper = (cells[name] / OCEAN.damping_timescale for name in names)
    table = pd.DataFrame({"error": np.log(estimate), "covers": (lower <= 1) & (upper >= 1)})
    band = pd.cut(np.abs(table.index.get_level_values("lat")), BANDS).astype(str)
    both = pd.concat([table.assign(band=band), table.assign(band="all")])
    return both.groupby("band").agg(
        cells=("error", "size"),
        mean_error=("error", "mean"),
        rms_error=("error", lambda error: np.sqrt(np.mean(error**2))),
        coverage=("covers", "mean"),
    )


def timed(name: str, compute: Callable[[], xr.Dataset]) -> xr.Dataset:
    start = time.process_time()
    result = compute()
    print(f"{name}: {time.process_time() - start:.1f} CPU s", flush=True)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    segments = Results(parser.parse_args().results).segments
    complete = segments.isel(segment=segments["complete"])
    print(
        f"{segments.sizes['segment']:,} simulated segments, {complete.sizes['segment']:,} complete"
    )
    atlas = timed("the atlas", lambda: spindown.build_atlas(segments))
    timed("pool by cell", lambda: spindown.pool(segments, by="cell"))
    eddies = np.log2(segments["eddy_kinetic_energy"])
    on = {"drogue": "drogue", "eddies": eddies, "latitude": abs(segments["lat"]) / 10}
    factors = timed("regress with three terms", lambda: spindown.regress(segments, on))
    print(factors[["ratio", "ratio_lower", "ratio_upper"]].to_dataframe().round(3))
    print("With the short segments:", scores(atlas).round(3), sep="\n")
    print("Without them:", scores(spindown.build_atlas(complete)).round(3), sep="\n")


if __name__ == "__main__":
    main()
