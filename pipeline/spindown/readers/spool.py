"""Drifters copied out of files that hold many, so that any job can read any of them at once.

A spool file is a run of records, with a JSON index beside it that holds its checksum. A record is
a line of JSON followed by the bytes of the arrays that the line describes.
"""

import json
import logging
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from io import BufferedIOBase
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias

import numpy as np

from spindown import __version__
from spindown.arrays import Floats
from spindown.checksums import (
    DamagedError,
    check_inventory,
    read_checked_json,
    take_inventory,
    write_checked_json,
)
from spindown.digest import digest
from spindown.errors import UnreadableError
from spindown.files import written_aside
from spindown.progress import progress
from spindown.readers.catalog import Catalog, Entry, SetAside
from spindown.readers.paths import make_cache_folder
from spindown.tracks.track import Positioning, Track

if TYPE_CHECKING:
    from spindown.readers.gdp.zarr import RaggedStore

log = logging.getLogger(__name__)

FORMAT_VERSION = 3

Reading: TypeAlias = Callable[[], Iterable[Track | SetAside]]

_FROM_FILE, _FROM_STORE = ".spool", ".store.spool"
_TRACKS_AHEAD = 32


class Spool:
    """A folder of spool files, each named for what it was made from, and for `reading_version`."""

    def __init__(self, folder: Path, reading_version: int = 0) -> None:
        self.folder = folder.resolve()
        self._method = FORMAT_VERSION, __version__, reading_version
        self._in_use: set[Path] = set()
        make_cache_folder(self.folder)

    def fill(self, key: Any, read: Reading) -> Catalog:
        """Return the drifters spooled under `key`, calling `read` only if they are not there yet.

        `key` is JSON-like, and changes whenever what `read` yields may have.
        """
        path = self._path(key, _FROM_FILE)
        return _catalog(path, _read_index(path) or _write(path, read))

    def fill_from_store(self, key: Any, store: "RaggedStore", indices: list[int]) -> Catalog:
        """Like `fill`, for some drifters of a store. A discarded copy is not made again."""
        path = self._path([key, indices], _FROM_STORE)
        index = _read_index(path) or _write(path, lambda: store.tracks(indices))
        return _catalog(path, index, str(store.path), indices)

    def remove_unused(self) -> None:
        """Delete the spool files that were not asked for, and any that a crash left half made."""
        for path in self.folder.iterdir():
            if _FROM_FILE in path.name and path not in self._in_use:
                path.unlink()

    def _path(self, key: Any, suffix: str) -> Path:
        path = self.folder / (digest(self._method, key) + suffix)
        self._in_use |= {path, _index_path(path)}
        return path


def discard_store_copies(folder: Path) -> None:
    """Delete a spool's copies of Zarr stores, which are as large as the stores decoded.

    The entries stay valid: their drifters are then read from the store. That is slower, since
    each read decodes whole chunks, which hold dozens of other drifters.
    """
    for path in folder.glob(f"*{_FROM_STORE}"):
        path.unlink(missing_ok=True)


def read_spooled(path: Path, offset: int) -> Track:
    """Read the record at `offset`, an entry's `part`."""
    try:
        with path.open("rb") as file:
            file.seek(offset)
            scalars, rows, dtypes = json.loads(file.readline())
            arrays = {name: _read_array(file, dtype, rows) for name, dtype in dtypes.items()}
    except (OSError, ValueError) as error:
        raise UnreadableError(f"{path}: {error}. Delete its folder, and run again.") from error
    return Track(**scalars | arrays | {"positioning": Positioning(scalars["positioning"])})


def track_version(track: Track) -> str:
    """Return the digest of a track's content that its entry has as `version`."""
    return digest(*_record(track))


def _read_array(file: BufferedIOBase, dtype: str, rows: int) -> np.ndarray:
    values = np.empty(rows, dtype)
    if file.readinto(values.data) < values.nbytes:
        raise ValueError("it is cut off")
    if values.dtype == bool:
        return values
    return values.astype(np.promote_types(dtype, np.float64), copy=False)


def _index_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.json")


def _read_index(path: Path) -> list[Any] | None:
    """Return the index, unless it or its file is absent or damaged, or it records a failure."""
    if not _index_path(path).exists():
        return None
    try:
        content = read_checked_json(_index_path(path))
        if path.exists() or not path.name.endswith(_FROM_STORE):  # That may have been discarded.
            check_inventory(path.parent, content["files"])
    except DamagedError as damage:
        log.warning(damage.notice)
        return None
    return content["drifters"] if all("version" in item for item in content["drifters"]) else None


def _catalog(
    path: Path, index: list[Any], store: str | None = None, indices: list[int] | None = None
) -> Catalog:
    catalog = Catalog([])
    for number, item in enumerate(index):
        if "version" in item:
            traj = indices[number] if indices else None
            catalog.entries.append(Entry(**item, path=str(path), store=store, traj=traj))
        else:
            catalog.add_missing(SetAside(**item))
    return catalog


def _write(path: Path, read: Reading) -> list[Any]:
    """Write a spool file and its index. A second thread hashes and writes while this one reads."""
    _index_path(path).unlink(missing_ok=True)
    jobs = []
    with written_aside(path) as aside, aside.open("wb") as file, ThreadPoolExecutor(1) as writer:
        for item in progress(read(), "Reading drifters"):
            jobs.append(writer.submit(_write_record, file, item))
            if len(jobs) > _TRACKS_AHEAD:
                jobs[-_TRACKS_AHEAD].result()
        index = [job.result() for job in jobs]
    files = take_inventory(path.parent, [path])
    write_checked_json(_index_path(path), {"drifters": index, "files": files})
    return index


def _write_record(file: BinaryIO, item: Track | SetAside) -> dict[str, Any]:
    """Append a track, and return its item of the index."""
    if isinstance(item, SetAside):
        return vars(item)
    offset = file.tell()
    header, *arrays = _record(item)
    file.write(header.encode() + b"\n")
    file.writelines(values.data for values in arrays)
    return {"id": item.id, "version": digest(header, *arrays), "part": offset}


def _record(track: Track) -> tuple[str, *tuple[np.ndarray, ...]]:
    fields = vars(track)
    arrays = {name: _narrowed(v) for name, v in fields.items() if isinstance(v, np.ndarray)}
    scalars = {name: value for name, value in fields.items() if name not in arrays}
    dtypes = {name: values.dtype.str for name, values in arrays.items()}
    header = json.dumps([scalars, track.time.size, dtypes], default=lambda number: number.item())
    return header, *arrays.values()


def _narrowed(values: np.ndarray) -> np.ndarray:
    """Return the values in single precision if that loses nothing, as the Zarr's velocities do."""
    if values.dtype == bool:
        return np.ascontiguousarray(values)
    values = np.ascontiguousarray(values, dtype=np.promote_types(values.dtype, np.float64))
    doubles: Floats = values.view(np.float64)
    # The first few values settle it for most series that do not fit.
    if _singles(doubles[:32]) is None or (singles := _singles(doubles)) is None:
        return values
    return singles.view(np.complex64) if np.iscomplexobj(values) else singles


def _singles(doubles: Floats) -> np.ndarray | None:
    with np.errstate(over="ignore"):
        singles = doubles.astype(np.float32)
    same = singles == doubles
    return singles if same.all() or np.isnan(doubles[~same]).all() else None
