"""Gather every shard's estimates into `segments.zarr` and `segments.csv`."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spindown.errors import SpindownError
from spindown.files import read_json, remove
from spindown.settings import Settings
from spindown.stages.comparison import compare_models, count_flags
from spindown.stores.columns import Columns, read_columns, read_stacked, take
from spindown.stores.layout import Layout
from spindown.stores.receipts import write_receipt
from spindown.stores.segments import segment_dataset, write_segments


def gather_estimates(
    ranking: Path, estimates: list[Path], receipt: Path, settings: dict[str, Any], run: Settings
) -> None:
    """Write the stores. `settings` are those that bear on the estimates, for the record."""
    layout = Layout(run.results)
    catalog = read_json(layout.catalog)
    segments = read_columns(ranking)
    fits = _matched(read_stacked(estimates), segments)
    failed = fits["failure"] != ""
    failures = [
        {"name": str(id), "start_sample": int(start), "detail": str(cause)}
        for id, start, cause in zip(
            segments["id"][failed],
            segments["start_sample"][failed],
            fits["failure"][failed],
            strict=True,
        )
    ]
    if failed.all():
        first = failures[0]
        raise SpindownError(
            f"All {failed.size} fits failed. That of drifter {first['name']}: {first['detail']}"
        )
    dataset = segment_dataset(take(segments, ~failed), take(fits, ~failed), settings, catalog)
    write_segments(dataset, layout)
    _remove_other_shards(layout, set(catalog["shards"]))
    write_receipt(
        receipt,
        layout,
        [layout.segments, layout.table],
        ranked=int(failed.size),
        failures=failures,
        ids=sorted(set(dataset["id"].values)),
        **_truth(dataset),
        flags=count_flags(dataset),
        comparison=compare_models(dataset),
    )


def _matched(fits: Columns, segments: Columns) -> Columns:
    """Return the row of `fits` for each segment."""
    order = np.argsort(fits["samples_digest"])
    places = np.searchsorted(fits["samples_digest"], segments["samples_digest"], sorter=order)
    return take(fits, order[places])


def _truth(dataset: xr.Dataset) -> dict[str, Any]:
    """Say whether the data are simulated, and their timescale if they share one."""
    truths = np.unique(dataset["true_damping_timescale"].values)
    single = truths.size == 1 and np.isfinite(truths[0])
    return {
        "simulated": bool(np.isfinite(truths).any()),
        "true_damping_timescale": float(truths[0]) if single else None,
    }


def _remove_other_shards(layout: Layout, shards: set[str]) -> None:
    """Clear away what belongs to an earlier division of the drifters."""
    for folder in (layout.receipts, layout.work / "entries", layout.root / "tracks"):
        for path in folder.glob("[0-9][0-9][0-9]-of-[0-9][0-9][0-9]*"):
            if path.stem not in shards:
                remove(path)
