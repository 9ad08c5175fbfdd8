"""Progress of long stages, in lines that suit a terminal shared by several jobs, and a log."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

_SECONDS_BETWEEN_LINES = 10.0


def progress(
    items: Iterable[Item],
    label: str,
    total: int | None = None,
    size: Callable[[Item], int] = lambda item: 1,
) -> Iterator[Item]:
    """Yield `items`, logging their summed `size`, the rate and the time left every few seconds."""
    started = reported = time.monotonic()
    done = 0
    for item in items:
        yield item
        done += size(item)
        if (now := time.monotonic()) - reported > _SECONDS_BETWEEN_LINES:
            reported = now
            meter = tqdm.format_meter(done, total, now - started, ncols=88, prefix=label)
            logging.getLogger(__name__).info(meter)
