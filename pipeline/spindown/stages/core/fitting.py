"""Fitting many segments with dask: on this process's threads, or on a cluster."""

from __future__ import annotations

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING

from spindown import __version__
from spindown.errors import SpindownError
from spindown.fit.outcomes import Outcome, outcomes_of
from spindown.settings.fitting import FitSettings
from spindown.stages import versions
from spindown.stores.columns import Columns
from spindown.tracks.segments import Segment, bridged, excerpt
from spindown.tracks.track import GriddedTrack

if TYPE_CHECKING:
    from distributed import Client, Future

log = logging.getLogger(__name__)

SEGMENTS_PER_BATCH = 32
_BATCHES_PER_THREAD = 4
_SECONDS_BETWEEN_CHECKS = 2
_SECONDS_BETWEEN_WARNINGS = 60


def segments_in_rows(
    table: Columns, rows: Iterable[int], read: Callable[[Iterable[str]], Iterable[GriddedTrack]]
) -> Iterator[tuple[int, Segment]]:
    """Yield these rows of a table of segments, each with its samples. `read` finds ids' tracks."""
    rows_of = defaultdict(list)
    for row in rows:
        rows_of[str(table["id"][row])].append(row)
    for track in map(bridged, read(rows_of)):
        for row in rows_of[track.id]:
            start = int(table["start_sample"][row])
            yield row, excerpt(track, start, start + int(table["n_samples"][row]))


def fit_in_batches(
    segments: Iterable[tuple[int, Segment]],
    settings: FitSettings,
    threads: int = 1,
    client: Client | None = None,
) -> Iterator[dict[int, Outcome]]:
    """Yield the outcomes of numbered segments, a batch at a time and in any order.

    The fits run on the cluster of `client` if there is one, and otherwise on `threads` threads.
    Only a few batches are drawn from `segments` ahead of those that are done.
    """
    waiting = iter(segments)
    parts = iter(lambda: dict(islice(waiting, SEGMENTS_PER_BATCH)), {})
    batches = (_Batch(part, settings) for part in parts)
    if client is not None:
        return _on_cluster(batches, client)
    # One thread needs no scheduler, and importing dask would double a short job's time.
    return _on_threads(batches, threads) if threads > 1 else (batch() for batch in batches)


class _Batch:
    """Some fits as one callable, so that dask does not search their arrays for graph keys."""

    def __init__(self, segments: dict[int, Segment], settings: FitSettings) -> None:
        self.segments, self.settings, self.__name__ = segments, settings, "fit"
        self.release = _release()

    def __call__(self) -> dict[int, Outcome]:
        if self.release != _release():
            raise SpindownError(
                f"A dask worker has Spindown {_release()}, but this run has {self.release}. "
                "Install the same release on every worker."
            )
        outcomes = outcomes_of(list(self.segments.values()), self.settings)
        return dict(zip(self.segments, outcomes, strict=True))


def _release() -> str:
    return f"{__version__} (fitting method {versions.FITTING})"


def _on_threads(batches: Iterator[_Batch], threads: int) -> Iterator[dict[int, Outcome]]:
    import dask

    while some := list(islice(batches, _BATCHES_PER_THREAD * threads)):
        if len(some) == 1:  # dask would first import `distributed`, which takes longer than this.
            yield some[0]()
        else:
            calls = [dask.delayed(one)() for one in some]
            yield from dask.compute(*calls, scheduler="threads", num_workers=threads)


def _on_cluster(batches: Iterator[_Batch], client: Client) -> Iterator[dict[int, Outcome]]:
    """Keep the workers busy. The scheduler runs the batches of a lost worker again elsewhere."""
    from distributed import wait

    running: set[Future] = set()
    next_warning = time.monotonic() + _SECONDS_BETWEEN_CHECKS
    while True:
        threads = sum(client.nthreads().values())
        room = max(0, _BATCHES_PER_THREAD * max(threads, 1) - len(running))
        running |= {client.submit(batch, pure=False) for batch in islice(batches, room)}
        if not running:
            return
        if not threads and time.monotonic() > next_warning:
            next_warning = time.monotonic() + _SECONDS_BETWEEN_WARNINGS
            log.warning(
                "Waiting for a worker: the dask scheduler has none. Start one with "
                "`dask worker %s`.",
                client.scheduler.address,
            )
        with suppress(TimeoutError):
            done, running = wait(running, _SECONDS_BETWEEN_CHECKS, "FIRST_COMPLETED")
            yield from map(_result, done)


def _result(future: Future) -> dict[int, Outcome]:
    try:
        return future.result()
    except (ImportError, AttributeError, RuntimeError) as error:  # It could not be unpickled.
        raise SpindownError(
            f"The dask cluster cannot run the fits: {error}\n"
            f"Its scheduler and every worker need Spindown {__version__}."
        ) from error
