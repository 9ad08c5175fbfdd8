"""A variable's values, with null for all that is missing (CF conventions, section 2.5)."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyarrow as pa
import xarray as xr
from numpy.typing import NDArray

from spindown.arrays import Booleans
from spindown.readers.columns.cells import arrow
from spindown.readers.warnings import warn

_NOT_A_TIME = -(2**63)


@contextmanager
def open_dataset(path: Path) -> Iterator[xr.Dataset]:
    """Open a file or store lazily, and `decoded`."""
    source: Any = path
    options: dict[str, Any] = {"engine": "zarr", "consolidated": False}
    if not path.is_dir():
        with path.open("rb") as file:
            # On disk, the missing end of a classic file reads as zeros. In memory, it is an error.
            memory = path.read_bytes() if file.read(3) == b"CDF" else None
        source = xr.backends.NetCDF4DataStore(netCDF4.Dataset(path, memory=memory))
        options = {"engine": "store"}
    with (
        _quietly(),
        xr.open_dataset(
            source,
            decode_times=False,
            decode_timedelta=False,
            create_default_indexes=False,
            cache=False,
            **options,
        ) as dataset,
    ):
        yield dataset


def decoded(dataset: xr.Dataset) -> xr.Dataset:
    """Return a lazy copy with declared fills masked, values unpacked, and times as they were."""
    with _quietly():
        return xr.decode_cf(dataset.copy(), decode_times=False, decode_timedelta=False)


def cells_of(name: str, variable: xr.Variable, values: NDArray[Any]) -> pa.Array:
    """Convert some of a decoded variable's values: numbers, times or text of any make."""
    if values.dtype.kind in "SO":
        return arrow([v.decode(errors="replace") if isinstance(v, bytes) else v for v in values])
    if values.dtype.kind == "T":
        return arrow(values.tolist())
    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    if values.dtype.kind == "M":  # To the millisecond, as times that are numbers are read.
        return arrow((values + np.timedelta64(500, "us")).astype("M8[ms]"))
    if values.dtype.kind not in "fiu":
        return arrow(values)
    missing = _default_fills(variable, values)
    invalid = _outside_valid_range(variable, values) & ~missing
    if (invalid | missing).all() and np.unique(values[invalid]).size > 2:
        text = f"All of {name!r} lies outside its valid range, so that range is ignored."
        warn("", f"range of {name}", text)
    else:
        missing |= invalid
    return pa.array(values, mask=missing)


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)  # About doubly declared fills.
        yield


def _packing(variable: xr.Variable) -> tuple[np.dtype[Any], float, float]:
    """Return the type that was stored, and the scale and offset that have been applied."""
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    scale, offset = variable.encoding.get("scale_factor"), variable.encoding.get("add_offset")
    return stored, np.ravel(scale or 1.0)[0].item(), np.ravel(offset or 0.0)[0].item()


def _default_fills(variable: xr.Variable, values: NDArray[Any]) -> Booleans:
    """Mark what was never written. Bytes have no default fill, since all their values are used."""
    stored, scale, offset = _packing(variable)
    is_float = values.dtype.kind == "f"
    missing = ~(abs(values) < np.float32(1e30)) if is_float else values == _NOT_A_TIME
    declares_fill = variable.encoding.get("_FillValue") is not None
    if stored.kind in "iu" and stored.itemsize > 1 and not (declares_fill and stored.itemsize == 2):
        fill = int(netCDF4.default_fillvals[stored.str[1:]])
        missing |= (
            abs(values - (fill * scale + offset)) < abs(scale) / 2 if is_float else values == fill
        )
    return np.asarray(missing)


def _outside_valid_range(variable: xr.Variable, values: NDArray[Any]) -> Booleans:
    """Mark invalid values. The range is in packed units, unless its type shows otherwise."""
    stored, scale, offset = _packing(variable)
    attributes = variable.attrs
    stated = [attributes.get("valid_min", np.nan), attributes.get("valid_max", np.nan)]
    stated = list(np.ravel(attributes["valid_range"])) if "valid_range" in attributes else stated
    try:
        low, high = np.array(stated, float)
    except (TypeError, ValueError):
        return np.zeros(values.shape, bool)
    if stored.kind == "f" or any(np.asarray(each).dtype.kind in "iu" for each in stated):
        low, high = (np.array([low, high]) * scale + offset)[:: 1 if scale > 0 else -1]
    margin = abs(scale) / 2 if stored.kind in "iu" else 1e-7 * abs(values)
    return np.asarray((values < low - margin) | (values > high + margin))
