"""Telling whether a file is still as it was written.

The checksums guard against accidents, such as a purge of old files, a full disk or a slip in an
editor. They are CRC-32, which is quick enough to apply to gigabytes at every run.
"""

import json
import logging
import os
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from spindown.errors import SpindownError
from spindown.files import read_json, written_aside

log = logging.getLogger(__name__)

Inventory: TypeAlias = dict[str, list[str]]
"""By each file's relative path: its checksum, and optionally its stamp when that was taken."""

ABSENT = "absent"  # The stamp of a file that is not there.

_KEY = "checksum"
_LIST = ".checksums.json"
_BLOCK = 2**20  # bytes
# Snakemake puts this in every folder that is a rule's output.
_NOT_OURS = ".snakemake_timestamp"


class DamagedError(SpindownError):
    """A file that Spindown wrote is missing, or has changed since."""

    def __init__(self, path: Path | str, state: str = "is damaged") -> None:
        super().__init__(path, state)
        self.path, self.finding = path, f"{path} {state}"

    def __str__(self) -> str:
        return f"{self.finding}. Run the workflow again, which makes it anew."

    def show_to_next_run(self) -> None:
        """Change the file's stamp, which a fault of the disk itself leaves as it was."""
        with suppress(OSError):
            os.utime(self.path)

    @property
    def notice(self) -> str:
        """The line to show when the file is about to be replaced."""
        return f"WARNING: {self.finding}, and will be made again."


def text_checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"


def stamp(file: Path | str) -> str:
    """Return a file's size and times, which spare reading a file that nothing has written to.

    A program can put the time of modification back, but not the time of the last change of status.
    """
    try:
        status = os.stat(file)  # noqa: PTH116 (quicker than making a Path)
    except OSError:
        return ABSENT
    return f"{status.st_size}-{status.st_mtime_ns}-{status.st_ctime_ns}"


def take_inventory(root: Path, paths: Iterable[Path], *, stamped: bool = True) -> Inventory:
    """Return the inventory of some files under `root`, and of all files in some folders."""
    inventory = {}
    for path in paths:
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if file.name != _NOT_OURS and not file.is_dir():
                stamps = [stamp(file)] if stamped else []
                inventory[file.relative_to(root).as_posix()] = [_file_checksum(file), *stamps]
    return inventory


def check_inventory(root: Path, inventory: Inventory) -> None:
    """Raise DamagedError at the first file that is not as it was."""
    for name, (checksum, *stamps) in inventory.items():
        file = root / name
        try:
            if stamp(file) not in stamps and _file_checksum(file) != checksum:
                raise DamagedError(file)
        except OSError as error:
            raise unreadable(file, error) from error


def list_as_written(folder: Path) -> None:
    """Leave the inventory of a finished folder in it, as a hidden file."""
    write_checked_json(folder / _LIST, take_inventory(folder, [folder], stamped=False))


def holds_as_written(folder: Path) -> bool:
    """Tell whether a folder holds what `list_as_written` saw. Warn of one that is damaged."""
    try:
        check_inventory(folder, read_checked_json(folder / _LIST))
    except DamagedError as damage:
        if folder.exists():
            log.warning(damage.notice)
        return False
    return True


def unreadable(path: Path, error: OSError) -> DamagedError:
    """Describe a file of ours that cannot be opened."""
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return DamagedError(path, "is missing")
    return DamagedError(path, f"cannot be read ({error.strerror})")


def write_checked_json(path: Path, content: Mapping[str, Any]) -> None:
    """Replace `path` with a JSON object that ends with its own checksum."""
    text = json.dumps({**content, _KEY: text_checksum(json.dumps(content))})
    with written_aside(path) as aside:
        aside.write_text(text, encoding="utf-8")  # Indenting would take ten times as long.


def read_checked_json(path: Path, older: str | None = None) -> dict[str, Any]:
    """Return what `write_checked_json` wrote, or raise DamagedError.

    Parameters
    ----------
    older
        Releases before 0.3 wrote no checksum. A file without one is accepted if it has this key.
    """
    try:
        content = read_json(path)
    except OSError as error:
        raise unreadable(path, error) from error
    except ValueError as error:
        raise DamagedError(path) from error
    if isinstance(content, dict):
        written = content.pop(_KEY, None)
        if older in content if written is None else written == text_checksum(json.dumps(content)):
            return content
    raise DamagedError(path)


def _file_checksum(path: Path) -> str:
    size = crc = 0
    with path.open("rb", buffering=0) as file:
        while block := file.read(_BLOCK):
            size, crc = size + len(block), zlib.crc32(block, crc)
    return f"{size}-{crc:08x}"
