"""Fit one shard's segments, but for those whose fits are on record."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from spindown.digest import digest
from spindown.fit.outcomes import tabulate
from spindown.progress import progress
from spindown.settings import Settings
from spindown.settings.fitting import FitSettings
from spindown.stages import versions
from spindown.stores import journal
from spindown.stores.columns import Columns, read_columns, take, write_columns
from spindown.stores.layout import Layout
from spindown.stores.receipts import write_receipt
from spindown.tracks.segments import Segment, bridged, excerpt

log = logging.getLogger(__name__)

_SEGMENTS_PER_TASK = 32


def fit_shard(
    shard: str,
    table: Path,
    ranking: list[Path],
    estimates: Path,
    receipt: Path,
    settings: FitSettings,
    threads: int,
    run: Settings,
) -> None:
    """Write the estimates for a shard's segments: those in `ranking` if one is given."""
    layout = Layout(run.results)
    segments = read_columns(table)
    if segments and ranking:
        chosen = read_columns(ranking[0])["samples_digest"]
        segments = take(segments, np.isin(segments["samples_digest"], chosen))
    if not segments or not segments["id"].size:
        write_columns(estimates, {})
        write_receipt(receipt, layout, fitted=0)
        return

    method = digest(settings.plain(), versions.FITTING)
    ids = segments["id"].tolist()
    keys = [digest(samples, method) for samples in segments["samples_digest"].tolist()]
    outcomes = journal.recall(layout, dict(zip(keys, ids, strict=True)))
    missing = [row for row, key in enumerate(keys) if key not in outcomes]
    if missing:
        from spindown.stages.scheduling import fit_tasks  # Brings in dask and Numba.

        tasks = list(_tasks(layout.tracks(shard), segments, missing))
        finished = fit_tasks(tasks, settings, threads, run.compute.scheduler, layout.work)
        for results in progress(finished, f"Fitting {shard}", len(tasks)):
            journal.record(layout, [(ids[row], keys[row], one) for row, one in results.items()])
            outcomes |= {keys[row]: outcome for row, outcome in results.items()}
    log.info("Shard %s: %d fitted, %d reused.", shard, len(missing), len(keys) - len(missing))
    fits = tabulate([outcomes[key] for key in keys], settings)
    write_columns(estimates, {"samples_digest": segments["samples_digest"]} | fits)
    write_receipt(receipt, layout, fitted=len(missing))


def _tasks(store: Path, segments: Columns, rows: list[int]) -> Iterator[dict[int, Segment]]:
    """Yield the samples of these rows in batches, each segment under its row."""
    from spindown.stores.tracks import TrackStore  # Brings in Zarr.

    rows_of = defaultdict(list)
    for row in rows:
        rows_of[str(segments["id"][row])].append(row)
    task = {}
    for track in map(bridged, TrackStore(store).read(rows_of)):
        for row in rows_of[track.id]:
            start = int(segments["start_sample"][row])
            task[row] = excerpt(track, start, start + int(segments["n_samples"][row]))
            if len(task) == _SEGMENTS_PER_TASK:
                yield task
                task = {}
    if task:
        yield task
