"""Does the atlas recover a known pattern? Simulate a fleet, fit it, and compare with the truth.

python -m benchmarks.atlas_recovery [--drifters 1500] [--fleets 3] [--figures FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from spindown.atlas.build import build_atlas
from spindown.report.atlas_figures import AtlasMaps
from spindown.report.formatting import simulation_notice
from spindown.report.latitude_figure import profile_figure
from spindown.report.style import house_style, save_as
from spindown.settings import Settings
from spindown.settings.region import Region
from spindown.simulation.drifter import Ocean, simulate_drifter
from spindown.tracks.segments import days_needed
from spindown.tracks.track import Track
from tests.support.fake_results import fitted_segments, patterned_timescale

SETTINGS = Settings(
    fit={"models": ["stationary", "modulated"], "intervals": False},
    atlas={"cell_degrees": 10, "band_degrees": 10},
)
PACIFIC = Region(west=120, east=240, south=-60, north=60)
ZONES = {"all": (0, 90), "0-10°": (0, 10), "10-20°": (10, 20), "20-40°": (20, 40), "40°+": (40, 90)}


def fleet(drifters: int, seed: int, box: Region = PACIFIC) -> list[Track]:
    """Release drifters evenly over the box, each with the pattern's timescale at its release."""
    rng = np.random.default_rng(seed)
    tracks = []
    for number in range(drifters):
        lat, lon = rng.uniform(box.south, box.north), box.west + rng.uniform(0, box.width)
        track = simulate_drifter(
            str(number),
            rng,
            lat=lat,
            lon=lon,
            days=min(rng.uniform(1.2, 3.5) * days_needed(lat, SETTINGS.segments), 600),
            ocean=Ocean(damping_timescale=patterned_timescale(lat, lon)),
            current=complex(*rng.normal(0, 0.02, 2)),
            step_hours=2,
        )
        tracks.append(track)
    return tracks


def scores(*atlases: xr.Dataset) -> pd.DataFrame:
    """Compare each model's filled cells with the median truth of their segments, zone by zone.

    `bias` is the median of estimate/truth - 1. `correlation` is of the logarithms, against the
    pattern at the cells' centres.
    """
    names = [f"damping_timescale{end}" for end in ("", "_lower", "_upper")]
    parts = [atlas[[*names, "true_damping_timescale"]] for atlas in atlases]
    whole = xr.concat(parts, "fleet").sel(drogue="all", season="year")
    table = whole.to_dataframe().dropna(subset=names).reset_index()
    estimate, lower, upper = (table[name] for name in names)
    truth = table["true_damping_timescale"]
    table = table.assign(
        bias=estimate / truth - 1,
        covered=(lower <= truth) & (truth <= upper),
        log_estimate=np.log(estimate),
        log_pattern=np.log(patterned_timescale(table["lat"], table["lon"])),
    )
    zones = {name: table["lat"].abs().between(*edges) for name, edges in ZONES.items()}
    zones["dateline"] = table["lon"].abs() > 170
    rows = {
        (model, zone): {
            "cells": len(cells),
            "bias": cells["bias"].median(),
            "coverage": cells["covered"].mean(),
            "correlation": cells["log_estimate"].corr(cells["log_pattern"]),
        }
        for zone, inside in zones.items()
        for model, cells in table[inside].groupby("model")
    }
    return pd.DataFrame.from_dict(rows, orient="index").sort_index(level=0, sort_remaining=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drifters", type=int, default=1500)
    parser.add_argument("--fleets", type=int, default=3, help="how many to pool")
    parser.add_argument("--figures", type=Path, help="a folder for the last fleet's figures")
    arguments = parser.parse_args()
    atlases = []
    for seed in range(1, arguments.fleets + 1):
        segments, _ = fitted_segments(fleet(arguments.drifters, seed), SETTINGS)
        atlas = build_atlas(segments, SETTINGS.atlas)
        atlases.append(atlas)
        print(f"Simulated fleet {seed}: {segments.sizes['segment']} segments", flush=True)
    print(scores(*atlases).round(3).to_string())
    if arguments.figures:
        notice = simulation_notice(segments["true_damping_timescale"].values)
        with house_style():
            maps = AtlasMaps(atlas, segments, [], notice).timescale_figure()
            save_as(maps, arguments.figures / "atlas-recovery-maps.png", 110)
            profile = profile_figure(atlas, segments, notice)
            save_as(profile, arguments.figures / "atlas-recovery-profile.png", 110)


if __name__ == "__main__":
    main()
