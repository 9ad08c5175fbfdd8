"""Put one shard's drifters on the 2-hour grid, and cut them into segments."""

import logging
from collections.abc import Iterable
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

    stored, tracks = _stored_tracks(layout.tracks(shard), track_keys)
    table, last = read_last_cut(layout, shard)
    tallies = {tally.id: tally for key, tally in last if key == key_of(tally) and not tally.fault}
    tables = [take(table, np.isin(table["id"], list(tallies)))] if table else []
    unusable = {id for id, tally in tallies.items() if tally.longest_run is None}
    changed = [entry for entry in entries if entry.id not in tracks and entry.id not in unusable]
    for result in _gridded(changed, grid, shard):
        if isinstance(result, Tally):
            tallies[result.id] = result
            tables = [take(one, one["id"] != result.id) for one in tables]
        else:
            tracks[result.id] = result
    current = {id: key for id, key in track_keys.items() if id in tracks}
    if current != stored:
        write_tracks(layout.tracks(shard), [tracks[id] for id in current], list(current.values()))

    rows = []
    for id in sorted(current.keys() - tallies.keys()):
        more, tallies[id] = cut_track(tracks[id], segments, select)
        rows += more
    keys = {id: key_of(tally) for id, tally in tallies.items()}
    written = write_cut(layout, shard, stack([*tables, from_rows(rows)]), tallies, keys)
    return {
        "drifters": drifters,
        "products": [layout.tracks(shard), *written],
        "faults": [tally.fault for tally in tallies.values() if tally.fault],
    }


def _gridded(
    entries: list[Entry], grid: GridSettings, shard: str
) -> Iterable[GriddedTrack | Tally]:
    for track in progress(load_tracks(entries), f"Gridding {shard}", len(entries)):
        result = grid_or_tally(track, grid)
        if isinstance(result, Tally) and result.fault:
            log.warning("WARNING: drifter %s is unreadable: %s", result.id, result.fault["detail"])
        yield result


def _stored_tracks(
    path: Path, wanted: dict[str, str]
) -> tuple[dict[str, str] | None, dict[str, GriddedTrack]]:
    """Return the versions that a store holds, if it is sound, and its tracks that are wanted."""
    if not path.exists():
        return None, {}
    try:
        store = TrackStore(path)
    except DamagedError as damage:
        log.info("Gridding the whole shard again, because %s.", damage.finding)
        return None, {}
    if not store.has_checksums:
        return None, {}
    same = [id for id, version in wanted.items() if store.versions.get(id) == version]
    return store.versions, {track.id: track for track in store.read(same)}
