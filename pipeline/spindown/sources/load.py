"""Reading the drifters that a catalogue lists, from disk alone."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from spindown.errors import UnreadableError
from spindown.readers.catalog import UNREADABLE, Entry, SetAside
from spindown.readers.gdp.netcdf import read_drifter
from spindown.readers.gdp.values import positioning
from spindown.readers.spool import read_spooled, track_version
from spindown.settings.reading import ReadSettings
from spindown.tracks.track import Track

if TYPE_CHECKING:
    from spindown.readers.gdp.zarr import RaggedStore


def load_tracks(entries: Iterable[Entry]) -> Iterator[Track | SetAside]:
    """Yield one item for each entry, in order: its track, or why that cannot be read."""
    open_store = lru_cache(maxsize=1)(_open_store)
    for entry in entries:
        try:
            yield _load(entry, open_store)
        except UnreadableError as error:
            yield SetAside(entry.id, UNREADABLE, str(error))


def _load(entry: Entry, open_store: Callable[[str], "RaggedStore"]) -> Track:
    path = Path(entry.path)
    if entry.part is None:
        return _read_reply(path) if path.suffix == ".csv" else read_drifter(path)
    try:
        return read_spooled(path, entry.part)
    except UnreadableError:
        if entry.store is None or entry.traj is None:
            raise
    store = open_store(entry.store)  # The copy has been discarded.
    track = store.track(entry.traj) if entry.traj < len(store.ids) else None
    if track is None or track_version(track) != entry.version:
        raise UnreadableError(f"{entry.store} has changed since it was listed. Run again.")
    return track


def _open_store(path: str) -> "RaggedStore":
    from spindown.readers.gdp.zarr import RaggedStore  # Slow to import, and rarely needed here.

    return RaggedStore(Path(path))


def _read_reply(path: Path) -> Track:
    """Read ERDDAP's reply for one drifter. If it has `location_type`, that is the last column."""
    from spindown.readers.tables import read_table  # Slow to import, and rarely needed here.

    tracks = list(read_table(path, ReadSettings()))
    if len(tracks) != 1:
        raise UnreadableError(f"{path}: it holds {len(tracks)} drifters instead of one")
    last_cell = path.read_bytes().rpartition(b",")[2]
    return replace(tracks[0], positioning=positioning(last_cell.decode("latin-1")))
