"""A shard's table of segments and its drifters' counts, as they pass between jobs."""

from collections.abc import Mapping
from pathlib import Path

from spindown.files import read_json, remove, write_json
from spindown.stages.core.counts import Counts, Tally
from spindown.stores.columns import Columns, read_columns_if_sound, write_columns
from spindown.stores.layout import Layout
from spindown.stores.receipts import read_receipt


def write_cut(
    layout: Layout,
    shard: str,
    table: Columns,
    tallies: Mapping[str, Tally],
    keys: Mapping[str, str],
) -> list[Path]:
    """Write the table, and each drifter's counts beside the key of what they were made from."""
    remove(layout.tallies(shard))  # A killed job must not leave old keys beside a new table.
    write_columns(layout.shard_table(shard), table)
    write_json(layout.tallies(shard), [[keys[id], vars(tallies[id])] for id in sorted(tallies)])
    return [layout.shard_table(shard), layout.tallies(shard)]


def read_last_cut(
    layout: Layout, shard: str, keys: Mapping[str, str]
) -> tuple[Columns, dict[str, Tally]]:
    """Return the last table, and the counts of the drifters that were read and have these keys."""
    try:
        kept = read_json(layout.tallies(shard))
    except (OSError, ValueError):
        return {}, {}
    if (table := read_columns_if_sound(layout.shard_table(shard))) is None:
        return {}, {}
    tallies = (Tally(**fields) for key, fields in kept if key == keys.get(fields["id"]))
    return table, {tally.id: tally for tally in tallies if not tally.fault}


def read_counts(layout: Layout) -> Counts:
    """Return the counts of the source and of all its shards."""
    catalog = read_receipt(layout.catalog)
    kept = (pair for shard in catalog["shards"] for pair in read_json(layout.tallies(shard)))
    return Counts(catalog, [Tally(**fields) for _, fields in kept])
