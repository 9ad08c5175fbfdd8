"""Copy the store of segments into `segments.nc`."""

from pathlib import Path

from spindown.stores.netcdf import write_netcdf
from spindown.stores.zarr_store import open_store


def export_segments(segments: Path, netcdf: Path) -> None:
    """Write a store of segments as a NetCDF file."""
    write_netcdf(open_store(segments), netcdf)
