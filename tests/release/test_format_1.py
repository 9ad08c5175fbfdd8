"""The two promises to users, held against release 0.1: its programs run, and its files open."""

import json
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
import xarray as xr

from spindown.errors import SpindownError
from spindown.stores.results import Results
from spindown.stores.zarr_store import open_store
from support.mock_archive import User, ids
from support.mock_server import MockServer
from support.workflow import run_stages, segments_of, summary_of

HERE = Path(__file__).parent


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(HERE / "format-1.tar.xz") as archive:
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


def test_the_stores_open_whole(folder):
    for name in ("segments.zarr", "atlas.zarr"):
        stored = xr.open_zarr(folder / "results" / name, decode_timedelta=False).load()
        opened = open_store(folder / "results" / name)
        xr.testing.assert_equal(opened[list(stored.variables)], stored)
    results = Results(folder / "results")
    samples = results.samples(range(9))
    assert [one.time.size for one in samples] == results.segments.n_samples.values.tolist()
    assert results.settings.segments.periods == 60


def test_the_program_runs_and_draws_from_the_stores(folder):
    subprocess.run([sys.executable, HERE / "program.py"], cwd=folder, check=True)


def test_a_rerun_downloads_nothing_and_repeats_the_papers_models(folder, addresses, proxy):
    papers = {"model": ["stationary", "modulated"]}
    before = segments_of(folder).sel(papers)
    run_stages(folder, "atlas", source="hourly", url=addresses["hourly"])
    assert not proxy.log
    assert summary_of(folder)["drifters"]["out"] == 3
    after = segments_of(folder).sel(papers)
    assert set(before.variables) <= set(after.variables)
    xr.testing.assert_allclose(after.log_likelihood, before.log_likelihood, rtol=0, atol=1e-6)
    xr.testing.assert_allclose(after.damping_timescale, before.damping_timescale, rtol=1e-3)


@pytest.mark.parametrize("source", ["hourly", "hourly-zarr", "erddap"])
def test_each_cache_serves_without_a_request(folder, addresses, proxy, source):
    user = User(folder, source, addresses[source], attempts=1)
    assert ids(user.survey()) == ["101", "102", "103"]
    assert not proxy.log
    with pytest.raises(SpindownError):
        user.survey(refresh=True)
    assert proxy.log
