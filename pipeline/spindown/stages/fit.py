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
    chosen = read_columns(layout.ranking)["samples_digest"] if top else digests
    method = digest(settings.plain(), versions.FITTING)[:16]
    rows = np.flatnonzero(np.isin(digests, chosen)).tolist()
    keys = {row: f"{digests[row]}{method}" for row in rows}

    last = read_columns_if_sound(layout.estimates(shard)) or {}
    place_of = {key: place for place, key in enumerate(last["key"].tolist())} if last else {}
    kept = [row for row in rows if keys[row] in place_of]
    others = [row for row in rows if keys[row] not in place_of]
    outcomes = journal.recall(layout, {keys[row]: str(table["id"][row]) for row in others})
    missing = [row for row in others if keys[row] not in outcomes]
    fits = _fit(shard, table, missing, settings, threads, layout, run) if missing else ()
    for batch in progress(fits, f"Fitting {shard}", len(missing), size=len):
        journal.record(layout, [(str(table["id"][row]), keys[row], batch[row]) for row in batch])
        outcomes |= {keys[row]: outcome for row, outcome in batch.items()}
    log.info("Shard %s: %d fitted, %d reused.", shard, len(missing), len(rows) - len(missing))

    parts = []
    if kept:
        places = np.array([place_of[keys[row]] for row in kept])
        parts.append(take(last, places) | {"row": np.array(kept)})
    if others:
        new = tabulate([outcomes[keys[row]] for row in others], settings)
        parts.append(
            new | {"row": np.array(others), "key": np.array([keys[row] for row in others])}
        )
    write_columns(layout.estimates(shard), stack(parts))
    return {"products": [layout.estimates(shard)], "fitted": len(missing)}


def _fit(
    shard: str,
    table: Columns,
    rows: list[int],
    settings: FitSettings,
    threads: int,
    layout: Layout,
    run: Settings,
) -> Iterator[dict[int, Outcome]]:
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
