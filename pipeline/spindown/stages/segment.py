"""Put one shard's drifters on the 2-hour grid, and cut them into segments."""

import logging
from collections import Counter
from dataclasses import asdict
from pathlib import Path

import numpy as np

from spindown.digest import digest
from spindown.errors import UnusableTrackError
from spindown.files import read_json
from spindown.progress import progress
from spindown.readers.catalog import Entry, SetAside
from spindown.settings import Settings
from spindown.settings.grid import GridSettings
from spindown.settings.segments import SegmentSettings
from spindown.settings.selection import SelectSettings
from spindown.sources.load import load_tracks
from spindown.stages import versions
from spindown.stores.columns import write_columns
from spindown.stores.layout import Layout
from spindown.stores.receipts import write_receipt
from spindown.stores.tracks import TrackStore, write_tracks
from spindown.tracks.grid import grid_track
from spindown.tracks.segments import cut_segments, longest_run
from spindown.tracks.table import describe, why_not_selected
from spindown.tracks.track import GriddedTrack

log = logging.getLogger(__name__)


def segment_shard(
    shard: str,
    table: Path,
    receipt: Path,
    grid: GridSettings,
    segments: SegmentSettings,
    select: SelectSettings,
    run: Settings,
) -> None:
    """Write the shard's store of tracks, its table of segments, and the counts of both."""
    layout = Layout(run.results)
    entries = [Entry(**entry) for entry in read_json(layout.entries(shard))]
    tracks, set_aside = _update_tracks(layout.tracks(shard), entries, grid)
    rows = []
    segments_set_aside: Counter[str] = Counter()
    for track in tracks:
        cut, left_out = cut_segments(track, segments)
        kept = []
        for segment in cut:
            row = describe(segment, track)
            if reason := why_not_selected(row, select):
                left_out[reason] += 1
            else:
                kept.append(row)
        if not kept:
            reason = "all segments set aside" if left_out else "too short"
            set_aside.append(SetAside(track.id, reason, _record_length(track, segments)))
        rows += kept
        segments_set_aside += left_out
    names = rows[0] if rows else ()
    write_columns(table, {name: np.array([row[name] for row in rows]) for name in names})
    write_receipt(
        receipt,
        layout,
        [layout.tracks(shard)],
        segments=Counter(row["id"] for row in rows),
        set_aside=[asdict(one) for one in set_aside],
        faults=[asdict(one) for one in set_aside if one.reason == "unreadable"],
        segments_set_aside=segments_set_aside,
        rows_dropped=sum((Counter(track.dropped) for track in tracks), Counter()),
        longest_run=max((longest_run(track, segments) for track in tracks), default=None),
    )


def _update_tracks(
    path: Path, entries: list[Entry], settings: GridSettings
) -> tuple[list[GriddedTrack], list[SetAside]]:
    """Bring a store of tracks up to date, gridding only the drifters that changed."""
    method = (settings.plain(), versions.READING, versions.GRIDDING)
    wanted = {entry.id: digest(entry.version, method) for entry in entries}
    stored, tracks = _stored_tracks(path, wanted)
    changed = [entry for entry in entries if entry.id not in tracks]
    set_aside = []
    for track in progress(load_tracks(changed), f"Gridding {path.stem}", len(changed)):
        if isinstance(track, SetAside):
            log.warning("WARNING: drifter %s is %s: %s", track.name, track.reason, track.detail)
            set_aside.append(track)
            continue
        try:
            tracks[track.id] = grid_track(track, settings)
        except UnusableTrackError as error:
            set_aside.append(SetAside(track.id, error.reason, error.detail))
    current = {id: version for id, version in wanted.items() if id in tracks}
    ordered = [tracks[id] for id in current]
    if current != stored:
        write_tracks(path, ordered, list(current.values()))
    return ordered, set_aside


def _stored_tracks(
    path: Path, wanted: dict[str, str]
) -> tuple[dict[str, str] | None, dict[str, GriddedTrack]]:
    """Return the versions that a store holds, if it is sound, and its tracks that are wanted."""
    if not path.exists():
        return None, {}
    try:
        store = TrackStore(path)
        same = [id for id, version in wanted.items() if store.versions.get(id) == version]
        return store.versions, {track.id: track for track in store.read(same)}
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        log.warning("WARNING: %s is damaged (%s), and is made anew.", path, error)
        return None, {}


def _record_length(track: GriddedTrack, settings: SegmentSettings) -> str:
    days, latitude = longest_run(track, settings)
    return f"its longest stretch lasts {days:.1f} days, at {latitude:.0f}° latitude"
