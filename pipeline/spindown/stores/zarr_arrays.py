"""The arrays of a Zarr store in format 2, written and read a chunk at a time.

The Zarr library takes some ten milliseconds for each array, and copies each chunk several times.
With its import, that would be most of the time that a refresh spends on the stores. Tests read
with the library what is written here.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import Blosc, VLenUTF8, Zstd, blosc, get_codec
from numpy.typing import DTypeLike

from spindown.checksums import DamagedError

blosc.use_threads = False  # A job has one core. Importing Zarr does the same.

# All are lossless, and the quickest comes first. The last suits values rounded to a few decimals.
_COMPRESSORS = (
    Blosc("lz4", clevel=5, shuffle=Blosc.SHUFFLE, blocksize=2**20),
    Blosc("zstd", clevel=1, shuffle=Blosc.SHUFFLE, blocksize=2**22),
    Zstd(),
)
_WORTH_SAVING = 0.1  # A slower compressor must save this share of the uncompressed size.
_TRIAL_ROWS = 2**15


def write_array(folder: Path, values: np.ndarray, chunk_rows: int | None = None) -> dict[str, Any]:
    """Write a whole array in a new `folder`, and return the content of its `.zarray`.

    It is one chunk, unless `chunk_rows` divides its first dimension.
    """
    folder.mkdir(parents=True)
    rows = np.atleast_1d(values)
    size = min(len(rows), chunk_rows or len(rows))
    chunk, compressor = np.zeros((size, *rows.shape[1:]), rows.dtype), _COMPRESSORS[0]
    for number, first in enumerate(range(0, len(rows), size) if rows.size else ()):
        chunk[: len(rows) - first] = rows[first : first + size]
        content = VLenUTF8().encode(chunk) if chunk.dtype == object else chunk
        name = ".".join([str(number), *"0" * (rows.ndim - 1)])
        (folder / name).write_bytes(compressor.encode(content))
    return _description(values.shape, chunk, compressor)


def _description(
    shape: tuple[int, ...], chunk: np.ndarray, compressor: Blosc | Zstd
) -> dict[str, Any]:
    return {
        "shape": shape,
        "chunks": [max(size, 1) for size in chunk.shape[: len(shape)]],
        "dtype": chunk.dtype.str,
        "fill_value": "NaN" if chunk.dtype.kind == "f" else None,
        "order": "C",
        "filters": [VLenUTF8().get_config()] if chunk.dtype == object else None,
        "dimension_separator": ".",
        "compressor": compressor.get_config(),
        "zarr_format": 2,
    }


class ArrayWriter:
    """Appends to a series of floats in a new `folder`. A wholly skipped chunk gets no file."""

    def __init__(self, folder: Path, dtype: DTypeLike, chunk_rows: int) -> None:
        folder.mkdir(parents=True)
        self._folder, self._chunk = folder, np.empty(chunk_rows, dtype)
        self._compressor: Blosc | Zstd | None = None
        self._rows = 0
        self._number = self._filled = 0  # Which chunk is at hand, and how far it has been filled.

    def append(self, values: np.ndarray) -> None:
        while values.size:
            first = self._rows % self._chunk.size
            self._fill_up_to(first)
            piece, values = values[: self._chunk.size - first], values[self._chunk.size - first :]
            self._filled = first + piece.size
            self._chunk[first : self._filled] = piece
            self.skip(piece.size)

    def skip(self, rows: int) -> None:
        """Leave so many rows as NaN."""
        self._rows += rows
        if (number := self._rows // self._chunk.size) > self._number:
            self._write_chunk()
            self._number = number

    def close(self) -> dict[str, Any]:
        """Write the last chunk, and return the content of the array's `.zarray`."""
        self._chunk = self._chunk[: max(self._rows, 1)]
        self._write_chunk()
        return _description((self._rows,), self._chunk, self._compressor or _COMPRESSORS[0])

    def _fill_up_to(self, row: int) -> None:
        if self._filled < row:
            self._chunk[self._filled : row] = np.nan

    def _write_chunk(self) -> None:
        if self._filled:
            self._compressor = self._compressor or _compressor_for(self._chunk[: self._filled])
            self._fill_up_to(self._chunk.size)
            file = self._folder / str(self._number)
            file.write_bytes(self._compressor.encode(self._chunk))
            self._filled = 0


def _compressor_for(values: np.ndarray) -> Blosc | Zstd:
    """Choose by a trial. A refresh writes a shard's whole store again, so speed counts too."""
    trial = values[-_TRIAL_ROWS:]
    sizes = [len(codec.encode(trial)) for codec in _COMPRESSORS]
    enough = min(sizes) + _WORTH_SAVING * trial.nbytes
    return next(codec for codec, size in zip(_COMPRESSORS, sizes, strict=True) if size <= enough)


def write_metadata(store: Path, metadata: Mapping[str, Any]) -> None:
    """Write each file of metadata, by its name in the store, and then all of them as one."""
    metadata = {".zgroup": {"zarr_format": 2}, **metadata}
    consolidated = {"metadata": metadata, "zarr_consolidated_format": 1}
    for name, content in {**metadata, ".zmetadata": consolidated}.items():
        text = json.dumps(content, default=lambda numbers: numbers.tolist())
        (store / name).write_text(text, encoding="utf-8")


class ArrayReader:
    """Reads the array in `folder`, given its `.zarray`. Reading forward decodes each chunk once.

    Only the chunks that are named in `files` are looked for, and the others read as the fill value.
    """

    def __init__(self, folder: Path, description: Mapping[str, Any], files: set[str]) -> None:
        if description["filters"] or not description["compressor"]:
            raise DamagedError(folder, "has been encoded anew by another program")
        self.size: int = description["shape"][0]
        self._folder, self._files, self._fill = folder, files, description["fill_value"] or 0
        self._compressor = get_codec(description["compressor"])
        self._chunk = np.empty(description["chunks"][0], description["dtype"])
        self._number = -1

    def read(self, start: int, stop: int) -> np.ndarray:
        values, row = np.empty(stop - start, self._chunk.dtype), start
        while row < stop:
            number, first = divmod(row, self._chunk.size)
            piece = self._decoded(number)[first : first + stop - row]
            values[row - start :][: piece.size] = piece
            row += piece.size
        return values

    def _decoded(self, number: int) -> np.ndarray:
        if number != self._number:
            self._number, file = -1, self._folder / str(number)
            if file.name in self._files:
                self._compressor.decode(file.read_bytes(), out=self._chunk)
            else:
                self._chunk[:] = self._fill
            self._number = number
        return self._chunk
