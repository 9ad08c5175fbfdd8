"""MATLAB's files: versions 4 to 7 through SciPy, and 7.3, which is HDF5, through h5py."""

import io
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from spindown.errors import UnreadableError
from spindown.readers.columns.cells import floats
from spindown.readers.columns.names import listed
from spindown.readers.columns.table import Table
from spindown.readers.errors import LARGEST_BINARY, check_depth, check_size
from spindown.readers.tables.nested import tables_in
from spindown.settings.reading import ReadSettings

# Given a damaged file, the libraries fail in nearly every way that Python has.
FAULTS = (Exception,)

_HEADER = 128  # bytes
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {*range(1, 8), 9, *range(12, 19)}
_DATENUMS = (712224, 767011)  # 1950 to 2100
_TIME_NAMES = re.compile(r"(?i)num|dnum|s?dn|t|jd|.*(time|date|day).*")
_OBJECTS = (
    "If it holds a table, a datetime or a string, which only MATLAB can read, save it again "
    "after table2struct, datenum or char"
)


def tables(path: Path, name: str, settings: ReadSettings) -> Iterator[Table]:
    check_size(path.stat().st_size, path.stat().st_size, LARGEST_BINARY)
    with path.open("rb") as file:
        is_hdf5 = file.read(516)[512:] == b"\x89HDF"
    tree = _Hdf5(path).tree() if is_hdf5 else _classic_tree(path)
    for table in tables_in(tree, name, settings.columns, "MATLAB", _attributes):
        unknown = (
            f"a time or a longitude is not among the fields {listed(table.columns)}. Name them in "
            "read.columns.time and read.columns.lon"
        )
        yield replace(table, advice=f"{table.advice or unknown}. {_OBJECTS}")


def _attributes(name: str, cells: pa.Array) -> dict[str, str]:
    """Recognise a datenum by its size, under any name that a time may have."""
    if _TIME_NAMES.fullmatch(name) and pa.types.is_floating(cells.type) and cells.drop_null():
        earliest, latest = _DATENUMS
        if earliest < np.nanmedian(floats(cells)) < latest:
            return {"standard_name": "time", "units": "datenum"}
    return {}


def _with_velocities(fields: dict[str, Any]) -> dict[str, Any]:
    """Split jLab's `cv`, which is u + iv."""
    if "cv" in fields and not {"u", "v"} & fields.keys():
        for key, part in (("u", np.real), ("v", np.imag)):
            cv = fields["cv"]
            fields[key] = [*map(part, cv)] if isinstance(cv, list) else part(cv)
    return {key: value for key, value in fields.items() if key != "cv"}


def _numbers(values: np.ndarray) -> Any:
    values = np.squeeze(values).astype(values.dtype.newbyteorder("="), copy=False)
    if not values.ndim:
        return values.item()
    return values if values.ndim < 3 and values.size else np.empty(0)


def _classic_tree(path: Path) -> Any:
    from scipy.io import loadmat

    content = path.read_bytes()
    if content.startswith(b"MATLAB"):
        content = _unpacked(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About variables that cannot be read.
        variables = loadmat(io.BytesIO(content), struct_as_record=False)
    return _with_velocities({k: _plain(v) for k, v in variables.items() if not k.startswith("__")})


def _unpacked(content: bytes) -> bytes:
    """Decompress each variable, and check its elements: SciPy trusts their types and nesting."""
    tag = struct.Struct("<II" if content[126:128] == b"IM" else ">II")
    parts, place, total = [content[:_HEADER]], _HEADER, 0
    while place + tag.size <= len(content):
        kind, size = tag.unpack_from(content, place)
        element = content[place : place + tag.size + size]
        place += tag.size + size
        if place > len(content):
            raise UnreadableError("it is cut off")
        if kind == _COMPRESSED:
            packed = element[tag.size :]
            size = tag.size + tag.unpack(zlib.decompressobj().decompress(packed, tag.size))[1]
            check_size(total + size, len(content), LARGEST_BINARY)
            element = zlib.decompressobj().decompress(packed, size)
        total += len(element)
        _check_elements(element, tag)
        parts.append(element)
    return b"".join(parts)


def _check_elements(variable: bytes, tag: struct.Struct) -> None:
    place, ends = 0, list[int]()
    while place + tag.size <= len(variable):
        kind, size = tag.unpack_from(variable, place)
        kind, size = (kind & 0xFFFF, 0) if kind >> 16 else (kind, size)  # Small ones fit the tag.
        ends = [end for end in ends if end > place]
        place += tag.size
        if kind not in _TYPES or place + size > len(variable):
            raise UnreadableError("it is damaged")
        if kind == _MATRIX:
            ends.append(place + size)
            check_depth(len(ends))
        else:
            place += size + -size % 8


def _plain(node: Any) -> Any:
    if hasattr(node, "_fieldnames"):
        return _with_velocities({key: _plain(getattr(node, key)) for key in node._fieldnames})
    if not isinstance(node, np.ndarray) or node.dtype.kind == "V":
        return None
    if node.dtype.kind not in "OU":
        return _numbers(node)
    cells = [_plain(v) for v in node.ravel("F")] if node.dtype == object else node.ravel().tolist()
    return cells[0] if len(cells) == 1 else cells


class _Hdf5:
    """Reads every variable of a file, within a limit on their total size."""

    def __init__(self, path: Path) -> None:
        self.path, self.stored, self.total = path, path.stat().st_size, 0

    def tree(self) -> Any:
        import h5py

        with h5py.File(self.path, "r") as file:
            return self._node(file, 0)

    def _node(self, node: Any, depth: int) -> Any:
        import h5py

        check_depth(depth)
        self.total += 1000 + getattr(node, "nbytes", 0)
        check_size(self.total, self.stored, LARGEST_BINARY)
        if isinstance(node, h5py.Group):
            own = [k for k in node if isinstance(node.get(k, getlink=True), h5py.HardLink)]
            return _with_velocities({k: self._node(node[k], depth + 1) for k in own if k[0] != "#"})
        if node.external or node.is_virtual or "MATLAB_object_decode" in node.attrs:
            return None  # Its values are in other files, or in MATLAB's own encoding.
        values: Any = np.empty(0) if node.attrs.get("MATLAB_empty") else np.asarray(node[()]).T
        if h5py.check_ref_dtype(values.dtype):
            cells = [self._node(node.file[each], depth + 1) for each in values.ravel("F")]
            return cells[0] if len(cells) == 1 else cells
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            lines = ["".join(map(chr, row)) for row in np.atleast_2d(values)]
            return lines[0] if len(lines) == 1 else lines
        return _numbers(values["real"] + 1j * values["imag"] if values.dtype.names else values)
