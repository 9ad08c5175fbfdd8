"""Evenly spaced rows on the grid, and the rows that must not get there."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from spindown.errors import UnusableTrackError
from spindown.settings.grid import GridSettings
from spindown.tracks.grid import grid_track
from spindown.tracks.track import Track, VelocityOrigin
from support.fixes import START, circling, rows_of

HOURS = np.arange(24 * 20.0)
HOURLY = circling(HOURS)
POSITIONS = replace(HOURLY, velocity=None)
CONFLICT = "conflicting position at the same time"


def grid(track, **settings):
    return grid_track(track, GridSettings(**settings))


def holes(gridded):
    """Return the hours at which there is no velocity."""
    return ((gridded.time[np.isnan(gridded.velocity)] - START) / 3600).tolist()


def changed(track, name, rows, values):
    column = getattr(track, name).copy()
    column[rows] = values
    return replace(track, **{name: column})


def truth_at(gridded):
    return circling((gridded.time - START) / 3600)


@pytest.mark.parametrize("step", [1, 2])
def test_rows_with_velocities_are_picked_bit_for_bit(step):
    track = rows_of(HOURLY, slice(None, None, step))
    wobble = np.arange(track.time.size) % 3 == 1
    gridded = grid(replace(track, time=track.time + wobble, drogue_lost=5.0, dropped={"x": 1}))
    for name in ("time", "lat", "lon", "velocity"):
        assert_array_equal(getattr(gridded, name), getattr(HOURLY, name)[::2])
    assert (gridded.source_step_hours, gridded.velocity_origin) == (step, VelocityOrigin.SOURCE)
    assert (gridded.drogue_lost, gridded.dropped) == (5.0, {"x": 1})


def test_the_grid_starts_at_the_first_valid_fix():
    gridded = grid(changed(HOURLY, "lat", 0, np.nan))
    assert_array_equal(gridded.velocity, HOURLY.velocity[1::2])
    assert gridded.dropped == {"no position": 1}


@pytest.mark.parametrize("track", [HOURLY, POSITIONS])
def test_short_holes_are_interpolated_and_long_ones_left(track):
    punched = rows_of(track, ~np.isin(HOURS, [*range(101, 106), *range(201, 207)]))
    gridded = grid(punched)
    assert holes(gridded) == [202, 204, 206]
    assert_allclose(gridded.lat[50:54], HOURLY.lat[100:108:2], atol=1e-3)
    assert_allclose(gridded.velocity[50:54], HOURLY.velocity[100:108:2], atol=0.02)
    assert holes(grid(punched, interpolate_hours=7)) == []
    assert holes(grid(punched, interpolate_hours=1)) == [102, 104, 202, 204, 206]


def test_rows_with_a_long_gap_can_be_masked():
    track = replace(HOURLY, gap=np.where((HOURS > 100) & (HOURS < 105), 5 * 3600, 3600))
    assert holes(grid(track)) == []
    masked = grid(track, max_gap_hours=4)
    assert (holes(masked), masked.dropped) == ([102, 104], {"long gap between fixes": 4})


@pytest.mark.parametrize(("step", "shift"), [(1, 0.5), (2, 1), (1, 1)])
def test_a_record_that_resumes_out_of_phase_is_kept(step, shift):
    gridded = grid(circling(np.append(HOURS[:100:step], HOURS[130::step] + shift)))
    assert gridded.velocity_origin == VelocityOrigin.SOURCE
    assert holes(gridded) == list(range(100, 132, 2))
    assert np.nanmax(abs(gridded.velocity - truth_at(gridded).velocity)) < 0.005


@pytest.mark.parametrize(("step", "tolerance"), [(1, 2e-4), (2, 2e-4), (3, 0.001), (6, 0.01)])
def test_positions_alone_give_centred_differences(step, tolerance):
    gridded = grid(rows_of(POSITIONS if step < 3 else HOURLY, slice(None, None, step)))
    gain = np.sinc(2 * 2 / 24)
    expected = 0.2 + 0.05j + gain * (truth_at(gridded).velocity - 0.2 - 0.05j)
    assert_allclose(gridded.velocity[6:-6], expected[6:-6], atol=tolerance)
    assert gridded.velocity_origin == VelocityOrigin.DIFFERENCED
    assert (gridded.source_step_hours, holes(gridded)) == (step, [])


def test_a_missing_row_of_a_coarse_source_is_a_hole():
    assert holes(grid(rows_of(POSITIONS, (HOURS % 6 == 0) & (HOURS != 60)))) == list(
        range(56, 66, 2)
    )


def test_impossible_speeds_are_dropped_and_counted():
    gridded = grid(changed(HOURLY, "velocity", [40, 41, 300], [50, 4j, np.nan]))
    assert gridded.dropped == {"impossible speed": 2, "no velocity": 1}
    assert_allclose(gridded.velocity, HOURLY.velocity[::2], atol=0.002)


@pytest.mark.parametrize("track", [HOURLY, POSITIONS, rows_of(POSITIONS, slice(None, None, 6))])
@pytest.mark.parametrize("rows", [[0], [40], [40, 41], [-1]])
def test_wild_positions_are_dropped(track, rows):
    gridded = grid(changed(track, "lat", rows, 1.0))
    assert gridded.dropped == {"wild position": len(rows)}
    assert np.nanmax(abs(gridded.lat - truth_at(gridded).lat)) < 0.003


def test_a_wild_position_within_reach_is_dropped_if_it_would_make_the_velocity():
    gridded = grid(changed(POSITIONS, "lat", 40, HOURLY.lat[40] + 0.03))
    assert gridded.dropped == {"wild position": 1}
    assert_allclose(gridded.velocity, grid(POSITIONS).velocity, atol=0.001)


def test_a_lone_stale_position_is_dropped():
    stale = changed(POSITIONS, "lat", [41, 42], HOURLY.lat[40])
    gridded = grid(changed(stale, "lon", [41, 42], HOURLY.lon[40]))
    assert gridded.dropped == {"stale position": 2}


@pytest.mark.parametrize("decimals", [2, 3, 4])
def test_positions_that_rounding_repeats_are_not_stale(decimals):
    slow = 30 + HOURS * 0.3 * 10.0**-decimals
    track = Track("a", HOURLY.time, slow.round(decimals), (slow / 2).round(decimals))
    assert grid(track, aground_hours=None).dropped == {}


@pytest.mark.parametrize("track", [HOURLY, POSITIONS])
@pytest.mark.parametrize(("reports", "fixes"), [(1, 2), (1, 3), (1, 6), (2, 4), (6, 12)])
def test_stale_rows_in_a_rhythm_are_as_if_never_sent(track, reports, fixes):
    sent = np.arange(0, HOURS.size, reports)
    gridded = grid(replace(rows_of(track, sent // fixes * fixes), time=track.time[sent]))
    fresh = grid(rows_of(track, slice(None, None, fixes)))
    assert gridded.dropped == {"stale position": sent.size - fresh.rows_used}
    assert gridded.source_step_hours == fixes
    assert_array_equal(gridded.velocity, fresh.velocity)


def test_a_repeated_position_with_a_new_velocity_is_kept():
    rows = np.arange(HOURS.size) // 3 * 3
    assert grid(replace(HOURLY, lat=HOURLY.lat[rows], lon=HOURLY.lon[rows])).dropped == {}


@pytest.mark.parametrize("rows", [np.r_[:16, 200:230], np.r_[1:480:2], np.r_[100:480]])
def test_rows_at_zero_zero_are_as_if_never_sent(rows):
    gridded = grid(changed(changed(POSITIONS, "lat", rows, 0), "lon", rows, 0))
    assert gridded.dropped == {"no fix, given as 0, 0": rows.size}
    without = rows_of(POSITIONS, ~np.isin(HOURS, rows))
    assert_array_equal(gridded.velocity, grid(without).velocity)


@pytest.mark.parametrize("row", [0, 100, -1])
def test_a_particle_may_really_be_at_zero_zero(row):
    there = replace(POSITIONS, lat=HOURLY.lat - HOURLY.lat[row], lon=HOURLY.lon - HOURLY.lon[row])
    assert grid(there).dropped == {}


def test_a_run_at_zero_zero_is_dropped_whole_in_the_gulf_of_guinea():
    track, rows = replace(POSITIONS, lat=HOURLY.lat - 29.5), slice(40, 80)
    gridded = grid(changed(changed(track, "lat", rows, 0), "lon", rows, 0))
    assert gridded.dropped == {"no fix, given as 0, 0": 40}


def test_a_long_run_at_any_other_position_out_of_reach_is_dropped():
    rows = slice(200, 230)
    gridded = grid(changed(changed(POSITIONS, "lat", rows, -90), "lon", rows, -180))
    assert gridded.dropped == {"wild position": 30}


@given(st.randoms(use_true_random=False), st.sampled_from([-0.01, 0.01, 5.0]))
def test_order_copies_and_conflicts_change_nothing(random, error):
    rows = [*range(HOURS.size), 7, 7, 200, 0, 50, 51, 52, HOURS.size - 1]
    track = rows_of(HOURLY, rows)
    track = changed(track, "lat", slice(-5, None), track.lat[-5:] + error)
    track = changed(track, "velocity", -6, np.nan)
    gridded = grid(
        rows_of(track, np.random.default_rng(random.getrandbits(32)).permutation(len(rows)))
    )
    assert gridded.dropped == {"repeated row": 3, CONFLICT: 5}
    assert_array_equal(gridded.lat, HOURLY.lat[::2])
    assert_array_equal(gridded.velocity, HOURLY.velocity[::2])


@pytest.mark.parametrize("stray", [0.0, -6e10, 2.5e11, 1e300])
def test_a_stray_date_is_dropped(stray):
    gridded = grid(changed(HOURLY, "time", 33, stray))
    assert gridded.dropped == {"stray date": 1}
    assert_array_equal(gridded.velocity, HOURLY.velocity[::2])


@pytest.mark.parametrize(
    ("track", "reason"),
    [
        (rows_of(HOURLY, slice(0)), "no valid positions"),
        (changed(HOURLY, "lat", slice(None), np.nan), "no valid positions"),
        (changed(HOURLY, "lat", slice(None), 999), "no valid positions"),
        (rows_of(HOURLY, slice(2)), "too short"),
        (circling(np.arange(10) / 60), "too short"),
        (Track("a", HOURLY.time, 0 * HOURS + 30, 0 * HOURS, 0j * HOURS), "motionless"),
        (Track("a", HOURLY.time, 0 * HOURS + 30, 0 * HOURS), "motionless"),
        (Track("a", HOURLY.time[:99], 0.3 * HOURS[:99], 0 * HOURS[:99]), "never adrift"),
        (circling(HOURS * 100), "too coarse"),
        (replace(POSITIONS, time=START + 86400 * (HOURS // 24)), "no time of day"),
        (replace(HOURLY, time=HOURLY.time + 1e10 * (HOURS > 200)), "dates too far apart"),
    ],
)
def test_an_unusable_drifter_gives_its_reason(track, reason):
    with pytest.raises(UnusableTrackError) as caught:
        grid(track)
    assert caught.value.reason == reason
    assert sum(caught.value.dropped.values()) == track.time.size


def test_velocities_that_are_all_fill_come_from_the_positions():
    gridded = grid(changed(HOURLY, "velocity", slice(None), np.nan))
    assert_array_equal(gridded.velocity, grid(POSITIONS).velocity)


@pytest.mark.parametrize("sampling", ["hourly", "positions", "6-hourly", "raw"])
class TestEverySampling:
    @pytest.fixture
    def track(self, sampling):
        rng = np.random.default_rng(1)
        hours = np.arange(0, 2400.0, 6 if sampling == "6-hourly" else 1)
        hours = np.delete(hours, [50, 51, *range(100, 120)])
        track = circling(hours + (sampling == "raw") * rng.random(hours.size))
        noisy = replace(track, lat=track.lat + rng.normal(0, 1e-3, hours.size))
        return noisy if sampling == "hourly" else replace(noisy, velocity=None)

    def test_later_rows_leave_earlier_values_exactly_as_they_were(self, track):
        whole, early = grid(track), grid(rows_of(track, track.time < START + 75 * 86400))
        assert whole.start == early.start
        for name in ("lat", "lon", "velocity"):
            assert_array_equal(getattr(whole, name)[: 60 * 12], getattr(early, name)[: 60 * 12])

    def test_the_dateline_and_the_hemisphere_make_no_difference(self, track):
        velocity = None if track.velocity is None else track.velocity.conj()
        moved = grid(replace(track, lat=-track.lat, lon=track.lon + 175, velocity=velocity))
        assert_allclose(moved.velocity.conj(), grid(track).velocity, atol=1e-6)
        assert -180 <= np.nanmin(moved.lon) < -179 < 179 < np.nanmax(moved.lon) < 180


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1, 60, 1800, 3600, 3600, 7200, 21600, 1e5, 1e8, np.nan]),
            st.sampled_from([0, 1e-4, 0.01, 0.3, 60, np.nan]),
            st.integers(1, 30),
        ),
        max_size=8,
    ),
    st.booleans(),
)
@pytest.mark.filterwarnings("error")
def test_any_rows_give_a_sound_grid_or_a_reason(spells, has_velocity):
    steps = np.array([spell[:2] for spell in spells for _ in range(spell[2])]).reshape(-1, 2)
    time, lon = (np.nancumsum(steps, axis=0) + 0 * steps).T
    track = Track(
        "a", time, np.full(time.size, 45.0), lon, 0.1 + 0j * lon if has_velocity else None
    )
    try:
        gridded = grid(track)
    except UnusableTrackError as error:
        assert sum(error.dropped.values()) == time.size  # noqa: PT017
        return
    assert np.isfinite(gridded.lat[np.isfinite(gridded.velocity)]).all()
    assert gridded.rows_used + sum(gridded.dropped.values()) == time.size
    assert np.nanmax(abs(gridded.velocity)) < 10
