"""From one drifter's fixes to its rows in the table of segments."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from spindown.errors import UnusableTrackError
from spindown.readers.catalog import SetAside
from spindown.settings.grid import GridSettings
from spindown.settings.segments import SegmentSettings
from spindown.settings.selection import SelectSettings
from spindown.stages.core.counts import Tally
from spindown.tracks.grid import grid_track
from spindown.tracks.rotation import count_rotation
from spindown.tracks.segments import Runs
from spindown.tracks.table import describe, why_not_selected
from spindown.tracks.track import GriddedTrack, Track


def grid_or_tally(track: Track | SetAside, settings: GridSettings) -> GriddedTrack | Tally:
    """Return a drifter on the 2-hour grid, or else the counts that say why it is set aside."""
    if isinstance(track, SetAside):
        return Tally(track.name, set_aside=asdict(track))
    try:
        return grid_track(track, settings)
    except UnusableTrackError as error:
        set_aside = SetAside(track.id, error.reason, error.detail)
        return Tally(track.id, set_aside=asdict(set_aside), rows_dropped=error.dropped)


def cut_track(
    track: GriddedTrack, settings: SegmentSettings, select: SelectSettings
) -> tuple[list[dict[str, Any]], Tally]:
    """Return a row for each selected segment of a drifter, and the drifter's counts."""
    runs = Runs(track, settings)
    segments, left_out = runs.segments()
    rows = []
    for segment in segments:
        row = describe(segment, track)
        if reason := why_not_selected(row, select):
            left_out += Counter([reason])
        else:
            rows.append(row)
    days, latitude = runs.longest
    no_segment = SetAside(
        track.id,
        "all segments set aside" if left_out else "too short",
        f"its longest stretch lasts {days:.1f} days, at {latitude:.0f}° latitude",
    )
    return rows, Tally(
        track.id,
        set_aside=None if rows else asdict(no_segment),
        segments=len(rows),
        segments_set_aside=dict(left_out),
        rows_used=track.rows_used,
        rows_dropped=dict(track.dropped),
        longest_run=[days, latitude],
        days=runs.days,
        unused_periods=[
            one.periods
            for one in runs.unused()
            if not why_not_selected(describe(one, track), select)
        ],
        rotation=dict(count_rotation(track)),
    )
