"""From a catalogue of records, of which a drifter may have several, to one of drifters."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from spindown.readers.catalog import Catalog, Entry, SetAside
from spindown.readers.spool import Spool
from spindown.readers.warnings import each_warning_once
from spindown.sources.joining import drifters_among
from spindown.sources.load import load_tracks
from spindown.tracks.track import Track


def joined(found: Catalog, spool: Spool, ids: Mapping[str, str] | None = None) -> Catalog:
    """Return the catalogue with an entry for each drifter. `ids` are those to change first."""
    records = defaultdict(list)
    for entry in found.entries:
        records[(ids or {}).get(entry.id, entry.id)].append(entry)
    catalog = replace(found, entries=[])
    with each_warning_once():
        for id in sorted(records):
            catalog.extend(_spooled(records[id], id, spool))
    return catalog


def _spooled(records: list[Entry], id: str, spool: Spool) -> Catalog:
    def read() -> Iterator[Track | SetAside]:
        loaded = list(load_tracks(records))
        yield from (item for item in loaded if isinstance(item, SetAside))
        if tracks := [item for item in loaded if isinstance(item, Track)]:
            yield from drifters_among(tracks, id)

    if len(records) == 1:
        return Catalog(records)
    return spool.fill([id, [(entry.path, entry.version) for entry in records]], read)
