import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client
from threadpoolctl import threadpool_info, threadpool_limits

import spindown
from spindown.stages.core import fitting
from spindown.stores.zarr_store import open_store
from support.workflow import run_stages, summary_of

QUICK = {"top": 2, "fit": {"models": ["stationary", "modulated"], "intervals": False}}


def assert_same(ours, stored):
    """Values, types and each variable's attributes; the Datasets' own name different sources."""
    xr.testing.assert_identical(ours.drop_attrs(deep=False), stored.drop_attrs(deep=False))
    numbers = [name for name, one in ours.variables.items() if one.dtype.kind in "bifM"]
    assert [ours[name].dtype for name in numbers] == [stored[name].dtype for name in numbers]


@pytest.mark.parametrize("name", ["fleets/otc25.parquet", "two_hourly"])
def test_real_drifters_give_the_workflows_stores(shared, tmp_path, name):
    path = shared / "drifters" / name
    run_stages(tmp_path, "atlas", source=path)
    stores = {
        one: open_store(tmp_path / "results" / f"{one}.zarr") for one in ("segments", "atlas")
    }
    counted = summary_of(tmp_path)
    del counted["segments"]["fitted"], counted["segments"]["reused"]
    if path.is_dir():
        frame = pd.concat(pd.read_csv(file, dtype={"id": str}) for file in sorted(path.iterdir()))
    else:
        frame = pd.read_parquet(path)

    drifters = spindown.read_drifters(path)
    xr.testing.assert_equal(spindown.read_drifters(frame), drifters)
    segments = spindown.fit_drifters(drifters)
    assert_same(segments, stores["segments"])
    assert_same(spindown.build_atlas(segments), stores["atlas"])
    assert json.loads(segments.summary).items() <= counted.items()
    assert json.loads(segments.settings) == json.loads(stores["segments"].settings)


def test_the_simulated_drifters_are_the_workflows_demo(segments, tmp_path):
    run_stages(tmp_path, source="demo", demo={"drifters": 2, "damping_timescale": 3}, top=5)
    assert_same(segments, open_store(tmp_path / "results" / "segments.zarr"))
    assert "simulated" in segments.title


def test_what_was_set_aside_comes_back(drifters):
    frame = drifters[["lat", "lon", "ve", "vn"]].to_dataframe()
    frame["id"] = np.repeat(drifters.id.values, drifters.rowsize)
    frame = pd.concat([frame, frame[:100].assign(id="short"), frame[:100].assign(id="other")])
    before = frame.copy()
    ids = np.array(["900001", "900002", "short", "absent"])
    segments = spindown.fit_drifters(frame, select={"ids": ids}, **QUICK)
    pd.testing.assert_frame_equal(frame, before)
    counts = json.loads(segments.summary)["drifters"]
    reasons = {one["name"]: one["reason"] for one in counts["details"]}
    expected = {"short": "too short", "other": "not selected", "absent": "not in the source"}
    assert expected.items() <= reasons.items()
    assert counts["in"] == 5 == counts["out"] + len(reasons)
    assert "1 too short" in segments.set_aside


def test_nothing_is_written_or_started_and_blas_is_as_it_was(drifters, tmp_path, monkeypatch):
    def blas_threads():
        return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}

    def spy(*arguments):
        during.update(blas_threads())
        return fit(*arguments)

    during, fit = set(), fitting.outcomes_of
    monkeypatch.setattr(fitting, "outcomes_of", spy)
    monkeypatch.setattr(subprocess, "Popen", None)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results").touch()  # The workflow would object to this file.
    before = drifters.copy(deep=True)
    with threadpool_limits(2):
        spindown.build_atlas(spindown.fit_drifters(drifters, **QUICK))
        assert (during, blas_threads()) == ({1}, {2})
    assert list(tmp_path.iterdir()) == [tmp_path / "results"]
    xr.testing.assert_identical(drifters, before)


def test_an_active_client_does_the_fits(drifters, segments):
    local = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    with Client(n_workers=1, dashboard_address="127.0.0.1:0", **local) as client:
        theirs = spindown.fit_drifters(drifters.chunk(), top=5)
        assert "fit" in client.cluster.scheduler.task_prefixes
        assert client.status == "running"
    xr.testing.assert_identical(theirs, segments)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_in_a_terminal_but_not_in_a_log(drifters, monkeypatch, terminal):
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    stream.isatty = lambda: terminal
    spindown.fit_drifters(drifters, **QUICK)
    assert ("Fitting: 100%" in stream.getvalue()) == terminal


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.filterwarnings("error::zarr.errors.UnstableSpecificationWarning")
@pytest.mark.parametrize("name", ["drifters", "segments", "atlas"])
@pytest.mark.parametrize(("method", "file"), [("to_netcdf", "a.nc"), ("to_zarr", "a.zarr")])
def test_the_results_save_as_they_are(request, tmp_path, name, method, file):
    dataset = request.getfixturevalue(name)
    getattr(dataset, method)(tmp_path / file)
    with xr.open_dataset(tmp_path / file) as again:
        xr.testing.assert_equal(again, dataset)
        if name == "drifters":
            xr.testing.assert_identical(spindown.read_drifters(again), dataset)


def test_an_atlas_is_built_from_any_choice_of_rows(segments):
    mask = segments["rank"] <= 3
    expected = spindown.build_atlas(segments.isel(segment=mask))
    assert expected.n_fitted.sel(drogue="all", season="year").sum() == 3
    lazy = segments.where(mask).chunk()
    xr.testing.assert_identical(spindown.build_atlas(lazy), expected)
    assert lazy.chunks


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"segments": {"period": 120}}, "Did you mean segments.periods"),
        ({"periods": 120}, "Did you mean segments.periods"),
        ({"top": 0}, "top: Input should be greater than 0"),
        ({"atlas": {"cell_degrees": 5}}, "atlas has no bearing on fit_drifters"),
        ({"select": {"ids": [7]}}, "No drifter of demo is left"),
        ({"segments": {"periods": 900}}, "demo holds no complete segment"),
    ],
)
def test_a_fit_that_cannot_be_done_is_explained(drifters, settings, message):
    with pytest.raises(spindown.SpindownError, match=message):
        spindown.fit_drifters(drifters, **settings)


def test_an_atlas_that_cannot_be_built_is_explained(drifters, segments, tmp_path):
    for given, message in [
        (drifters, "not what `fit_drifters` returns"),
        (segments.sel(model="tidal"), "must keep their dimensions"),
        (segments.isel(segment=[]), "no segment"),
        (segments.drop_attrs(), "lost their attributes"),
        (tmp_path / "absent", "does not exist"),
        (tmp_path, "cannot be opened"),
    ]:
        with pytest.raises(spindown.SpindownError, match=message):
            spindown.build_atlas(given)


def test_importing_the_package_loads_nothing_and_fitting_needs_no_snakemake():
    code = "import sys, spindown; print(*sys.modules); spindown.fit_drifters; print(*sys.modules)"
    first, second = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert "numpy" not in first.split()
    assert {"snakemake", "matplotlib", "distributed"}.isdisjoint(second.split())
