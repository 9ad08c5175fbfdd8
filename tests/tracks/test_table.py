"""Region, dates, drogue and positioning keep or drop whole segments."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from spindown.settings.grid import GridSettings
from spindown.settings.segments import SegmentSettings
from spindown.settings.selection import SelectSettings
from spindown.tracks.grid import grid_track
from spindown.tracks.segments import cut_segments
from spindown.tracks.table import describe, why_not_selected
from spindown.tracks.track import Positioning, Track

DAYS = np.arange(0, 181, 1 / 12)
# Five segments, whose middles are near days 30, 60, .. 150 of 1970, at 173°, 176°, .. 185° east.
EASTWARD = Track("a", 86400 * DAYS, 30 + 0 * DAYS, 170 + DAYS / 10, 0.11 + 0j * DAYS)


def rows(track):
    gridded = grid_track(track, GridSettings())
    return [describe(one, gridded) for one in cut_segments(gridded, SegmentSettings())[0]]


def reasons(track=EASTWARD, **select):
    return [why_not_selected(row, SelectSettings(**select)) for row in rows(track)]


def test_a_region_across_the_dateline_goes_by_the_mean_position():
    out = "outside the region"
    assert reasons(region={"west": 175, "east": -177}) == [out, None, None, None, out]


def test_dates_go_by_the_middle_time_and_include_both_days():
    out = "outside the dates"
    assert reasons(start=date(1970, 3, 1), end=date(1970, 3, 31)) == [out, None, None, out, out]


def test_an_unknown_or_changing_drogue_is_neither_drogued_nor_undrogued():
    lost = replace(EASTWARD, drogue_lost=86400 * 75)
    assert reasons(lost, drogue="drogued") == [None] + 4 * ["not drogued throughout"]
    assert reasons(lost, drogue="undrogued") == 3 * ["not undrogued throughout"] + [None, None]
    assert set(reasons(drogue="drogued") + reasons(drogue="undrogued")) == {"drogue unknown"}


@pytest.mark.parametrize(
    ("system", "as_argos", "as_gps"),
    [
        (Positioning.UNKNOWN, "positioning unknown", "positioning unknown"),
        (Positioning.ARGOS, None, "not positioned by gps"),
        (Positioning.GPS, "not positioned by argos", None),
    ],
)
def test_the_positioning_system_is_stored_and_selects(system, as_argos, as_gps):
    track = replace(EASTWARD, positioning=system)
    column = np.array([row["positioning"] for row in rows(track)])
    assert (column.dtype, column.tolist()) == (np.int8, 5 * [system])
    for choice, reason in {"any": None, "argos": as_argos, "gps": as_gps}.items():
        assert set(reasons(track, positioning=choice)) == {reason}


def test_ids_are_selected_as_the_readers_spell_them():
    assert SelectSettings(ids=["boue\u0301e\u00a07"]).ids == ("bou\u00e9e 7",)
