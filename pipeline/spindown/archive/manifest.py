"""The record of which files a cache holds, kept so that a crash at any moment loses none."""

import hashlib
import json
import logging
import os
import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path

from spindown.checksums import DamagedError, stamp
from spindown.files import written_aside

log = logging.getLogger(__name__)

_SHOWN = 10


class Status(IntEnum):
    """How far a cached file can be trusted. The values are part of the cache's format."""

    CURRENT = 0
    UNCONFIRMED = 1  # The server is to be asked about it. Until it answers, the file may be used.
    SUSPECT = 2  # Likewise, but the file must not be used.


@dataclass(frozen=True)
class Record:
    """One file that was downloaded whole, and checked.

    Attributes
    ----------
    version
        A digest of its content.
    stamp
        Its size and times on our disk.
    validators
        The server's headers for it that change when it does; empty if there are none to trust.
    listed
        What the server's listing said of it, if that can be trusted to change when it does.
    standing
        Its `Status`.
    """

    name: str
    version: str
    stamp: str
    validators: dict[str, str]
    listed: str | None = None
    standing: int = Status.CURRENT


class Manifest:
    """Records in a file of JSON lines, to which threads append. A name's last line counts."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._path = folder / "ledger.jsonl"
        self._lock = threading.Lock()
        self._records: dict[str, Record] = {}
        self._verified: set[str] = set()
        self.damaged: dict[str, DamagedError] = {}  # Found in this run, and not yet replaced.
        lines = self._path.read_bytes().split(b"\n") if self._path.exists() else []
        for line in lines:
            with suppress(ValueError, TypeError):  # A line cut off by a crash or a full disk.
                record = Record(**json.loads(line))
                self._records[record.name] = record
        if len(lines) > 1.5 * len(self._records) + 1:
            with written_aside(self._path) as aside:
                aside.write_bytes(_lines(self._records.values()))

    def names(self) -> list[str]:
        return list(self._records)

    def path(self, name: str) -> str:
        """Return where a file is, as text: making a `Path` for each would slow a refresh."""
        return os.path.join(self._folder, name)  # noqa: PTH118

    def get(self, name: str) -> Record | None:
        """Return a file's record if the file is as it was downloaded."""
        if name in self.damaged:
            return None
        record = self._records.get(name)
        if record and (name in self._verified or record.stamp == stamp(self.path(name))):
            self._verified.add(name)
            return record
        path = self._folder / name
        if record and path.is_file() and content_version(path) == record.version:
            self.put([replace(record, stamp=stamp(path))])  # The cache has been copied.
            return self._records[name]
        if record:
            self._report(name, "is damaged" if path.exists() else "is missing")
        elif path.exists():
            self._report(name, f"is not on record in {self._path.name}")
        return None

    def _report(self, name: str, state: str) -> None:
        """Name the first few files on the terminal, and the rest in the log."""
        damage = self.damaged[name] = DamagedError(self.path(name), state)
        log.log(logging.WARNING if len(self.damaged) <= _SHOWN else logging.DEBUG, damage.notice)

    def put(self, records: list[Record]) -> None:
        if not records:
            return
        with self._lock, self._path.open("ab") as file:
            file.write(_lines(records))
            for record in records:
                self._records[record.name] = record
                self.damaged.pop(record.name, None)


def content_version(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def _lines(records: Iterable[Record]) -> bytes:
    """Each line starts with its line break, which parts it from a cut-off one before it."""
    return "".join("\n" + json.dumps(vars(record)) for record in records).encode()
