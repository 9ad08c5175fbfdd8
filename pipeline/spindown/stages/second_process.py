"""Sharing a job's work with one forked process."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

_MOST_WAITING = 14  # tasks, whose arguments take memory meanwhile


class Tasks:
    """Work for a second process, if there is one. This process helps when the other lags."""

    def __init__(self, pool: ProcessPoolExecutor | None) -> None:
        self._pool = pool
        self._futures: list[Future[Any]] = []
        self._waiting: dict[int, Callable[[], Any]] = {}

    def add(self, function: Callable[..., Any], *arguments: Any) -> None:
        task = partial(function, *arguments)
        self._waiting = {k: one for k, one in self._waiting.items() if not self._futures[k].done()}
        if self._pool and len(self._waiting) < _MOST_WAITING:
            self._waiting[len(self._futures)] = task
            self._futures.append(self._pool.submit(task))
        else:
            self._futures.append(_done_here(task))

    def results(self) -> list[Any]:
        """Return each task's result. This process does those not yet started, from the last."""
        while self._waiting:
            k, task = self._waiting.popitem()
            if self._futures[k].cancel():
                self._futures[k] = _done_here(task)
        return [future.result() for future in self._futures]


def _done_here(task: Callable[[], Any]) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(task())
    return future


@contextmanager
def shared_tasks(fork: bool) -> Iterator[Tasks]:
    """Yield a list of tasks. If `fork` is true, adding the first one starts a second process.

    A fork need not import anything again. It is safe on Linux, and before Zarr starts its threads.
    """
    if not (fork and sys.platform == "linux"):
        yield Tasks(None)
        return
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("fork"), _end_with_parent)
    try:
        yield Tasks(pool)
    finally:
        pool.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    """A pool's process would wait for work for ever if its parent were killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
