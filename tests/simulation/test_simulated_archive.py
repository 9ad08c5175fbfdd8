"""The benchmarks' simulated archive."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from benchmarks import simulated_archive as archive
from spindown.sources.load import load_tracks
from support.mock_archive import User, assert_holds


@pytest.fixture(autouse=True, scope="module")
def _small_background():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(archive, "_POOL_ROWS", 1 << 14)
        yield
    archive._background.cache_clear()


@pytest.mark.parametrize("fraction", [0.01, 0.1, 1])
def test_the_fleet_has_the_real_archive_s_size(fraction):
    plans = archive.plan_fleet(round(fraction * archive.DRIFTERS), ["2578", "300534065477080"])
    assert sum(plan.rows for plan in plans) == pytest.approx(fraction * archive.ROWS, rel=0.02)
    assert len({plan.id for plan in plans}) == len(plans)
    assert plans[1].id == "300534065477080"


def test_both_formats_hold_the_same_simulated_drifters(tmp_path):
    plans = archive.plan_fleet(4)
    archive.write_netcdf(plans, tmp_path / "files")
    archive.write_zarr(plans, tmp_path / "gdp.zarr", chunk=5000)
    for source in ("files", "gdp.zarr"):
        catalog = User(tmp_path, tmp_path / source).survey()
        assert_holds(catalog, map(archive.simulate, plans))
        assert {track.true_damping_timescale for track in load_tracks(catalog.entries)} == {3}
    assert xr.open_zarr(tmp_path / "gdp.zarr").sizes["obs"] == sum(plan.rows for plan in plans)


def test_a_longer_record_begins_with_the_shorter_and_has_outages():
    plan = archive.Plan(0, "1", rows=20_000)
    short, long = archive.simulate(plan), archive.simulate(replace(plan, rows=30_000))
    for name in ("time", "lat", "lon", "velocity"):
        np.testing.assert_array_equal(getattr(long, name)[:20_000], getattr(short, name))
    steps = np.diff(long.time) / 3600
    assert 3 <= (steps > 1).sum() <= 25
    assert steps[steps > 1].min() >= 13


def test_new_data_is_the_share_asked_for(tmp_path):
    plans = archive.plan_fleet(5)
    archive.write_netcdf(plans, tmp_path / "files")
    user = User(tmp_path, tmp_path / "files")
    user.survey()
    archive.add_new_data(tmp_path / "files", plans, share=0.2)
    catalog = user.survey()
    rows = sum(track.time.size for track in load_tracks(catalog.entries))
    assert rows / sum(plan.rows for plan in plans) == pytest.approx(1.2, abs=0.05)
    assert catalog.changes["drifters_new"] >= 1
    assert catalog.changes["drifters_changed"] >= 1
