"""Drifters whose time step changes, and the count of their rows. All are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spindown.errors import UnusableTrackError
from spindown.settings.grid import GridSettings
from spindown.settings.segments import SegmentSettings
from spindown.stores.tracks import TrackStore, write_tracks
from spindown.tracks.grid import cleaned_fixes, grid_track
from spindown.tracks.segments import cut_segments
from spindown.tracks.track import Positioning
from support.fixes import START, circling

GRID, SEGMENTS = GridSettings(), SegmentSettings(periods=20)
KINDS = ["velocities", "positions", "raw"]


def observed(kind, *spells):
    """Return a drifter that reports every `step` hours for `days`, for each such pair in turn."""
    hours = np.cumsum([0, *(step for step, days in spells for _ in range(int(24 * days / step)))])
    if kind == "raw":
        hours = hours + np.random.default_rng(0).uniform(0, 0.2, hours.size)
    track = circling(hours.astype(float))
    return track if kind == "velocities" else replace(track, velocity=None)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("steps", [(1, 6), (1, 12), (6, 1), (6, 12), (12, 3), (2, 6)])
@pytest.mark.parametrize("days", [(40, 40), (25, 200)])
def test_each_segment_has_the_step_of_its_own_rows(kind, steps, days):
    gridded = grid_track(observed(kind, *zip(steps, days, strict=True)), GRID)
    assert gridded.dropped == {}
    segments, _ = cut_segments(gridded, SEGMENTS)
    change = START + 86400 * days[0]
    before = {one.source_step_hours for one in segments if one.time[-1] < change}
    after = {one.source_step_hours for one in segments if one.time[0] > change}
    assert (before, after) == ({steps[0]}, {steps[1]})


@pytest.mark.parametrize(("days", "step"), [(3, 1), (6, 6)])
def test_a_segment_is_coarse_if_a_fifth_of_it_is(days, step):
    track = observed("positions", (1, 7), (6, days), (1, 20))
    assert cut_segments(grid_track(track, GRID), SEGMENTS)[0][0].source_step_hours == step


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize(("step", "days"), [(12, 5), (72, 30)])
def test_a_brief_or_extreme_slowing_is_a_hole_whose_rows_are_counted(kind, step, days):
    track = observed(kind, (1, 20), (step, days), (1, 20))
    gridded = grid_track(track, GRID)
    assert gridded.dropped == {"too few fixes nearby": 24 * days // step - 1}
    assert np.isnan(gridded.velocity).sum() == pytest.approx(12 * days, abs=1)
    assert len(cleaned_fixes(track, GRID)) == track.time.size


@given(
    st.sampled_from(KINDS),
    st.lists(
        st.tuples(st.sampled_from([0.5, 1, 2, 6, 12, 30, 100]), st.integers(1, 15)), max_size=4
    ),
    st.lists(st.tuples(st.sampled_from([np.nan, 0, 99, 35]), st.integers(0, 200)), max_size=3),
)
def test_every_row_is_dropped_for_a_reason_or_lies_beside_a_velocity(kind, spells, faults):
    track = replace(observed(kind, *spells), dropped={"flagged as bad": 2})
    for value, row in faults:
        track.lat[row : row + 9] = track.lon[row : row + 9] = value
    try:
        gridded = grid_track(track, GRID)
    except UnusableTrackError as error:
        assert sum(error.dropped.values()) == track.time.size + 2  # noqa: PT017
        return
    assert gridded.rows_used + sum(gridded.dropped.values()) == track.time.size + 2
    samples = gridded.time[np.isfinite(gridded.velocity)]
    beside = abs(track.time[:, None] - samples).min(axis=1) <= 7200
    assert gridded.rows_used <= beside.sum()


def test_the_store_gives_back_the_same_segments(tmp_path):
    tracks = [replace(observed(kind, (1, 25), (6, 25)), id=kind) for kind in KINDS]
    tracks.append(replace(observed("velocities", (1, 25)), positioning=Positioning.GPS))
    gridded = [grid_track(track, GRID) for track in tracks]
    write_tracks(tmp_path / "tracks.zarr", gridded, {one.id: "" for one in gridded})
    stored = TrackStore(tmp_path / "tracks.zarr").read(one.id for one in gridded)
    for read, written in zip(stored, gridded, strict=True):
        np.testing.assert_equal(vars(read), vars(written))
        keys = [[one.key for one in cut_segments(each, SEGMENTS)[0]] for each in (read, written)]
        assert keys[0] == keys[1]
