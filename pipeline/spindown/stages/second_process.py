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


class Tasks:
    """Work that a second process starts on at once, if there is one."""

    def __init__(self, pool: ProcessPoolExecutor | None) -> None:
        self._pool = pool
        self._tasks: list[tuple[Callable[[], Any], Future[Any] | None]] = []

    def add(self, function: Callable[..., Any], *arguments: Any) -> None:
        task = partial(function, *arguments)
        self._tasks.append((task, self._pool.submit(task) if self._pool else None))

    def results(self) -> list[Any]:
        """Return each task's result. This process does those not yet started, from the last."""
        futures = []
        while self._tasks:
            task, future = self._tasks.pop()  # So that its arguments are freed once it is done.
            if future is None or future.cancel():
                future = Future()
                future.set_result(task())
            futures.append(future)
        return [future.result() for future in reversed(futures)]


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
