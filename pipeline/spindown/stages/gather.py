"""Gather every shard's estimates into `segments.zarr` and `segments.csv`."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import xarray as xr

from spindown.files import remove
from spindown.readers.spool import discard_store_copies
from spindown.settings import Settings
from spindown.stages.comparison import compare_models, count_flags
from spindown.stages.core.counts import days_used
from spindown.stages.core.datasets import segments_dataset
from spindown.stages.core.ranking import no_segment_error
from spindown.stages.shard_files import read_counts
from spindown.stores.columns import Columns, read_columns, stack, take
from spindown.stores.layout import Layout
from spindown.stores.receipts import Facts, read_receipt
from spindown.stores.segments import write_segments


def gather_estimates(shards: list[str], threads: int, layout: Layout, run: Settings) -> Facts:
    """Replace the store and the table. Return their summary."""
    table, fits = _read_estimates(layout, shards)
    catalog = read_receipt(layout.catalog)
    if not table:
        raise no_segment_error(read_counts(layout), run)
    discard_store_copies(layout.spool)
    dataset, failures = segments_dataset(table, fits, run, catalog, catalog["shard_count"])
    with ThreadPoolExecutor(threads) as pool:  # Writing leaves Python free for the summary.
        written = pool.submit(write_segments, dataset, layout)
        summary = pool.submit(_summary, dataset)
    written.result()
    _remove_other_shards(layout, shards)
    return summary.result() | {"failures": failures, "settings_warning": run.fit.warning}


def _summary(dataset: xr.Dataset) -> Facts:
    return {
        "estimates_by_drifter": dict(sorted(Counter(dataset["id"].values).items())),
        "days": days_used(dataset),
        **_truth(dataset),
        "flags": count_flags(dataset),
        "comparison": compare_models(dataset),
    }


def _read_estimates(layout: Layout, shards: list[str]) -> tuple[Columns, Columns]:
    """Return the segments that were fitted, and row for row their fits."""
    tables, fits = [], []
    for shard in shards:
        if estimates := read_columns(layout.estimates(shard)):
            del estimates["key"]
            tables.append(take(read_columns(layout.shard_table(shard)), estimates.pop("row")))
            fits.append(estimates)
    return stack(tables), stack(fits)


def _truth(dataset: xr.Dataset) -> dict[str, Any]:
    """Say whether the data are simulated, and their timescale if they share one."""
    truths = np.unique(dataset["true_damping_timescale"].values)
    single = truths.size == 1 and np.isfinite(truths[0])
    return {
        "simulated": bool(np.isfinite(truths).any()),
        "true_damping_timescale": float(truths[0]) if single else None,
    }


def _remove_other_shards(layout: Layout, shards: list[str]) -> None:
    """Clear away what belongs to an earlier division of the drifters."""
    for folder in ("tracks", "work/*", "work/receipts/*"):
        for path in layout.root.glob(f"{folder}/[0-9][0-9][0-9]-of-[0-9][0-9][0-9]*"):
            if path.stem not in shards:
                remove(path)
