"""Checksums of the compiled code on disk, since a damaged file would be loaded and run.

A function's `name` is the start of its files' names. The caller holds the lock on that name.
"""

import logging
from functools import cache
from pathlib import Path

from spindown.checksums import (
    DamagedError,
    check_inventory,
    read_checked_json,
    take_inventory,
    write_checked_json,
)

log = logging.getLogger(__name__)


@cache
def discard_if_damaged(folder: Path, name: str) -> None:
    """Delete a function's code unless it is as it was recorded. A process checks once."""
    record = folder / f"{name}.json"
    try:
        if record.exists():
            check_inventory(folder, read_checked_json(record))
    except DamagedError as damage:
        if files := _files(folder, name):
            log.warning(damage.notice)
        for path in (*files, record):
            path.unlink()


def record_code(folder: Path, name: str) -> None:
    """Note the checksums of a function's code, after some of it has been compiled."""
    write_checked_json(folder / f"{name}.json", take_inventory(folder, _files(folder, name)))


def _files(folder: Path, name: str) -> list[Path]:
    return sorted(folder.glob(f"{name}-*.nb[ci]"))
