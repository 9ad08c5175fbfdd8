"""Put one shard's drifters on the 2-hour grid, and cut them into segments."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from spindown import __version__
from spindown.checksums import DamagedError
from spindown.digest import digest
from spindown.progress import progress
from spindown.readers.catalog import Entry
from spindown.settings.grid import GridSettings
from spindown.settings.segments import SegmentSettings
from spindown.settings.selection import SelectSettings
from spindown.sources.load import load_tracks
from spindown.stages import versions
from spindown.stages.core.counts import Tally
from spindown.stages.core.cutting import cut_track, grid_or_tally
from spindown.stages.shard_files import read_last_cut, write_cut
from spindown.stores.columns import from_rows, stack, take
from spindown.stores.entries import read_entries
from spindown.stores.layout import Layout
from spindown.stores.receipts import Facts
from spindown.stores.tracks import TrackStore, write_tracks
from spindown.tracks.track import GriddedTrack

log = logging.getLogger(__name__)


def segment_shard(
    shard: str,
    drifters: str,
    grid: GridSettings,
    segments: SegmentSettings,
    select: SelectSettings,
    layout: Layout,
) -> Facts:
    """Write the shard's tracks, its table of segments and its drifters' counts.

    Only a drifter whose record or settings changed is gridded again, or cut again. `drifters` is
    the digest of the shard's list of them.
    """
    entries = read_entries(layout, shard)
    gridding = digest(grid.plain(), versions.READING, versions.GRIDDING)
    cutting = digest(segments.plain(), select.plain(), __version__)
    track_keys = {entry.id: digest(entry.version, gridding) for entry in entries}

    def key_of(tally: Tally) -> str:
        """A drifter without a track is not read again for a new way of cutting tracks."""
        has_track = tally.longest_run is not None
        return digest(track_keys.get(tally.id), cutting if has_track else __version__)

    store = _store_if_sound(layout.tracks(shard))
    stored = {id for id, key in track_keys.items() if store and store.versions.get(id) == key}
    table, last = read_last_cut(layout, shard)
    tallies = {tally.id: tally for key, tally in last if key == key_of(tally) and not tally.fault}
    unusable = {id for id, tally in tallies.items() if tally.longest_run is None}
    changed = [entry for entry in entries if entry.id not in stored and entry.id not in unusable]
    reused, rows = set(tallies), []

    def cut(track: GriddedTrack) -> GriddedTrack:
        if track.id not in tallies:
            more, tallies[track.id] = cut_track(track, segments, select)
            rows.extend(more)
        return track

    def all_tracks() -> Iterator[GriddedTrack]:
        """Yield the tracks in order, and cut each while it is at hand."""
        gridded = _gridded(changed, grid, shard)
        for id in track_keys:
            if store and id in stored:
                yield cut(store.track(id))
            elif id in unusable:
                continue
            elif isinstance(result := next(gridded), Tally):
                tallies[id] = result
                reused.discard(id)
            else:
                yield cut(result)

    if store and not changed and stored == store.versions.keys():
        for track in store.read(stored - reused):
            cut(track)
    else:
        write_tracks(layout.tracks(shard), all_tracks(), track_keys)

    tables = [take(table, np.isin(table["id"], list(reused)))] if table else []
    keys = {id: key_of(tally) for id, tally in tallies.items()}
    written = write_cut(layout, shard, stack([*tables, from_rows(rows)]), tallies, keys)
    return {
        "drifters": drifters,
        "products": [layout.tracks(shard), *written],
        "faults": [tally.fault for tally in tallies.values() if tally.fault],
    }


def _gridded(
    entries: list[Entry], grid: GridSettings, shard: str
) -> Iterator[GriddedTrack | Tally]:
    for track in progress(load_tracks(entries), f"Gridding {shard}", len(entries)):
        result = grid_or_tally(track, grid)
        if isinstance(result, Tally) and result.fault:
            log.warning("WARNING: drifter %s is unreadable: %s", result.id, result.fault["detail"])
        yield result


def _store_if_sound(path: Path) -> TrackStore | None:
    if not path.exists():
        return None
    try:
        store = TrackStore(path)
    except DamagedError as damage:
        log.info("Gridding the whole shard again, because %s.", damage.finding)
        return None
    return store if store.has_checksums else None
