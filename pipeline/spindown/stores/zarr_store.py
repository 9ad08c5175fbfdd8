"""How every Zarr store of ours is written, checked and opened.

Zarr reads a missing chunk as missing values. So a store's `.zmetadata` also lists the checksum of
each of its files, under a key that other readers pass over.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spindown import __version__
from spindown.checksums import (
    DamagedError,
    check_inventory,
    read_checked_json,
    take_inventory,
    write_checked_json,
)
from spindown.errors import SpindownError
from spindown.files import read_json, written_aside

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 3
STAMP = {
    "Conventions": "CF-1.10",
    "format_version": FORMAT_VERSION,
    "spindown_version": __version__,
}

_METADATA = ".zmetadata"
_FILES = "spindown_files"
# Zarr leaves out a chunk that holds only missing values. No chunk of these variables does.
_NEVER_EMPTY = {
    "segment": ("id", "rank", "lat", "lon", "start_time", "damping_timescale", "log_likelihood"),
    "traj": ("id", "rowsize", "start"),
    "obs": ("time", "lat", "lon", "ve", "vn"),
}


def write_store(dataset: xr.Dataset, path: Path, chunk_rows: int | None = None) -> None:
    """Replace the store at `path` in one step, stamped with the format and package versions.

    Zarr format 2 is used because every reader, CloudDrift included, opens it, and because its
    text and consolidated metadata need no extension. Each variable is one chunk, unless
    `chunk_rows` divides its first dimension.
    """
    from xarray.coders import CFDatetimeCoder

    from spindown.stores.zarr_arrays import write_array, write_metadata

    # As in xarray's own stores, a variable names its coordinates, and the group names any others.
    auxiliary = sorted(map(str, dataset.coords.keys() - dataset.sizes.keys()))
    unnamed = set(auxiliary)
    metadata: dict[str, Any] = {}
    with written_aside(path) as aside:
        for name, decoded in dataset.variables.items():
            variable = CFDatetimeCoder().encode(decoded)
            array = write_array(aside / str(name), variable.values, chunk_rows)
            attributes = variable.attrs | {"_ARRAY_DIMENSIONS": variable.dims}
            if name in dataset.coords:
                array["fill_value"] = None  # CF allows no missing value in a coordinate.
            elif own := [
                one for one in auxiliary if {*dataset.variables[one].dims} <= {*variable.dims}
            ]:
                attributes["coordinates"] = " ".join(own)
                unnamed -= set(own)
            metadata |= {f"{name}/.zarray": array, f"{name}/.zattrs": attributes}
        others = {"coordinates": " ".join(sorted(unnamed))} if unnamed else {}
        write_metadata(aside, {".zattrs": dataset.attrs | STAMP | others} | metadata)
        add_checksums(aside)


def add_checksums(store: Path) -> None:
    """List a new store's files in its consolidated metadata."""
    files = take_inventory(store, [store], stamped=False)
    del files[_METADATA]
    write_checked_json(store / _METADATA, read_json(store / _METADATA) | {_FILES: files})


def check_store(store: Path) -> bool:
    """Raise DamagedError if a store is not as it was written. Return whether it has checksums.

    Formats 1 and 2 have none, nor has a store that xarray has copied or added to. In those, it
    notices a chunk that is cut off, and the loss of one that cannot have been empty.
    """
    content = read_checked_json(store / _METADATA, older="zarr_consolidated_format")
    if _FILES in content:
        try:
            check_inventory(store, content[_FILES])
        except DamagedError as damage:
            damage.show_to_next_run()
            raise
        return True
    for key, array in content["metadata"].items():
        name, _, kind = key.rpartition("/")
        if kind == ".zarray":
            dimensions = content["metadata"].get(f"{name}/.zattrs", {}).get("_ARRAY_DIMENSIONS")
            if dimensions and name in _NEVER_EMPTY.get(dimensions[0], ()):
                _require_chunks(store / name, array)
            if (array["compressor"] or {}).get("id") == "blosc":
                _require_whole_chunks(store / name)
    return False


def _require_chunks(folder: Path, array: Mapping[str, Any]) -> None:
    separator = array.get("dimension_separator", ".")
    for number in range(math.ceil(array["shape"][0] / array["chunks"][0])):
        chunk = folder / separator.join([str(number), *"0" * (len(array["shape"]) - 1)])
        if not chunk.exists():
            raise DamagedError(chunk, "is missing")


def _require_whole_chunks(folder: Path) -> None:
    """Blosc decodes a chunk that is cut off without complaint, but its header has its length."""
    from spindown.readers.gdp.zarr import check_blosc_header  # Brings in Zarr.

    for chunk in filter(Path.is_file, folder.glob("[0-9]*")):
        try:
            check_blosc_header(chunk)
        except ValueError as error:
            raise DamagedError(chunk) from error


def open_store(path: Path, *, decode_times: bool = True) -> xr.Dataset:
    """Check one of our stores, and open it lazily, without dask."""
    import xarray as xr  # Slow to import, and many jobs need only the version check.

    if not path.is_dir():
        raise SpindownError(f"{path} does not exist: run the workflow first.")
    if not (path / "zarr.json").exists():  # A user's copy in Zarr's format 3 has no checksums.
        check_store(path)
    dataset = xr.open_zarr(path, chunks=None, decode_times=decode_times, decode_timedelta=False)
    check_version(dataset.attrs, path)
    return dataset


def check_version(attributes: Mapping[str, Any], path: Path) -> None:
    """Refuse a store whose format this release does not know. Each only adds to the last."""
    version = attributes.get("format_version")
    if version not in range(1, FORMAT_VERSION + 1):
        raise SpindownError(
            f"{path} has format version {version}, and Spindown {__version__} reads versions "
            f"1 to {FORMAT_VERSION}. Upgrade Spindown, or choose another results folder."
        )
