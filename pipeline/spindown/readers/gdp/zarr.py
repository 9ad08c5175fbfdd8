"""The archive's ragged Zarr stores, in which the drifters lie end to end along `obs`."""

import math
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import zarr

from spindown.arrays import Floats
from spindown.errors import UnreadableError
from spindown.readers.catalog import UNREADABLE, SetAside
from spindown.readers.gdp.values import (
    DROGUE_UNKNOWN,
    MOST_ROWS,
    TIME_UNITS,
    blank_fills,
    gdp_track,
    is_epoch_seconds,
)
from spindown.tracks.track import Positioning, Track

PER_DRIFTER = (
    "id",
    "ID",
    "rowsize",
    "start_date",
    "end_date",
    "drogue_lost_date",
    "location_type",
    "true_damping_timescale",
)
SERIES = ("time", "lat", "lon", "ve", "vn", "gap")
_MOST_DRIFTERS = 1_000_000
_MOST_CHUNKS = 1_000_000
_LONGEST_CHUNK = 1 << 24  # Values. The archive's chunks have 385,186.
_FIRST_GPS = 788918400.0  # 1995-01-01: GPS was not fully operational before that year.
_READ_ERRORS = (OSError, ValueError, RuntimeError, KeyError, TypeError, EOFError, zlib.error)


class Column:
    """One variable of a store, decoded a chunk at a time and never filled in.

    Zarr reads an absent chunk as fill values, which would pass for a gap in the record. Here it
    is an error.
    """

    def __init__(self, store: Path, name: str, array: zarr.Array) -> None:
        self._store, self._name, self._array = store, name, array
        self._length = (array.shards or array.chunks)[0]
        last_codec = type(array.compressors[-1]).__name__ if array.compressors else ""
        self._is_blosc = last_codec.startswith("Blosc") and not array.shards
        self._number = -1
        self._values = np.empty(0)

    def files(self, rows: range) -> list[str]:
        """Return the names, within the store, of the chunks that hold `rows`."""
        return [self._file(number) for number in self._numbers(rows)]

    def read(self, rows: range) -> np.ndarray:
        """Return `rows`. Reading forward decodes each chunk once."""
        pieces = []
        for number in self._numbers(rows):
            offset = number * self._length
            pieces.append(self._chunk(number)[max(rows.start - offset, 0) : rows.stop - offset])
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces or [np.empty(0)])

    def _numbers(self, rows: range) -> range:
        return range(rows[0] // self._length, rows[-1] // self._length + 1) if rows else range(0)

    def _file(self, number: int) -> str:
        return f"{self._name}/{self._array.metadata.encode_chunk_key((number,))}"

    def _chunk(self, number: int) -> np.ndarray:
        if number != self._number:
            path = self._store / self._file(number)
            if not path.is_file():
                raise UnreadableError(f"{path}: the chunk is missing")
            try:
                if self._is_blosc:
                    check_blosc_header(path)
                rows = slice(number * self._length, (number + 1) * self._length)
                self._values, self._number = np.asarray(self._array[rows]), number
            except _READ_ERRORS as error:
                raise UnreadableError(f"{path}: the chunk is damaged ({error})") from error
        return self._values


class RaggedStore:
    """A store with the archive's layout. Drifters are known by their index along `traj`.

    Attributes
    ----------
    ids
        The id at each index.
    start_date, end_date
        In seconds since 1970, NaN where the store does not say.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._arrays = open_arrays(path)
        if not has_ragged_layout(self._arrays):
            raise UnreadableError(f"{path}: not a ragged store of the Global Drifter Program")
        try:
            for name, array in self._arrays.items():
                check_size(name, *array.shape, *array.chunks)
        except ValueError as error:
            raise UnreadableError(f"{path}: {error}") from error
        ids = self._required("id" if "id" in self._arrays else "ID")
        self.ids = [_as_text(id) for id in ids.tolist()]
        sizes = self._required("rowsize").astype(np.int64)
        self._offsets = np.concatenate([[0], np.cumsum(sizes)])
        names = [name for name in SERIES if name in self._arrays]
        shapes = {self._arrays[name].shape for name in names}
        if shapes != {(self._offsets[-1],)} or sizes.size != len(self.ids) or (sizes < 0).any():
            raise UnreadableError(f"{path}: rowsize does not add up to the length of the series")
        self.series = {name: Column(path, name, self._arrays[name]) for name in names}
        self.start_date = blank_fills(self._optional("start_date", math.nan))
        self.end_date = blank_fills(self._optional("end_date", math.nan))
        self._drogue = self._optional("drogue_lost_date", DROGUE_UNKNOWN)
        self._truth = self._optional("true_damping_timescale", math.nan)
        self._positioning = self._read_positioning()

    def rows(self, traj: int) -> range:
        """Return where one drifter lies along `obs`."""
        return range(self._offsets[traj], self._offsets[traj + 1])

    def track(self, traj: int) -> Track:
        """Read one drifter, or raise UnreadableError if one of its chunks is missing or damaged."""
        if len(self.rows(traj)) > MOST_ROWS:
            raise UnreadableError(f"{self.path}: {self.ids[traj]} has over {MOST_ROWS:,} rows")
        series = {name: column.read(self.rows(traj)) for name, column in self.series.items()}
        return gdp_track(
            self.ids[traj],
            series,
            self._drogue[traj],
            self.end_date[traj],
            float(self._truth[traj]),
            self._positioning[traj],
        )

    def tracks(self, indices: Iterable[int]) -> Iterator[Track | SetAside]:
        """Read drifters in ascending order of index. A bad chunk costs only those that it holds."""
        for traj in indices:
            try:
                yield self.track(traj)
            except UnreadableError as error:
                yield SetAside(self.ids[traj], UNREADABLE, str(error))

    def _read_positioning(self) -> list[Positioning]:
        """Read `location_type`: 0 is Argos and 1 is GPS.

        The older hourly store, with `ID` for `id`, calls every drifter GPS. The 6-hourly product,
        which has no `gap`, does not know. So "all GPS" is not believed of a store that looks like
        either of them, or that has a drifter older than GPS.
        """
        unknown = [Positioning.UNKNOWN] * len(self.ids)
        try:
            codes = self._required("location_type")
        except (KeyError, UnreadableError):
            return unknown
        before_gps = ((self.start_date > 0) & (self.start_date < _FIRST_GPS)).any()
        doubtful = before_gps or not self._arrays.keys() >= {"id", "gap"}
        if codes.size != len(self.ids) or (doubtful and not (codes == 0).any()):
            return unknown
        meanings = {0: Positioning.ARGOS, 1: Positioning.GPS}
        return [meanings.get(code, Positioning.UNKNOWN) for code in codes.tolist()]

    def _required(self, name: str) -> np.ndarray:
        array = self._arrays[name]
        return Column(self.path, name, array).read(range(array.shape[0]))

    def _optional(self, name: str, default: float) -> Floats:
        """Read a variable of the drifters. Writers leave out its chunk if every value is NaN."""
        if name not in self._arrays:
            return np.full(len(self.ids), default)
        try:
            return np.asarray(self._arrays[name][:], dtype=np.float64).reshape(len(self.ids))
        except _READ_ERRORS as error:
            raise UnreadableError(f"{self.path / name}: damaged ({error})") from error


def check_size(name: str, size: int, chunk_length: int) -> None:
    """Raise ValueError if a variable is declared too large to be read in bounded memory."""
    if name in PER_DRIFTER and size > _MOST_DRIFTERS:
        raise ValueError(f"it has over {_MOST_DRIFTERS:,} drifters")
    if chunk_length > _LONGEST_CHUNK:
        raise ValueError(f"{name} has chunks of over {_LONGEST_CHUNK:,} values; rechunk it")
    if size > _MOST_CHUNKS * max(chunk_length, 1):
        raise ValueError(f"{name} has over {_MOST_CHUNKS:,} chunks")


def check_blosc_header(path: Path) -> None:
    """Raise ValueError if a Blosc chunk is cut off, or too large: its decoder would read on."""
    with path.open("rb") as file:
        header = file.read(16)
    decoded, encoded = (int.from_bytes(header[at : at + 4], "little") for at in (4, 12))
    if encoded == 0 or encoded != path.stat().st_size:
        raise ValueError("it is cut off, or is no Blosc chunk")
    if decoded > 8 * _LONGEST_CHUNK:
        raise ValueError(f"it expands to {decoded:,} bytes")


def open_arrays(path: Path) -> dict[str, zarr.Array]:
    """Return those of a store's variables that we read."""
    try:
        group = zarr.open_group(path, mode="r")
        members = {name: group.get(name) for name in (*PER_DRIFTER, *SERIES)}
    except _READ_ERRORS as error:
        raise UnreadableError(f"{path}: not a whole Zarr store ({error})") from error
    return {name: array for name, array in members.items() if isinstance(array, zarr.Array)}


def has_ragged_layout(arrays: dict[str, zarr.Array]) -> bool:
    """Tell whether variables have the archive's names, shapes and units, and are not packed."""
    if not ({"rowsize", "time", "lat", "lon", "ve", "vn"} <= arrays.keys()):
        return False
    dates = [array for name, array in arrays.items() if name.endswith(("time", "_date"))]
    return (
        ("id" in arrays or "ID" in arrays)
        and all(array.ndim == 1 and "scale_factor" not in array.attrs for array in arrays.values())
        and all(is_epoch_seconds(str(array.attrs.get("units", TIME_UNITS))) for array in dates)
        and str(arrays["ve"].attrs.get("units", "m/s")) in ("m/s", "m s-1")
    )


def _as_text(id: int | float | str | bytes) -> str:
    if isinstance(id, bytes):
        return id.decode("latin-1").strip()
    return f"{id:.0f}" if isinstance(id, float) else str(id).strip()
