"""`segments.nc` and `atlas.nc`: the stores again, for the programs that cannot open Zarr.

Every variable keeps its name, dimensions and values. CDO reads at most a level, a latitude and a
longitude here, so the atlas also has each map in that form, and tells CDO to skip the rest.
"""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spindown import __version__
from spindown.files import written_aside
from spindown.stores.variables import TIME_UNITS
from spindown.stores.zarr_store import STAMP

_MAP = ("lat", "lon")
_SUBSET = ("drogue", "season")
_ROWS_PER_CHUNK = 2**13
_LARGE = 2**22  # bytes


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    """Replace `path` in one step with a compressed netCDF-4 file that follows CF.

    Parameters
    ----------
    dataset
        That of `segments.zarr` or `atlas.zarr`, with its times decoded or not. It is not changed.
    """
    # netCDF takes a dimension of length 0, as of an atlas without regions, for an unlimited one.
    dataset = dataset.drop_dims([name for name, size in dataset.sizes.items() if not size])
    # As coordinates, xarray would list the cells' bounds in a global attribute that CF lacks.
    bounds = [one.attrs["bounds"] for one in dataset.coords.values() if "bounds" in one.attrs]
    dataset = dataset.reset_coords(bounds).set_coords(_MAP).copy().drop_encoding()
    if "lat" in dataset.dims:
        dataset = _with_maps_for_cdo(dataset)
    for name, variable in dataset.variables.items():
        variable.encoding = _encoding(variable, is_axis=name in dataset.coords or name in bounds)
        variable.attrs = _attributes(variable.attrs, variable.dtype)
    attrs = {"history": f"Written by Spindown {__version__}"} | dataset.attrs | STAMP
    dataset.attrs = _attributes(attrs)
    # Encoding copies a variable, and netCDF caches it, so the large ones are written one by one.
    large = [name for name, one in dataset.data_vars.items() if one.nbytes > _LARGE]
    with written_aside(path) as aside:
        dataset.drop_vars(large).to_netcdf(aside, engine="netcdf4")
        for name in large:
            variable = dataset.variables[name].copy(deep=False)
            if "segment" in variable.dims:
                variable.attrs["coordinates"] = " ".join(_MAP)
            xr.Dataset({name: variable}).to_netcdf(aside, mode="a", engine="netcdf4")


def _with_maps_for_cdo(atlas: xr.Dataset) -> xr.Dataset:
    """Add `map_NAME` or `map_NAME_MODEL`, whose levels are the drogue classes and seasons.

    The counts by flag and the likelihoods are left out, since they would outnumber all other maps.
    """
    maps = {}
    for name, values in atlas.data_vars.items():
        if {*_SUBSET, *_MAP} <= set(values.dims) and not {"flag", "timescale"} & set(values.dims):
            others = [dim for dim in values.dims if dim not in (*_SUBSET, *_MAP)]
            for labels in itertools.product(*(atlas[dim].values for dim in others)):
                one = values.sel(dict(zip(others, labels, strict=True))).variable
                one = one.stack(subset=_SUBSET).transpose("subset", *_MAP)
                one.attrs["long_name"] = ", ".join([values.attrs["long_name"], *map(str, labels)])
                maps["_".join(["map", str(name), *map(str, labels)])] = one
    for name, variable in atlas.variables.items():
        if not str(name).startswith(_MAP):
            variable.attrs["cdi"] = "ignore"
    subsets = ["_".join(pair) for pair in itertools.product(*(atlas[d].values for d in _SUBSET))]
    levels = np.arange(1, len(subsets) + 1, dtype=np.int32)
    attrs = {
        "long_name": "drogue class and season",
        "flag_values": levels,
        "flag_meanings": " ".join(subsets),
    }
    return atlas.assign(maps).assign_coords(subset=("subset", levels, attrs))


def _encoding(variable: xr.Variable, is_axis: bool) -> dict[str, Any]:
    encoding: dict[str, Any] = {"zlib": True, "complevel": 1, "shuffle": True}
    if variable.dtype.kind in "OUT":
        # Unlike netCDF's strings, characters can be compressed, and do not stop CDO.
        return encoding | {"dtype": "S1"}
    if variable.dtype.kind == "M":
        encoding |= {"units": TIME_UNITS, "calendar": "standard", "dtype": "float64"}
    if variable.dims[:1] == ("segment",):
        encoding["chunksizes"] = (min(_ROWS_PER_CHUNK, len(variable)), *variable.shape[1:])
    # CF allows no missing value in a coordinate.
    return encoding | {"_FillValue": None} if is_axis else encoding


def _attributes(attrs: Mapping[Any, Any], dtype: np.dtype | None = None) -> dict[str, Any]:
    """Give flags their variable's type, and text the type char, which every MATLAB reads."""
    typed: dict[str, Any] = {}
    for key, value in attrs.items():
        if key in ("flag_masks", "flag_values"):
            typed[key] = np.array(value, np.int8 if dtype == np.bool_ else dtype)
        elif not isinstance(value, str):
            typed[key] = value
        elif value:
            typed[key] = value if value.isascii() else value.encode()
    return typed
