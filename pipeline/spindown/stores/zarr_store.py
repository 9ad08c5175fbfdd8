"""How every Zarr store of ours is written and opened."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spindown import __version__
from spindown.errors import SpindownError
from spindown.files import written_aside

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 2
STAMP = {
    "Conventions": "CF-1.10",
    "format_version": FORMAT_VERSION,
    "spindown_version": __version__,
}


def write_store(dataset: xr.Dataset, path: Path, encoding: dict[str, Any] | None = None) -> None:
    """Replace the store at `path` in one step, stamped with the format and package versions.

    Zarr format 2 is used because every reader, CloudDrift included, opens it, and because its
    text and consolidated metadata need no extension.
    """
    stamped = dataset.assign_attrs(STAMP)
    with written_aside(path) as aside:
        stamped.to_zarr(aside, mode="w", zarr_format=2, consolidated=True, encoding=encoding)


def open_store(path: Path, *, decode_times: bool = True) -> xr.Dataset:
    """Open one of our stores lazily, without dask."""
    import xarray as xr  # Slow to import, and many jobs need only the version check.

    if not path.is_dir():
        raise SpindownError(f"{path} does not exist: run the workflow first.")
    dataset = xr.open_zarr(path, chunks=None, decode_times=decode_times, decode_timedelta=False)
    check_version(dataset.attrs, path)
    return dataset


def check_version(attributes: Mapping[str, Any], path: Path) -> None:
    """Refuse a store whose format this release does not know. Format 2 only adds to format 1."""
    version = attributes.get("format_version")
    if version not in range(1, FORMAT_VERSION + 1):
        raise SpindownError(
            f"{path} has format version {version}, and Spindown {__version__} reads versions "
            f"1 to {FORMAT_VERSION}. Upgrade Spindown, or choose another results folder."
        )
