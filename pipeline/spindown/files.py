"""Writing files and folders so that a reader, or a crash, never meets half of one."""

import ctypes
import errno
import json
import logging
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

log = logging.getLogger(__name__)

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_AT_FDCWD = -100
_RENAME_EXCHANGE = 2  # The same flag on Linux and macOS.


@contextmanager
def written_aside(target: Path) -> Iterator[Path]:
    """Yield a hidden path beside `target`; what is written there replaces it on success.

    The path may become a file or a folder. Leftovers of an earlier, killed attempt are removed,
    so one target must have one writer at a time.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    aside = target.with_name(f".{target.name}.part")
    remove(aside)
    try:
        with naming(target):
            yield aside
        if aside.is_dir() and target.exists():
            _exchange(aside, target)
        else:
            aside.replace(target)
        remove(_parked(target))
    finally:
        remove(aside)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Add `path` to an error of the system that names no file, as that of a full disk does not."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename is None:
            error.filename = str(path)
        raise


@contextmanager
def locked(path: Path, *, wait: bool = True) -> Iterator[None]:
    """Hold a lock that ends with the process. Where the file system has none, warn and go on.

    Unless it is to `wait`, it raises TimeoutError if another process has the lock.
    """
    from filelock import FileLock

    # The library's own fallback is a file that stays locked after a crash.
    lock = FileLock(path, blocking=wait, thread_local=False, fallback_to_soft=False)
    try:
        lock.acquire()
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        _warn_of_no_locks(path.parent)
    try:
        yield
    finally:
        lock.release()


@cache
def _warn_of_no_locks(folder: Path) -> None:
    log.warning("WARNING: %s cannot be locked, so do not let two runs use it at once.", folder)


def write_json(path: Path, content: Any) -> None:
    """Replace `path` with strict JSON."""
    with written_aside(path) as aside:
        text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
        aside.write_text(text + "\n", encoding="utf-8")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _exchange(first: Path, second: Path) -> None:
    """Put one folder in another's place: in one step if the file system can, else in two."""
    names = os.fsencode(first), os.fsencode(second)
    libc = None if sys.platform == "win32" else ctypes.CDLL(None)
    if rename := getattr(libc, "renameat2", None):
        if rename(_AT_FDCWD, names[0], _AT_FDCWD, names[1], _RENAME_EXCHANGE) == 0:
            return
    elif (rename := getattr(libc, "renamex_np", None)) and rename(*names, _RENAME_EXCHANGE) == 0:
        return
    parked = _parked(second)
    remove(parked)
    second.rename(parked)
    first.rename(second)


def _parked(target: Path) -> Path:
    """Return where the old folder lies between two renames, or after a kill between them."""
    return target.with_name(f".{target.name}.old")
