"""The files of a remote Zarr store (format 2, consolidated): their names, and how to check them."""

import json
import math
import zlib
from collections.abc import Collection, Iterable
from pathlib import Path

import numcodecs
import numpy as np

from spindown.files import write_json
from spindown.readers.gdp.zarr import PER_DRIFTER, SERIES, check_blosc_header, check_size

# A server must not choose any codec that it likes: one of them, pickle, runs code.
_CODECS = {"blosc", "delta", "gzip", "lz4", "shuffle", "vlen-utf8", "zlib", "zstd"}


class Metadata:
    """What `.zmetadata` says of the variables that we read. Raises ValueError if it is invalid."""

    def __init__(self, path: Path) -> None:
        try:
            entries = json.loads(path.read_bytes())["metadata"]
            names = [name for name in (*PER_DRIFTER, *SERIES) if f"{name}/.zarray" in entries]
            if "id" in names and "ID" in names:  # One folder, on a disk that ignores case.
                names.remove("ID")
            self._arrays = {name: entries[f"{name}/.zarray"] for name in names}
            self._units = {name: _meaning(entries.get(f"{name}/.zattrs", {})) for name in names}
            codecs = {codec["id"] for name in names for codec in self._codecs(name)}
            for name, array in self._arrays.items():
                check_size(name, *array["shape"], *array["chunks"])
            counts = {name: len(self.chunk_keys(name)) for name in self.among(PER_DRIFTER)}
        except (KeyError, TypeError, AttributeError, ZeroDivisionError) as error:
            raise ValueError("it is not the consolidated metadata of a Zarr store") from error
        if not counts.get("rowsize"):
            raise ValueError("it describes no drifters")
        if codecs - _CODECS:
            raise ValueError(f"it asks for the codec {min(codecs - _CODECS)}, which is not allowed")

    def among(self, names: Iterable[str]) -> list[str]:
        """Return those of `names` that the store has."""
        return [name for name in names if name in self._arrays]

    def chunk_keys(self, name: str) -> list[str]:
        (size,), (length,) = self._arrays[name]["shape"], self._arrays[name]["chunks"]
        return [f"{name}/{number}" for number in range(math.ceil(size / length))]

    def check_chunk(self, name: str, path: Path) -> None:
        """Raise ValueError unless a file decodes to a whole chunk of the variable."""
        array, codecs = self._arrays[name], self._codecs(name)
        if codecs and codecs[-1]["id"] == "blosc":
            check_blosc_header(path)
        try:
            content = path.read_bytes()
            for codec in reversed(codecs):
                content = numcodecs.get_codec(codec).decode(content)
        except (RuntimeError, OSError, EOFError, zlib.error) as error:
            raise ValueError(f"it does not decode: {error}") from error
        values = content if array["dtype"] == "|O" else np.frombuffer(content, array["dtype"])
        if len(values) != array["chunks"][0]:
            raise ValueError(f"it holds {len(values)} values, not {array['chunks'][0]}")

    def write_beside_chunks(self, store: Path, names: Collection[str]) -> None:
        """Make `store`, which holds downloaded chunks, one that Zarr opens with these variables."""
        write_json(store / ".zgroup", {"zarr_format": 2})
        # Deleting comes first: on a disk that ignores case, `ID/.zarray` is `id/.zarray`.
        for name in {*PER_DRIFTER, *SERIES}.difference(names):
            (store / name / ".zarray").unlink(missing_ok=True)
        for name in names:
            write_json(store / name / ".zarray", self._arrays[name] | {"fill_value": None})
            write_json(store / name / ".zattrs", self._units[name])

    def _codecs(self, name: str) -> list[dict]:
        array = self._arrays[name]
        return [*(array.get("filters") or []), *filter(None, [array["compressor"]])]


def _meaning(attributes: dict) -> dict:
    return {name: attributes[name] for name in ("units", "scale_factor") if name in attributes}
