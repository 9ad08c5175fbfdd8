"""Drifters copied out of files that hold many, so that any job can read any of them at once.

A spool file is a run of records, then a JSON index, then the index's offset in eight bytes.
A record is a line of JSON followed by the bytes of the arrays that the line describes.
"""

import json
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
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
from spindown.progress import progress
from spindown.readers.catalog import Catalog, Entry, SetAside
from spindown.readers.paths import make_cache_folder
from spindown.tracks.track import Track

FORMAT_VERSION = 1
COLUMNS = ("time", "lat", "lon", "velocity", "gap", "position_error")

Reading: TypeAlias = Callable[[], Iterable[Track | SetAside]]

_SUFFIX = ".spool"
_TRACKS_AHEAD = 32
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

    def remove_unused(self) -> None:
        """Delete the spool files that were not asked for, and any that a crash left half made."""
        for path in self.folder.iterdir():
            if _SUFFIX in path.name and path not in self._origins:
                path.unlink()


def read_spooled(path: Path, offset: int) -> Track:
    """Read the record at `offset`, an entry's `part`."""
    try:
        with path.open("rb") as file:
            file.seek(offset)
            scalars, rows, dtypes = json.loads(file.readline())
            arrays = {name: _read_array(file, dtype, rows) for name, dtype in dtypes.items()}
    except (OSError, ValueError) as error:
        raise UnreadableError(f"{path}: {error}. Delete its folder, and run again.") from error
    return Track(**(scalars | arrays))


def _read_array(file: BinaryIO, dtype: str, rows: int) -> np.ndarray:
    values = np.frombuffer(file.read(rows * np.dtype(dtype).itemsize), dtype, count=rows)
    return values.astype(np.promote_types(dtype, np.float64))


def _write(file: BinaryIO, items: Iterable[Track | SetAside]) -> None:
    """Write a whole spool file. A second thread hashes and writes while this one reads on."""
    jobs, faults = [], []
    with ThreadPoolExecutor(max_workers=1) as writer:
        for item in items:
            if isinstance(item, SetAside):
                faults.append(astuple(item))
                continue
            jobs.append(writer.submit(_write_record, file, item))
            if len(jobs) > _TRACKS_AHEAD:
                jobs[-_TRACKS_AHEAD].result()
    records = [job.result() for job in jobs]
    offset = file.tell()
    file.write(json.dumps({"records": records, "faults": faults}).encode())
    file.write(offset.to_bytes(8, "little"))


def _write_record(file: BinaryIO, track: Track) -> tuple[str, str, int]:
    """Append a track, and return its id, a digest of its content, and its offset."""
    offset = file.tell()
    scalars = {name: getattr(track, name) for name in _SCALARS}
    arrays = {
        name: _narrowed(values) for name in COLUMNS if (values := getattr(track, name)) is not None
    }
    dtypes = {name: values.dtype.str for name, values in arrays.items()}
    header = json.dumps([scalars, track.time.size, dtypes], default=lambda number: number.item())
    file.write(header.encode() + b"\n")
    file.writelines(values.data for values in arrays.values())
    return track.id, digest(header, *arrays.values()), offset


def _narrowed(values: np.ndarray) -> np.ndarray:
    """Return the values in single precision if that loses nothing, as the Zarr's velocities do."""
    values = np.ascontiguousarray(values, dtype=np.promote_types(values.dtype, np.float64))
    doubles: Floats = values.view(np.float64)
    if not (_fit_singles(doubles[:32]) and _fit_singles(doubles)):  # The first is a shortcut.
        return values
    return values.astype(np.complex64 if np.iscomplexobj(values) else np.float32)


def _fit_singles(doubles: Floats) -> bool:
    with np.errstate(over="ignore"):
        return bool(((doubles.astype(np.float32) == doubles) | np.isnan(doubles)).all())


def _read_index(path: Path) -> Catalog:
    with path.open("rb") as file:
        end = file.seek(-8, 2)
        offset = file.seek(int.from_bytes(file.read(8), "little"))
        index = json.loads(file.read(max(end - offset, 0)))
    entries = [Entry(id, version, str(path), part) for id, version, part in index["records"]]
    return Catalog(entries, faults=[SetAside(*fault) for fault in index["faults"]])
