"""The Datasets of the estimates and of the atlas, with the record of where they came from."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from spindown.errors import SpindownError
from spindown.settings import Settings
from spindown.settings.provenance import settings_on_record
from spindown.settings.reporting import AtlasSettings
from spindown.stages.core.ranking import rank_order
from spindown.stores.columns import Columns
from spindown.stores.segments import segment_dataset


def segments_dataset(
    table: Columns, fits: Columns, settings: Settings, source: Mapping[str, Any], shards: int = 1
) -> tuple[xr.Dataset, list[dict[str, Any]]]:
    """Return the estimates in rank order, and the segments whose fit failed.

    Parameters
    ----------
    table, fits
        Segments, and row for row their outcomes as `tabulate` gives them. Both are emptied, so
        that a large run's estimates are in memory only once.
    source
        As `describe_source` gives it.
    shards
        Among how many stores the tracks are divided.
    """
    order = rank_order(table, settings.top)
    failed = (fits["failure"] != "")[order]
    failures = [
        {
            "name": str(table["id"][row]),
            "start_sample": int(table["start_sample"][row]),
            "detail": str(fits["failure"][row]),
        }
        for row in order[failed]
    ]
    if failed.all():
        first = failures[0]
        raise SpindownError(
            f"All {failed.size} fits failed. That of drifter {first['name']}: {first['detail']}"
        )
    del fits["failure"]
    kept = order[~failed]
    table, fits = ({name: one.pop(name)[kept] for name in list(one)} for one in (table, fits))
    table["rank"] = np.flatnonzero(~failed) + 1
    origin = {"source": source["source"], "shard_count": shards}
    return segment_dataset(table, fits, settings_on_record(settings), origin), failures


def atlas_dataset(segments: xr.Dataset, settings: AtlasSettings, threads: int = 1) -> xr.Dataset:
    """Return the atlas of these estimates."""
    from spindown.atlas.build import build_atlas  # Slow to import.

    atlas = build_atlas(segments, settings, threads)
    origin = segments.attrs
    simulated = bool(np.isfinite(segments["true_damping_timescale"]).any())
    return atlas.assign_attrs(
        title=f"Atlas of inertial damping from {'simulated ' * simulated}drifters",
        source=origin["source"],
        references=origin["references"],
        settings=json.dumps(json.loads(origin["settings"]) | {"atlas": settings.plain()}),
    )
