"""Drifters copied out of files that hold many, so that any job can read any of them at once.

A spool file is a run of records, then a JSON index, then the index's offset in eight bytes.
A record is a line of JSON followed by the `.npy` arrays that the line names.
"""

import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from spindown import __version__
from spindown.arrays import Floats
from spindown.digest import digest
from spindown.errors import UnreadableError
from spindown.files import written_aside
from spindown.ocean.track import Track
from spindown.progress import progress
from spindown.sources.catalog import Catalog, Entry, SetAside
from spindown.sources.names import make_cache_folder

FORMAT_VERSION = 1
COLUMNS = ("time", "lat", "lon", "velocity", "gap", "position_error")

Reading: TypeAlias = Callable[[], Iterable[Track | SetAside]]

_SUFFIX = ".spool"
_SCALARS = ("id", "drogue_lost", "true_damping_timescale", "dropped")


class Spool:
    """A folder of spool files, each named for what it was made from."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self._origins: dict[Path, str] = {}
        make_cache_folder(self.folder)

    def fill(self, key: Any, read: Reading, origin: str) -> Catalog:
        """Return the drifters spooled under `key`, calling `read` only if they are not there yet.

        `key` is JSON-like, and changes whenever what `read` yields may have. `origin` names the
        file or address that it reads.
        """
        path = self.folder / (digest(FORMAT_VERSION, __version__, key) + _SUFFIX)
        self._origins[path] = origin
        with suppress(OSError, ValueError):
            return _read_index(path)
        with written_aside(path) as aside, aside.open("wb") as file:
            _write(file, progress(read(), "Reading drifters"))
        return _read_index(path)

    def origin(self, entry: Entry) -> str:
        """Return the file or address that an entry's data came from."""
        return self._origins.get(Path(entry.path), entry.path)

    def sweep(self) -> None:
        """Delete the spool files that were not asked for, and any that a crash left half made."""
        for path in self.folder.iterdir():
            if _SUFFIX in path.name and path not in self._origins:
                path.unlink()


def read_spooled(path: Path, offset: int) -> Track:
    """Read the record at `offset`, an entry's `part`."""
    try:
        with path.open("rb") as file:
            file.seek(offset)
            scalars, names = json.loads(file.readline())
            arrays = {name: np.lib.format.read_array(file) for name in names}
    except (OSError, ValueError, EOFError) as error:
        raise UnreadableError(f"{path}: {error}. Delete its folder, and run again.") from error
    widened = {
        name: values.astype(np.promote_types(values.dtype, np.float64), copy=False)
        for name, values in arrays.items()
    }
    return Track(**scalars, **widened)


def _write(file: BinaryIO, items: Iterable[Track | SetAside]) -> None:
    records, faults = [], []
    for item in items:
        if isinstance(item, SetAside):
            faults.append(astuple(item))
        else:
            offset = file.tell()
            records.append((item.id, _write_record(file, item), offset))
    offset = file.tell()
    file.write(json.dumps({"records": records, "faults": faults}).encode())
    file.write(offset.to_bytes(8, "little"))


def _write_record(file: BinaryIO, track: Track) -> str:
    """Append a track, and return a digest of its content."""
    scalars = {name: getattr(track, name) for name in _SCALARS}
    arrays = {
        name: _narrowed(values) for name in COLUMNS if (values := getattr(track, name)) is not None
    }
    header = json.dumps([scalars, list(arrays)], default=lambda number: number.item())
    file.write(header.encode() + b"\n")
    for values in arrays.values():
        np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(values))
        file.write(values.data)
    return digest(header, *arrays.values())


def _narrowed(values: np.ndarray) -> np.ndarray:
    """Return the values in single precision if that loses nothing, as the Zarr's velocities do."""
    values = np.ascontiguousarray(values, dtype=np.promote_types(values.dtype, np.float64))
    doubles: Floats = values.view(np.float64)
    with np.errstate(over="ignore"):
        singles = doubles.astype(np.float32)
    if not ((singles == doubles) | np.isnan(doubles)).all():
        return values
    return singles.view(np.complex64) if np.iscomplexobj(values) else singles


def _read_index(path: Path) -> Catalog:
    with path.open("rb") as file:
        end = file.seek(-8, 2)
        offset = file.seek(int.from_bytes(file.read(8), "little"))
        index = json.loads(file.read(max(end - offset, 0)))
    entries = [Entry(id, version, str(path), part) for id, version, part in index["records"]]
    return Catalog(entries, faults=[SetAside(*fault) for fault in index["faults"]])
