"""Choosing the files to read under a path, and the format of each."""

import difflib
import logging
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from spindown.errors import SpindownError, UnreadableError
from spindown.progress import progress
from spindown.readers.catalog import UNREADABLE, SetAside
from spindown.readers.errors import NoFixesError
from spindown.readers.formats import KNOWN_FILES, Format, format_of
from spindown.readers.gdp.netcdf import id_in_name
from spindown.readers.paths import find_files, is_results
from spindown.readers.warnings import each_warning_once
from spindown.settings.download import REMOTE_SOURCES, without_secret

log = logging.getLogger(__name__)

Content = TypeVar("Content")

_SHOWN = 10


@dataclass(frozen=True)
class SourceFiles:
    """The files and stores under a path, in order of name.

    Attributes
    ----------
    readable
        Those to give to `read_file`, with their formats.
    unknown
        Those of no known format; after `read_each`, also those that hold no fixes, like a README.
    faults
        Those that could not be opened; after `read_each`, also those that could not be read.
    """

    root: Path
    readable: dict[Path, Format] = field(default_factory=dict)
    unknown: list[Path] = field(default_factory=list)
    faults: list[SetAside] = field(default_factory=list)

    def read_each(self, read: Callable[[Path, Format], Content]) -> list[Content]:
        """Return what `read` makes of each file that it can read, and record the others.

        Raises
        ------
        SpindownError
            If every file is passed over.
        """
        contents, passed_over = [], []
        with each_warning_once():
            for path, kind in progress(self.readable.items(), "Reading files", len(self.readable)):
                try:
                    contents.append(read(path, kind))
                except UnreadableError as error:
                    if isinstance(error, NoFixesError) and path != self.root:
                        self.unknown.append(path)
                        passed_over.append(str(error))
                    else:
                        self.faults.append(SetAside(path.name, UNREADABLE, str(error)))
        for message in passed_over[:_SHOWN]:
            log.warning("Passed over %s", message)
        if not (contents or self.faults):
            raise SpindownError(f"{self.root} holds no drifters. {passed_over[0]}")
        return contents


def choose_files(source: str | Path) -> SourceFiles:
    """Sort out what is at or under a path, writing nothing.

    Raises
    ------
    SpindownError
        If the path does not exist, or holds no file of a known format.
    """
    root = _existing(str(source))
    files = SourceFiles(root)
    archive_folders: set[Path] = set()
    for path in progress(list(find_files(root)), "Looking at files"):
        try:
            kind = _format(path, archive_folders)
        except UnreadableError as error:
            files.faults.append(SetAside(path.name, UNREADABLE, str(error)))
            continue
        if kind is Format.UNKNOWN:
            files.unknown.append(path)
        elif kind is not Format.GDP_DIRECTORY:
            files.readable[path] = kind
    if files.unknown:
        names = [str(path.relative_to(root.parent)) for path in files.unknown[:_SHOWN]]
        shown = ", ".join(names) + (", ..." if len(files.unknown) > _SHOWN else "")
        log.warning("Passed over %d file(s) of no known format: %s", len(files.unknown), shown)
    if not (files.readable or files.faults):
        raise SpindownError(f"{root} holds no drifters. Spindown reads {KNOWN_FILES}.")
    return files


def _existing(source: str) -> Path:
    root = Path(source).expanduser().absolute()
    if is_results(root):
        raise SpindownError(f"{root} holds results. Keep them apart from the source's own files.")
    if root.exists():
        return root
    if "://" in source:
        raise SpindownError(
            f"source={without_secret(source)} is no source's name and no path. "
            f"For a mirror, give the address as url, and one of {', '.join(REMOTE_SOURCES)}."
        )
    names = ("demo", *REMOTE_SOURCES)
    advice = f"Give a path, or one of {', '.join(names)}."
    if close := difflib.get_close_matches(source.lower(), names, n=1):
        advice = f"Did you mean {close[0]}? {advice}"
    raise SpindownError(f"source={source} is no source's name, and {root} does not exist. {advice}")


def _format(path: Path, archive_folders: set[Path]) -> Format:
    """Tell a file's format.

    Anyone might use v2.00's names, `drifter_{id}.nc`. Such files are opened until one in their
    folder proves to be the archive's, and its thousands of neighbours are then taken on trust.
    """
    if path.is_dir() and not os.access(path, os.R_OK | os.X_OK):
        raise UnreadableError(f"{path}: no permission to read this folder")
    if not id_in_name(path.name):
        return format_of(path)
    kind = Format.GDP_NETCDF if path.parent in archive_folders else format_of(path)
    if kind is Format.GDP_NETCDF and path.name.count("_") == 1:
        archive_folders.add(path.parent)
    return kind
