"""A shard's table of segments and its drifters' counts, as they pass between jobs."""

from collections.abc import Mapping
from pathlib import Path

from spindown.checksums import (
    DamagedError,
    check_inventory,
    read_checked_json,
    take_inventory,
    write_checked_json,
)
from spindown.stages.core.counts import Counts, Tally
from spindown.stores.columns import Columns, read_columns, write_columns
from spindown.stores.layout import Layout
from spindown.stores.receipts import read_receipt


def write_cut(
    layout: Layout,
    shard: str,
    table: Columns,
    tallies: Mapping[str, Tally],
    keys: Mapping[str, str],
) -> list[Path]:
    """Write the table, and each drifter's counts beside the key of what they were made from.

    The counts hold the table's checksum, since a killed job may leave old keys beside a new table.
    """
    write_columns(layout.shard_table(shard), table)
    content = {
        "table": take_inventory(layout.root, [layout.shard_table(shard)], stamped=False),
        "drifters": [[keys[id], vars(tallies[id])] for id in sorted(tallies)],
    }
    write_checked_json(layout.tallies(shard), content)
    return [layout.shard_table(shard), layout.tallies(shard)]


def read_last_cut(layout: Layout, shard: str) -> tuple[Columns, list[tuple[str, Tally]]]:
    """Return the last table, and each drifter's key and counts. Both are empty if damaged."""
    try:
        content = read_checked_json(layout.tallies(shard))
        check_inventory(layout.root, content["table"])
        table = read_columns(layout.shard_table(shard))
    except DamagedError:
        return {}, []
    return table, [(key, Tally(**fields)) for key, fields in content["drifters"]]


def read_counts(layout: Layout) -> Counts:
    """Return the counts of the source and of all its shards."""
    catalog = read_receipt(layout.catalog)
    shards = (read_checked_json(layout.tallies(shard)) for shard in catalog["shards"])
    return Counts(catalog, [Tally(**fields) for one in shards for _, fields in one["drifters"]])
