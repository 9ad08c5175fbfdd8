"""Fit one shard's segments, but for those whose fits are on record."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from spindown.digest import digest
from spindown.errors import SpindownError
from spindown.fit.outcomes import Outcome, tabulate
from spindown.progress import progress
from spindown.settings import Settings
from spindown.settings.fitting import FitSettings
from spindown.stages import versions
from spindown.stages.core.fitting import fit_in_batches, segments_in_rows
from spindown.stores import journal
from spindown.stores.columns import (
    Columns,
    read_columns,
    read_columns_if_sound,
    stack,
    take,
    write_columns,
)
from spindown.stores.layout import Layout
from spindown.stores.receipts import Facts
from spindown.stores.tracks import TrackStore

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 30


def fit_shard(
    shard: str, settings: FitSettings, top: int | None, threads: int, layout: Layout, run: Settings
) -> Facts:
    """Write the estimates for a shard's segments, or for those among the `top` of the ranking.

    Each has its `key`, and its `row` in the shard's table. It comes from the shard's last
    estimates if it is there, else from the journal, which is slower to read, else from a new fit.
    """
    table = read_columns(layout.shard_table(shard))
    digests = table.get("samples_digest", np.array([], dtype=str))
    row_type = journal.row_type(tabulate([], settings))
    method = digest(settings.plain(), versions.FITTING, row_type.descr)[:16]
    ids, keys = table.get("id", digests), np.strings.add(digests, method)
    rows = np.arange(digests.size)
    if top:
        rows = rows[np.isin(digests, read_columns(layout.ranking)["samples_digest"])]

    last = read_columns_if_sound(layout.estimates(shard)) or {}
    kept, others = _matched(last, keys, rows)
    wanted = dict(zip(keys[others].tolist(), ids[others].tolist(), strict=True))
    recalled, missing = _matched(journal.recall(layout, wanted, row_type), keys, others)
    parts = [kept, recalled]
    batches = _fit(shard, table, missing.tolist(), settings, threads, layout, run)
    for batch in progress(batches, f"Fitting {shard}", missing.size, size=len):
        done, fits = np.array(list(batch)), tabulate(list(batch.values()), settings)
        journal.record(layout, ids[done].tolist(), keys[done].tolist(), fits)
        parts.append(fits | {"row": done, "key": keys[done]})
    log.info("Shard %s: %d fitted, %d reused.", shard, missing.size, rows.size - missing.size)
    write_columns(layout.estimates(shard), stack(parts))
    return {"products": [layout.estimates(shard)], "fitted": missing.size}


def _matched(fits: Columns, keys: np.ndarray, rows: np.ndarray) -> tuple[Columns, np.ndarray]:
    """Return the fits that have the keys of these rows, and the rows that have none."""
    place_of = {key: place for place, key in enumerate(fits["key"].tolist())} if fits else {}
    places = np.array([place_of.get(key, -1) for key in keys[rows].tolist()], dtype=int)
    found = places >= 0
    return take(fits, places[found]) | {"row": rows[found]}, rows[~found]


def _fit(
    shard: str,
    table: Columns,
    rows: list[int],
    settings: FitSettings,
    threads: int,
    layout: Layout,
    run: Settings,
) -> Iterator[dict[int, Outcome]]:
    if not rows:
        return
    segments = segments_in_rows(table, rows, TrackStore(layout.tracks(shard)).read)
    with _client(run.compute.scheduler) as client:
        yield from fit_in_batches(segments, settings, threads, client)


def _client(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    from distributed import Client

    try:
        return Client(address, timeout=_CONNECT_SECONDS)
    except OSError as error:
        raise SpindownError(
            f"No dask scheduler answers at {address}. Start one, or unset compute.scheduler."
        ) from error
