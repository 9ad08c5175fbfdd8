"""A user's program, written against release 0.2. It uses all that 0.2 added to the public surface.

With `program-0.1.py`, it must run unchanged on every later commit. Add to the interface elsewhere;
do not edit this.
"""

import dataclasses
import json
import math
import subprocess
import sys
from pathlib import Path

import dask
import dask.dataframe
import numpy as np
import pandas as pd
import xarray as xr
import yaml
from matplotlib.figure import Figure

import spindown
from spindown import Fit, FitSettings, Flag, SpindownError, fit_segment

NAMES = [
    "Fit", "FitSettings", "Flag", "SpindownError", "build_atlas", "fit_drifters", "fit_segment",
    "plot_atlas", "plot_segment", "read_drifters", "simulate_drifters",
]  # fmt: skip
LATER_FIELDS = [
    "tidal_variance", "tidal_line_variance", "profile_log_likelihood",
    "log_likelihood_without_oscillation",
]  # fmt: skip
RULES = [
    "all", "download", "segment", "rank", "compile", "fit", "gather", "publish", "summary",
    "segments", "netcdf", "atlas", "report", "paper_table", "paper_slab", "paper_comparison",
    "paper", "calibration_experiment", "calibration",
]  # fmt: skip
OF_DRIFTERS = [
    "id", "rowsize", "dropped", "time", "lat", "lon", "ve", "vn", "drogue_lost_date",
    "drogue_status", "true_damping_timescale",
]  # fmt: skip
OF_SUMMARY = ["drifters", "segments", "rows_read", "rows_used", "rows_dropped", "faults"]
EVERY_KEY = Path(__file__).with_name("config-0.2.yaml")
CONFIG = yaml.safe_load(EVERY_KEY.read_text())


def is_refused(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except SpindownError:
        return True
    return False


def read_each_kind_of_source():
    fleet = spindown.simulate_drifters(drifters=2, damping_timescale=4, seed=7)
    assert set(OF_DRIFTERS) <= set(fleet.variables)
    assert fleet.true_damping_timescale.values.tolist() == [4, 4]
    assert fleet.rowsize.sum() == fleet.sizes["obs"]

    time = pd.date_range("2024-05-01", periods=48, freq="h", name="time")
    track = {"lat": 43 + np.arange(48) / 500, "lon": -20 + np.arange(48) / 400}
    table = pd.DataFrame({"id": "A", **track}, index=time)
    table.iloc[5, 1] = np.nan
    Path("buoys").mkdir()
    table.to_csv("buoys/A.csv")
    padded = xr.Dataset(
        {name: (("trajectory", "obs"), [table[name]]) for name in track},
        {"trajectory": ["A"], "time": (("trajectory", "obs"), [time])},
    )
    lazy = dask.dataframe.from_pandas(table, npartitions=2)
    halves = [table[:24], table[24:]]
    for source in ("buoys", Path("buoys/A.csv"), table, lazy, halves, padded, padded.chunk()):
        drifters = spindown.read_drifters(source=source, read=CONFIG["read"])
        assert (drifters.id.item(), drifters.rowsize.item()) == ("A", 47)
    assert json.loads(spindown.read_drifters(table).dropped.item()) == {"no position": 1}
    assert is_refused(spindown.read_drifters, "no such file.csv")
    assert is_refused(spindown.read_drifters, table, atlas={})
    assert is_refused(spindown.read_drifters, fleet.isel(traj=[0]))


def go_from_drifters_to_a_map():
    drifters = spindown.read_drifters(xr.load_dataset("saved/drifters.nc"))
    assert {"gap", "position_error", "location_type"} <= set(drifters.variables)
    sections = ["select", "grid", "segments", "top", "fit", "unusable", "unpooled"]
    settings = {name: CONFIG[name] for name in sections}
    settings["select"] |= {"ids": ["hourly-with-gaps", "six-hourly"]}
    with dask.config.set(num_workers=1):
        segments = spindown.fit_drifters(drifters=drifters, read={}, **settings)
    assert set(segments.id.values) == {"hourly-with-gaps", "six-hourly"}
    assert set(OF_SUMMARY) <= json.loads(segments.summary).keys()
    assert len(json.loads(segments.summary)["drifters"]["details"]) == 4
    assert "not selected" in segments.set_aside
    assert segments.damping_timescale.where(segments.usable).median("segment").size == 4

    few = CONFIG["atlas"] | {"cell_degrees": 90, "min_segments": 1, "min_drifters": 1}
    atlas = spindown.build_atlas(segments=segments, atlas=few)
    assert atlas.pooled_n_segments.sel(season="year", drogue="all").sum() == segments.pooled.sum()
    for ours, name in [(segments, "segments"), (atlas, "atlas")]:
        for variable, theirs in xr.load_dataset(f"saved/{name}.nc").variables.items():
            assert ours[variable].dims == theirs.dims, variable
    figures = [
        spindown.plot_atlas(atlas=atlas, season="year", drogue="all"),
        spindown.plot_segment(segments, drifters, 2),
    ]
    assert all(isinstance(figure, Figure) for figure in figures)

    segments.to_netcdf("segments.nc")
    atlas[["pooled_damping_timescale"]].to_zarr("atlas.zarr", consolidated=False)
    drifters.to_zarr("drifters.zarr", zarr_format=2)


def use_what_the_release_saved():
    stored = xr.open_zarr("results/segments.zarr")
    stored[["id", "flags"]].drop_encoding().to_zarr("copy.zarr", consolidated=False)
    for segments, count in [("results", 9), (stored.isel(segment=[0, 4]), 2)]:
        atlas = spindown.build_atlas(segments, atlas={"cell_degrees": 90, "regions": {}})
        assert atlas.n_fitted.sel(season="year", drogue="all").sum() == count
    spindown.plot_atlas("results", drogue="drogued")
    spindown.plot_segment("results", drifter=103, number=2).savefig("second.png", dpi=20)
    drifters = xr.load_dataset("saved/drifters.nc")
    spindown.plot_segment("saved/segments.nc", drifters=drifters, drifter="hourly-with-gaps")
    assert is_refused(spindown.plot_segment, segments=Path("results/segments.zarr"), rank=99)


def fit_the_tidal_model():
    first = spindown.simulate_drifters(1).isel(obs=slice(0, 1440, 2))
    velocity, settings = (first.ve + 1j * first.vn).values, FitSettings(**CONFIG["fit"])
    assert list(fit_segment(velocity, 45.0, intervals=False)) == list(FitSettings().models)
    tidal = fit_segment(velocity, first.lat.values, settings=settings)["tidal"]
    assert [field.name for field in dataclasses.fields(Fit)][12:16] == LATER_FIELDS
    assert np.shape(tidal.tidal_variance) == (4,)
    assert np.shape(tidal.tidal_line_variance) == (4, 2)
    assert np.shape(tidal.profile_log_likelihood) == (17,)
    assert math.isfinite(tidal.log_likelihood_without_oscillation)
    assert Flag.POSITION_NOISE == 512


def use_the_command_line():
    command = [sys.executable, "-m", "spindown", "run", "--list-rules", "-c", "1"]
    command += ["--configfile", EVERY_KEY]
    rules = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    assert set(RULES) <= {line.split()[0] for line in rules.splitlines() if line.strip()}


if __name__ == "__main__":
    assert set(NAMES) <= set(spindown.__all__)
    read_each_kind_of_source()
    go_from_drifters_to_a_map()
    use_what_the_release_saved()
    fit_the_tidal_model()
    use_the_command_line()
