"""The first stage: download what is needed, list the drifters, and deal them into shards."""

import logging
from collections import defaultdict
from dataclasses import asdict
from pathlib import Path

from spindown.digest import digest
from spindown.files import write_json
from spindown.settings import DemoSettings, Settings
from spindown.settings.reading import ReadSettings
from spindown.settings.selection import SelectSettings
from spindown.sources.survey import survey
from spindown.stores.layout import Layout, shard_count, shard_of
from spindown.stores.receipts import write_receipt

log = logging.getLogger(__name__)


def catalog_source(
    receipt: Path,
    source: str,
    url: str | None,
    cache: Path,
    select: SelectSettings,
    read: ReadSettings,
    demo: DemoSettings | None,
    shards: int | None,
    run: Settings,
) -> None:
    """Write each shard's list of drifters, and a receipt with a digest of each list."""
    layout = Layout(run.results)
    location = source
    if demo is not None:
        from spindown.sources.demo import demo_fleet  # Brings in Numba.

        location = str(demo_fleet(cache, demo))
    catalog = survey(
        location,
        url=url,
        cache=cache,
        spool=layout.work / "spool",
        refresh=run.refresh,
        select=select,
        download=run.download,
        read=read,
    )
    shards = shards or shard_count(len(catalog.entries))
    lists = defaultdict(list)
    for entry in sorted(catalog.entries, key=lambda entry: entry.id):
        lists[shard_of(entry.id, shards)].append(entry)
    for shard, entries in lists.items():
        write_json(layout.entries(shard), [asdict(entry) for entry in entries])
    log.info("Found %d drifters in %s.", len(catalog.entries), source)
    write_receipt(
        receipt,
        layout,
        [layout.entries(shard) for shard in lists],
        shards={name: digest([(e.id, e.version) for e in lists[name]]) for name in sorted(lists)},
        shard_count=shards,
        drifters=len(catalog.entries),
        set_aside=[asdict(one) for one in catalog.set_aside],
        faults=[asdict(one) for one in catalog.faults],
        source={
            "name": source,
            "citation": catalog.citation,
            "accessed": catalog.accessed,
            "changes": catalog.changes,
        },
    )
