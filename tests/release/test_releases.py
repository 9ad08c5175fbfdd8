"""The two promises to users, held against each release: its programs run, and its files open."""

import json
import runpy
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spindown
from spindown.api.arguments import opened_segments
from spindown.api.fitted_tracks import fitted_track
from spindown.errors import SpindownError
from spindown.stores.results import Results
from spindown.stores.zarr_store import open_store
from support.mock_archive import User, ids
from support.mock_server import MockServer
from support.workflow import run_stages, segments_of, summary_of

HERE = Path(__file__).parent
FORMATS = {"0.1": 1, "0.2": 2}
PAPERS_MODELS = {"model": ["stationary", "modulated"]}


@pytest.fixture(params=FORMATS)
def release(request):
    return request.param


@pytest.fixture
def folder(release, tmp_path):
    with tarfile.open(HERE / f"format-{FORMATS[release]}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


@pytest.fixture
def addresses(folder):
    return json.loads((folder / "addresses.json").read_text())


@pytest.fixture
def proxy(monkeypatch):
    """A mock that receives every request, since the server that filled the cache is gone."""
    with MockServer() as server:
        monkeypatch.setenv("http_proxy", server.url)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        yield server


def assert_same_segments_and_fits(after, before):
    """Hold the paper's two models, and the segments that they are fitted to, to a release's."""
    assert set(before.variables) <= set(after.variables)
    after, before = after.sel(PAPERS_MODELS), before.sel(PAPERS_MODELS)
    exact = ["rank", "id", "start_time", "end_time", "start_sample", "n_samples", "n_frequencies"]
    xr.testing.assert_equal(after[exact], before[exact])
    close = ["lat", "lon", "variability", "observed_fraction", "drogued_fraction", "velocity_gain"]
    xr.testing.assert_allclose(after[close], before[close], rtol=1e-9)
    xr.testing.assert_allclose(after.log_likelihood, before.log_likelihood, rtol=0, atol=1e-6)
    xr.testing.assert_allclose(after.damping_timescale, before.damping_timescale, rtol=1e-3)


def test_the_stores_open_whole(folder):
    for name in ("segments.zarr", "atlas.zarr"):
        stored = xr.open_zarr(folder / "results" / name, decode_timedelta=False).load()
        opened = open_store(folder / "results" / name)
        xr.testing.assert_equal(opened[list(stored.variables)], stored)
    results = Results(folder / "results")
    samples = results.samples(range(9))
    assert [one.time.size for one in samples] == results.segments.n_samples.values.tolist()
    assert results.settings.segments.periods == 60


def test_the_program_runs_and_draws_from_the_stores(release, folder, monkeypatch):
    monkeypatch.chdir(folder)
    runpy.run_path(HERE / f"program-{release}.py", run_name="__main__")


def test_the_later_functions_work_or_say_that_the_run_must_be_repeated(release, folder):
    results = folder / "results"
    track = Results(results).tracks(["101"])[0]
    table = pd.DataFrame({"id": 101, "time": pd.to_datetime(track.time, unit="s"), "y": track.lat})
    means, stored = spindown.segment_means(results, table), segments_of(folder)
    np.testing.assert_allclose(means.y, stored.lat.where(stored.id == "101"))
    answers = {
        lambda: spindown.pool(results).damping_timescale: (2, 5),
        lambda: spindown.regress(results, on={"north": stored.lat > 0}).ratio: (0.3, 3),
        lambda: spindown.decompose(results, drifter=101).inertial_ve.std(): (0.06, 0.11),
    }
    for answer, (least, most) in answers.items():
        if release == "0.1":  # It had no tidal model.
            with pytest.raises(SpindownError, match="must be repeated"):
                answer()
        else:
            assert least < answer().item() < most


def test_a_rerun_downloads_nothing_and_repeats_the_papers_models(folder, addresses, proxy):
    before = segments_of(folder)
    run_stages(folder, "atlas", source="hourly", url=addresses["hourly"])
    assert not proxy.log
    assert summary_of(folder)["drifters"]["out"] == 3
    assert_same_segments_and_fits(segments_of(folder), before)


@pytest.mark.parametrize("release", ["0.2"])
def test_every_kind_of_source_gives_the_segments_and_fits_that_it_gave(folder):
    before = xr.load_dataset(folder / "saved" / "segments.nc", decode_timedelta=False)
    after = spindown.fit_drifters(xr.load_dataset(folder / "saved" / "drifters.nc"))
    assert len(set(before.id.values)) == 6
    assert_same_segments_and_fits(after, before)
    after, before = after.sel(PAPERS_MODELS), before.sel(PAPERS_MODELS)
    fitted = ["damping_timescale_lower", "damping_timescale_upper", "ou_amplitude", "matern_slope"]
    xr.testing.assert_allclose(after[fitted], before[fitted], rtol=2e-3)
    bits_of_the_release = sum(before["flags"].flag_masks)
    xr.testing.assert_equal(after["flags"] & bits_of_the_release, before["flags"])
    xr.testing.assert_equal(after.usable, before.usable)


@pytest.mark.parametrize("release", ["0.2"])
def test_saved_segments_are_matched_with_every_kind_of_source(folder):
    saved = opened_segments(folder / "saved" / "segments.nc")
    drifters = xr.load_dataset(folder / "saved" / "drifters.nc")
    for id, rows in saved.groupby("id"):
        assert fitted_track(saved, rows, drifters, "decompose").id == id


@pytest.mark.parametrize("source", ["hourly", "hourly-zarr", "erddap"])
def test_each_cache_serves_without_a_request(folder, addresses, proxy, source):
    user = User(folder, source, addresses[source], attempts=1)
    assert ids(user.survey()) == ["101", "102", "103"]
    assert not proxy.log
    with pytest.raises(SpindownError):
        user.survey(refresh=True)
    assert proxy.log
