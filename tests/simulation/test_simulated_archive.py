"""The benchmarks' simulated archive."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from benchmarks import simulated_archive as archive
from spindown.earth.coriolis import inertial_frequency
from spindown.sources.load import load_tracks
from spindown.tracks.track import Positioning, Track
from support.mock_archive import User, assert_holds


@pytest.fixture(autouse=True, scope="module")
def _small_background():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(archive, "_POOL_ROWS", 1 << 16)
        patch.setattr(archive, "_ERROR_ROWS", 1 << 13)
        yield
    archive._background.cache_clear()
    archive._errors.cache_clear()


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


def power_near(track, frequency):
    """The variance within 0.03 cycles/day of a frequency."""
    hours = np.rint((track.time - track.time[0]) / 3600).astype(int)
    series = np.zeros(hours[-1] + 1, complex)
    series[hours] = track.velocity
    near = abs(np.fft.fftfreq(series.size, 1 / 24) - frequency) < 0.03
    return (abs(np.fft.fft(series)[near]) ** 2).sum() / hours.size**2


def test_the_tides_turn_with_the_inertial_oscillation():
    tracks = [archive.simulate(archive.Plan(number, "1", rows=20_000)) for number in range(20)]
    tracks = [track for track in tracks if 5 < abs(track.lat[0]) < 45]
    senses = [-np.sign(track.lat[0]) for track in tracks]
    assert set(senses) == {-1, 1}
    m2, opposite = (
        np.array(
            [power_near(one, side * s * 1.9323) for one, s in zip(tracks, senses, strict=True)]
        )
        for side in (1, -1)
    )
    assert (m2 > 10 * opposite).all()
    assert np.median(m2) == pytest.approx(0.83 * 0.05**2, rel=0.25)  # The band holds 83% of it.


def test_each_drifter_has_a_shift_of_its_own(monkeypatch):
    """With no background and no damping, a step's rotation is f plus the shift."""
    monkeypatch.setattr(archive, "_background", lambda: np.zeros(1 << 17, complex))
    monkeypatch.setattr(archive, "OCEAN", replace(archive.OCEAN, damping_timescale=1e12))
    monkeypatch.setattr(archive, "_errors", lambda system: Track("exact", *np.zeros((5, 1))))
    tracks = [archive.simulate(archive.Plan(number, "1", rows=2)) for number in range(200)]
    rotation = [np.angle(one.velocity[1] / one.velocity[0]) * 12 / np.pi for one in tracks]
    shifts = rotation - inertial_frequency([one.lat[1] for one in tracks])
    assert shifts.std() == pytest.approx(0.03, rel=0.15)


def test_two_thirds_are_argos_buoys_with_its_errors_and_gaps(monkeypatch):
    """In an ocean at rest, all that is seen is error."""
    monkeypatch.setattr(archive, "_background", lambda: np.zeros(1 << 17, complex))
    monkeypatch.setattr(archive, "OCEAN", replace(archive.OCEAN, inertial_speed=0))
    tracks = [archive.simulate(archive.Plan(number, "1", rows=200)) for number in range(200)]
    argos = np.array([one.positioning == Positioning.ARGOS for one in tracks])
    speed = np.array([abs(one.velocity) for one in tracks])
    gap_hours = np.array([one.gap / 3600 for one in tracks])
    assert argos.mean() == pytest.approx(2 / 3, abs=0.07)
    assert np.median(speed[argos]) > 0.03 > 0.01 > np.median(speed[~argos])
    assert gap_hours[argos].mean() == pytest.approx(2 * 1.4, rel=0.1)  # Long gaps hold more rows.
    assert not gap_hours[~argos].any()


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
