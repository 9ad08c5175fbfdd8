"""Find the most variable segments of all shards, so that no other is fitted."""

import logging

from spindown.settings import Settings
from spindown.stages.core.ranking import no_segment_error, rank_order
from spindown.stages.shard_files import read_counts
from spindown.stores.columns import read_columns, stack, write_columns
from spindown.stores.layout import Layout
from spindown.stores.receipts import Facts

log = logging.getLogger(__name__)


def rank_segments(shards: list[str], top: int | None, layout: Layout, run: Settings) -> Facts:
    """Write the digests of the `top` segments, or of all, in rank order."""
    table = stack([read_columns(layout.shard_table(shard)) for shard in shards])
    if not table:
        raise no_segment_error(read_counts(layout), run)
    digests = table["samples_digest"][rank_order(table, top)]
    write_columns(layout.ranking, {"samples_digest": digests})
    log.info("Ranked %d segments.", table["id"].size)
    return {"products": [layout.ranking]}
