"""Checksums of the compiled code on disk, since a damaged file would be loaded and run.

The caller holds the lock on the folder.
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
def discard_if_damaged(folder: Path, edition: str) -> None:
    """Delete an edition's code unless it is as it was recorded. A process checks once."""
    record = folder / f"{edition}.json"
    try:
        if record.exists():
            check_inventory(folder, read_checked_json(record))
    except DamagedError as damage:
        if files := _files(folder, edition):
            log.warning(damage.notice)
        for path in (*files, record):
            path.unlink()


def record_code(folder: Path, edition: str) -> None:
    """Note the checksums of an edition's code, after some of it has been compiled."""
    write_checked_json(folder / f"{edition}.json", take_inventory(folder, _files(folder, edition)))


def _files(folder: Path, edition: str) -> list[Path]:
    return sorted(folder.glob(f"*_{edition}-*.nb[ci]"))
