"""The figures of docs/robustness.md, from finished runs of the real fleets.

    python -m benchmarks.fleets FOLDER

FOLDER holds a results folder for each fleet, named like its file: gdp_six_hourly, gdp_raw_argos,
otc25 and so on. Make each with the targets `segments` and `robustness`.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import spindown

LATITUDES = (0, 15, 26, 32, 45, 60, 65, 68, 90)
SHOWN = [
    "n_segments",
    "n_drifters",
    *(f"damping_timescale{end}" for end in ("", "_lower", "_upper")),
]


def show(title: str, pooled: xr.Dataset) -> None:
    table = pooled[SHOWN].to_pandas()
    print(f"\n{title}\n{table.round(2).to_string()}")


def between(segments: xr.Dataset, low: float, high: float) -> xr.Dataset:
    return segments.isel(segment=(abs(segments["lat"]) >= low) & (abs(segments["lat"]) < high))


def each_fleet(name: str, segments: xr.Dataset, folder: Path) -> None:
    show(f"{name}: {segments.sizes['segment']} segments", spindown.pool(segments))
    band = np.take(LATITUDES, np.digitize(abs(segments["lat"]), LATITUDES) - 1)
    show("from each latitude to the next", spindown.pool(segments, by=band))
    fits = segments.sel(model="modulated")
    medians = fits["damping_timescale"].where(fits["usable"]).to_pandas().groupby(band).median()
    print("median of the usable modulated fits:", medians.round(1).to_dict())
    flags = segments["flags"].sel(model="tidal").values
    print(
        "tidal flags:", {flag.name: int(np.count_nonzero(flags & flag)) for flag in spindown.Flag}
    )
    if (table := folder / "robustness.csv").exists():
        print(pd.read_csv(table)[["latitude", "test", "segments", "ratio"]].to_string())


def same_drifters(kriged: xr.Dataset, raw: xr.Dataset) -> None:
    """Compare the drifters that both fleets hold, over the time that the raw fixes span."""
    kriged, raw = between(kriged, 45, 68), between(raw, 45, 68)
    spans = raw[["id", "start_time", "end_time"]].to_pandas().groupby("id")
    first, last = (
        ends.reindex(kriged["id"].values).values
        for ends in (spans["start_time"].min(), spans["end_time"].max())
    )
    middle = kriged["start_time"] + (kriged["end_time"] - kriged["start_time"]) / 2
    kriged = kriged.isel(segment=(middle > first) & (middle < last))
    show("the same drifters, 45° to 68°, kriged", spindown.pool(kriged))
    show("and raw", spindown.pool(raw.isel(segment=raw["id"].isin(kriged["id"].values))))


def pauses(segments: xr.Dataset) -> None:
    paused = segments["flags"].sel(model="tidal") & int(spindown.Flag.INTERPOLATED) > 0
    era = np.where(segments["start_time"].dt.year <= 2000, "to 2000", "later")
    print("\nflagged interpolated:", paused.to_pandas().groupby(era).agg(["sum", "size"]), sep="\n")
    north = between(segments.assign(paused=paused, pooled=segments["pooled"] | True), 60, 65)
    show("60° to 65°, regardless of flags", spindown.pool(north))
    show("and by whether the buoy paused", spindown.pool(north, by="paused"))


def questions(segments: xr.Dataset) -> None:
    latitude, eddies = abs(segments["lat"]) / 10, np.log2(segments["eddy_kinetic_energy"])
    terms = {"season": "season", "drogue": "drogue", "eddies": eddies}
    for on in (*({name: one} for name, one in terms.items()), terms):
        found = spindown.regress(segments, on=on | {"latitude": latitude})
        print("", found[["ratio", "ratio_lower", "ratio_upper"]].to_pandas().round(2), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    stores = sorted(parser.parse_args().folder.glob("*/segments.zarr"))
    fleets = {store.parent.name: xr.open_zarr(store).load() for store in stores}
    for store, (name, segments) in zip(stores, fleets.items(), strict=True):
        each_fleet(name, segments, store.parent)
    same_drifters(fleets["gdp_six_hourly"], fleets["gdp_raw_argos"])
    pauses(fleets["gdp_six_hourly"])
    questions(fleets["gdp_six_hourly"])


if __name__ == "__main__":
    main()
