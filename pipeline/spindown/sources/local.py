"""Listing the drifters in a file, a folder or a store on disk."""

import difflib
import logging
import os
from collections.abc import Iterator
from pathlib import Path

from spindown.archive.selection import NOT_SELECTED, choose
from spindown.errors import SpindownError, UnreadableError
from spindown.progress import progress
from spindown.readers.catalog import Catalog, Entry, SetAside
from spindown.readers.formats import KNOWN_FILES, Format, format_of, read_file
from spindown.readers.gdp.netcdf import id_in_name
from spindown.readers.gdp.zarr import RaggedStore
from spindown.readers.paths import find_files, fingerprint, is_results, stamp
from spindown.readers.spool import Spool
from spindown.settings.download import REMOTE_SOURCES
from spindown.settings.reading import ReadSettings
from spindown.settings.selection import SelectSettings
from spindown.tracks.track import Track

log = logging.getLogger(__name__)


def survey_local(source: str, spool: Spool, select: SelectSettings, read: ReadSettings) -> Catalog:
    """List every record under a path. An id may still occur more than once."""
    root = _existing(source)
    catalog = Catalog([])
    unknown: list[str] = []
    archive_folders: set[Path] = set()
    for path in progress(list(find_files(root)), "Looking at files"):
        try:
            kind = _format(path, archive_folders)
            if kind is Format.UNKNOWN:
                unknown.append(str(path.relative_to(root if root.is_dir() else root.parent)))
            elif kind is not Format.GDP_DIRECTORY:
                catalog.extend(_records(path, kind, spool, select, read))
        except UnreadableError as error:
            catalog.faults.append(SetAside(path.name, "unreadable", str(error)))
    if unknown:
        catalog.changes["files_of_unknown_format"] = len(unknown)
        shown = ", ".join(unknown[:10]) + (", ..." if len(unknown) > 10 else "")
        log.warning("Passed over %d file(s) of no known format: %s", len(unknown), shown)
    if not (catalog.entries or catalog.set_aside or catalog.faults):
        raise SpindownError(f"{root} holds no drifters. Spindown reads {KNOWN_FILES}.")
    return catalog


def _existing(source: str) -> Path:
    root = Path(source).expanduser().absolute()
    if is_results(root):
        raise SpindownError(f"{root} holds results. Keep them apart from the source's own files.")
    if root.exists():
        return root
    names = ("demo", *REMOTE_SOURCES)
    advice = f"Give a path, or one of {', '.join(names)}."
    if "://" in source:
        advice = f"For a mirror, give the address as url, and one of {', '.join(names[1:])}."
    elif close := difflib.get_close_matches(source.lower(), names, n=1):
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


def _records(
    path: Path, kind: Format, spool: Spool, select: SelectSettings, read: ReadSettings
) -> Catalog:
    if kind is Format.GDP_NETCDF and (id := id_in_name(path.name)):
        return Catalog([Entry(id, stamp(path), str(path))])
    if kind is Format.GDP_ZARR:
        return _ragged_records(path, spool, select)
    key = [str(path), fingerprint(path), read.plain()]
    return spool.fill(key, lambda: _at_least_one(path, read), str(path))


def _at_least_one(path: Path, read: ReadSettings) -> Iterator[Track]:
    tracks = read_file(path, read)
    if (first := next(tracks, None)) is None:
        raise UnreadableError(f"{path}: it holds no drifter")
    yield first
    yield from tracks


def _ragged_records(path: Path, spool: Spool, select: SelectSettings) -> Catalog:
    """Spool only the drifters that the selection can keep: the store may be the whole archive."""
    store = RaggedStore(path)
    chosen = choose(store.ids, select)
    indices = [traj for traj, id in enumerate(store.ids) if id in chosen]
    catalog = spool.fill(
        [str(path), fingerprint(path), indices], lambda: store.tracks(indices), str(path)
    )
    catalog.set_aside.extend(SetAside(id, NOT_SELECTED) for id in set(store.ids) - chosen)
    return catalog
