"""Reading the drifters that a catalogue lists, from disk alone."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from spindown.errors import UnreadableError
from spindown.readers.catalog import Entry, SetAside
from spindown.readers.gdp.netcdf import read_drifter
from spindown.readers.spool import read_spooled
from spindown.settings.reading import ReadSettings
from spindown.tracks.track import Track


def load_tracks(entries: Iterable[Entry]) -> Iterator[Track | SetAside]:
    """Yield one item for each entry, in order: its track, or why that cannot be read."""
    for entry in entries:
        try:
            yield load_track(entry)
        except UnreadableError as error:
            yield SetAside(entry.id, "unreadable", str(error))


def load_track(entry: Entry) -> Track:
    """Read one entry, or raise UnreadableError."""
    path = Path(entry.path)
    if entry.part is not None:
        return read_spooled(path, entry.part)
    return _read_reply(path) if path.suffix == ".csv" else read_drifter(path)


def _read_reply(path: Path) -> Track:
    """Read ERDDAP's reply for one drifter."""
    from spindown.readers.tables import read_table  # Slow to import, and rarely needed here.

    tracks = list(read_table(path, ReadSettings()))
    if len(tracks) != 1:
        raise UnreadableError(f"{path}: it holds {len(tracks)} drifters instead of one")
    return tracks[0]
