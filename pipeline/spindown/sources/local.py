"""Listing the drifters in a file, a folder or a store on disk."""

from collections.abc import Iterator
from pathlib import Path

from spindown.archive.selection import NOT_SELECTED, choose
from spindown.errors import UnreadableError
from spindown.readers.catalog import Catalog, Entry, SetAside
from spindown.readers.formats import Format, read_file
from spindown.readers.gdp.netcdf import id_in_name
from spindown.readers.gdp.zarr import RaggedStore
from spindown.readers.paths import file_state, fingerprint
from spindown.readers.spool import Spool
from spindown.settings.reading import ReadSettings
from spindown.settings.selection import SelectSettings
from spindown.sources.files import choose_files
from spindown.sources.joining import ids_of_legs
from spindown.sources.load import load_tracks
from spindown.sources.records import joined
from spindown.tracks.identity import Ends
from spindown.tracks.track import Track


def survey_local(source: str, spool: Spool, select: SelectSettings, read: ReadSettings) -> Catalog:
    """List the selected drifters under a path."""
    files = choose_files(source)
    found = Catalog([])
    for records in files.read_each(lambda path, kind: _records(path, kind, spool, select, read)):
        found.extend(records)
    found.faults.extend(files.faults)
    if files.unknown:
        found.changes["files_of_unknown_format"] = len(files.unknown)
    copied = load_tracks(e for e in found.entries if e.part is not None and e.store is None)
    ids = ids_of_legs(Ends.of(track) for track in copied if isinstance(track, Track))
    return _selected(joined(found, spool, ids), select)


def _records(
    path: Path, kind: Format, spool: Spool, select: SelectSettings, read: ReadSettings
) -> Catalog:
    if kind is Format.GDP_NETCDF and (id := id_in_name(path.name)):
        return Catalog([Entry(id, file_state(path), str(path))])
    key = [str(path), fingerprint(path)]
    if kind is not Format.GDP_ZARR:
        return spool.fill([key, read.plain()], lambda: _at_least_one(path, read))
    # Only the drifters that the selection can keep are copied: the store may be the whole archive.
    store = RaggedStore(path)
    chosen = choose(store.ids, select)
    indices = [traj for traj, id in enumerate(store.ids) if id in chosen]
    catalog = spool.fill_from_store(key, store, indices)
    catalog.set_aside.extend(SetAside(id, NOT_SELECTED) for id in set(store.ids) - chosen)
    return catalog


def _at_least_one(path: Path, read: ReadSettings) -> Iterator[Track]:
    tracks = read_file(path, read)
    if (first := next(tracks, None)) is None:
        raise UnreadableError(f"{path}: it holds no drifter")
    yield first
    yield from tracks


def _selected(found: Catalog, select: SelectSettings) -> Catalog:
    """Apply the selection to the ids of all the files together."""
    ids = {entry.id for entry in found.entries} | {item.name for item in found.set_aside}
    chosen = choose(ids, select)
    return Catalog(
        [entry for entry in found.entries if entry.id in chosen],
        [item for item in found.set_aside if item.name in chosen]
        + [SetAside(id, NOT_SELECTED) for id in ids - chosen],
        [item for item in found.faults if item.name in chosen or item.name not in ids],
        changes=found.changes,
    )
