"""The first stage: download what is needed, list the drifters, and divide them into shards."""

import logging
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from spindown.digest import digest
from spindown.files import remove
from spindown.readers.catalog import Entry, SetAside
from spindown.settings import Settings
from spindown.settings.download import source_address
from spindown.sources.load import load_tracks
from spindown.sources.survey import survey
from spindown.stages import versions
from spindown.stages.core.counts import describe_source
from spindown.stages.environment import address_with_its_login
from spindown.stores.entries import write_entries
from spindown.stores.layout import Layout, shard_count, shard_of
from spindown.stores.receipts import Facts, receipt_if_sound

log = logging.getLogger(__name__)


def catalog_source(layout: Layout, run: Settings) -> Facts:
    """Write each shard's list of drifters. Return the source's counts, and each list's digest."""
    location = run.source
    if run.source == "demo":
        from spindown.sources.demo import demo_fleet  # Brings in Numba.

        location = str(demo_fleet(run.cache, run.demo))
    address = source_address(run.source, run.url, run.download)
    catalog = survey(
        location,
        url=address and address_with_its_login(address),
        cache=run.cache,
        spool=layout.spool,
        refresh=run.refresh,
        select=run.select,
        download=run.download,
        read=run.read,
        reading_version=versions.READING,
    )
    count = run.compute.shards or shard_count(len(catalog.entries))
    origin = address or str(Path(location).expanduser().resolve())
    shards = defaultdict(list)
    for entry in sorted(catalog.entries, key=lambda entry: entry.id):
        shards[shard_of(entry.id, count)].append(_from(origin, entry))
    for shard, entries in shards.items():
        write_entries(layout, shard, entries)
        _cut_again_if_readable(layout.receipt("segment", shard), entries)
    log.info("Found %d drifters in %s.", len(catalog.entries), run.source)
    return describe_source(catalog, run.source) | {
        "products": [layout.entries(shard) for shard in shards],
        "shards": {
            name: digest([(e.id, e.version) for e in shards[name]]) for name in sorted(shards)
        },
        "shard_count": count,
    }


def _from(origin: str, entry: Entry) -> Entry:
    """A whole file's version is its size and date, which a file of another source may share."""
    return replace(entry, version=digest(origin, entry.version)) if entry.part is None else entry


def _cut_again_if_readable(receipt: Path, entries: list[Entry]) -> None:
    """Try the drifters that a shard's job could not read, and have it run if one now can be."""
    unreadable = {fault["name"] for fault in receipt_if_sound(receipt).get("faults", ())}
    retried = load_tracks(entry for entry in entries if entry.id in unreadable)
    if not all(isinstance(track, SetAside) for track in retried):
        remove(receipt)
