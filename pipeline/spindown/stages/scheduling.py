"""Running batches of fits with dask: on this job's threads, or on a cluster."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

import dask
import numpy as np
from filelock import FileLock

from spindown.errors import SpindownError
from spindown.fit.outcomes import Outcome, outcome_of
from spindown.fit.segment import fit_segment
from spindown.settings.fitting import FitSettings
from spindown.tracks.segments import Segment

log = logging.getLogger(__name__)

Task = dict[int, Segment]

_TASKS_PER_THREAD = 4
_CONNECT_SECONDS = 30


def compile_fit() -> None:
    """Fill Numba's cache, by fitting an oscillation in noise, with and without a hole.

    Code fresh from the compiler may round differently from the same code loaded from the cache.
    Compiling in a process of its own keeps all fits alike to the last bit.
    """
    log.info("Preparing the fit. The first time, compiling it takes about half a minute.")
    noise = np.random.default_rng(0).standard_normal(2 * 720).view(np.complex128)
    velocity = noise + np.exp(-2j * np.pi * np.arange(720) / 12)  # Without a peak, no interval.
    fit_segment(velocity, 30.0)
    velocity[100:120] = np.nan
    fit_segment(velocity, 30.0)


def fit_tasks(
    tasks: Sequence[Task], settings: FitSettings, threads: int, scheduler: str | None, work: Path
) -> Iterator[dict[int, Outcome]]:
    """Yield each task's outcomes, in any order, soon after it is done."""
    if scheduler:
        yield from _on_cluster(tasks, settings, scheduler)
        return
    # On a node whose processor needs code of its own, one job compiles while the others wait.
    with FileLock(work / "compile.lock"):
        outcome_of(next(iter(tasks[0].values())), settings)
    wave = _TASKS_PER_THREAD * threads
    for first in range(0, len(tasks), wave):
        calls = [dask.delayed(_Batch(task, settings))() for task in tasks[first : first + wave]]
        kind = "threads" if threads > 1 else "synchronous"
        yield from dask.compute(*calls, scheduler=kind, num_workers=threads)


def _on_cluster(
    tasks: Sequence[Task], settings: FitSettings, address: str
) -> Iterator[dict[int, Outcome]]:
    """Submit every task. The scheduler runs those of a lost worker again elsewhere."""
    from distributed import Client, as_completed

    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except OSError as error:
        raise SpindownError(
            f"No dask scheduler answers at {address}. Start one, or unset compute.scheduler."
        ) from error
    with client:
        futures = [client.submit(_Batch(task, settings), pure=False) for task in tasks]
        for future in as_completed(futures):
            yield future.result()


class _Batch:
    """A task as one callable, so that dask does not search its arrays for graph keys."""

    def __init__(self, task: Task, settings: FitSettings) -> None:
        self.task, self.settings, self.__name__ = task, settings, "fit"

    def __call__(self) -> dict[int, Outcome]:
        return {row: outcome_of(segment, self.settings) for row, segment in self.task.items()}
