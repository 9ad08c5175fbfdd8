"""What `by` and `on` name: one number or one label for each segment."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from spindown.api.arguments import ADDED_IN_FORMAT, blank_rows, require
from spindown.arrays import Booleans
from spindown.atlas import places
from spindown.atlas.build import automatic_degrees
from spindown.errors import SpindownError
from spindown.settings.reporting import AtlasSettings

Covariate: TypeAlias = str | ArrayLike
"""An array along `segment`; a variable's name; or season, drogue, positioning, year or cell."""

_TIMES = ("start_time", "end_time")


def values_of(
    covariate: Covariate, what: str, given: xr.Dataset, segments: xr.Dataset, atlas: AtlasSettings
) -> pd.Series:
    """Return a covariate for each of `segments`. Labels with an order of their own are categorical.

    Parameters
    ----------
    what
        What to call it in a message.
    given, segments
        The user's Dataset, and the same from `opened_segments`, which has no blank rows.
    """
    if not isinstance(covariate, str):
        return _along_segment(covariate, what, given)
    if covariate in _DEFINED and (covariate == "positioning" or covariate not in segments):
        needs, define = _DEFINED[covariate]
        require(segments, needs)
        return pd.Series(define(segments, atlas))
    if covariate not in segments.variables:
        close = get_close_matches(covariate, [*_DEFINED, *map(str, segments.data_vars)], n=1)
        if covariate in ADDED_IN_FORMAT:
            require(segments, [covariate])
        raise SpindownError(
            f"{what} is {covariate!r}, which is neither a variable of the segments nor one of "
            f"{', '.join(_DEFINED)}.{f' Did you mean {close[0]!r}?' if close else ''}"
        )
    return _along_segment(segments[covariate], what, segments)


def cell_centres(labels: Iterable[str]) -> dict[str, Any]:
    """Return the coordinates `lat` and `lon` of the cells with these labels."""
    signs = {"N": 1, "E": 1, "S": -1, "W": -1}
    centres = [[signs[part[-1]] * float(part[:-1]) for part in one.split()] for one in labels]
    lat, lon = np.reshape(centres, (-1, 2)).T
    return {"lat": ("group", lat, places.NORTH), "lon": ("group", lon, places.EAST)}


def _along_segment(array: Any, what: str, given: xr.Dataset) -> pd.Series:
    if isinstance(array, xr.DataArray):
        array = _aligned(array, what, given).values
    if np.ma.isMaskedArray(array) and array.ndim == 1:
        array = pd.Series(array.data).mask(np.ma.getmaskarray(array))
    blank = blank_rows(given)
    shape = (len(array),) if isinstance(array, list | tuple) else np.shape(array)
    if shape not in [blank.shape, (np.count_nonzero(~blank),)]:
        raise SpindownError(
            f"{what} has the shape {shape}, but must have one value for each of the "
            f"{blank.size:,} segments."
        )
    if isinstance(array, np.ndarray) and array.dtype.kind in "ST":
        array = array.astype(str if array.dtype.kind == "S" else object)
    values = pd.Series(array).reset_index(drop=True)
    return (
        (values[~blank] if shape == blank.shape else values).reset_index(drop=True).infer_objects()
    )


def _aligned(array: xr.DataArray, what: str, given: xr.Dataset) -> xr.DataArray:
    """Match an array to the segments by their index if both have one, and otherwise by place."""
    if "segment" in array.dims and array.ndim > 1:
        other = next(dim for dim in array.dims if dim != "segment")
        raise SpindownError(
            f"{what} also has the dimension `{other}`. Choose along it, with `.sel({other}=...)`."
        )
    if "segment" in array.indexes and "segment" in given.indexes:
        theirs, ours = array.indexes["segment"], given.indexes["segment"]
        if theirs.is_unique and not theirs.equals(ours):
            array = array.reindex(segment=ours)
    for name, coordinate in array.coords.items():
        shared = name in given.coords and coordinate.shape == given[name].shape == array.shape
        if shared and not coordinate.variable.no_conflicts(given[name].variable):
            raise SpindownError(
                f"{what} belongs to other segments, or to these in another order: its "
                f"coordinate `{name}` differs from theirs."
            )
    return array


def _one_of(names: tuple[str, ...], inside: list[Booleans]) -> pd.Categorical:
    return pd.Categorical.from_codes(np.select(inside, list(range(len(names))), -1), names)


def _season(segments: xr.Dataset, atlas: AtlasSettings) -> pd.Categorical:
    start, end, lat = (segments[name].values for name in (*_TIMES, "lat"))
    inside = places.in_seasons(start, end, lat, atlas.max_season_days)
    return _one_of(places.SEASONS[1:], inside[1:])


def _drogue(segments: xr.Dataset, atlas: AtlasSettings) -> pd.Categorical:
    inside = places.in_drogue_classes(segments["drogued_fraction"].values, atlas.drogue_purity)
    return _one_of(places.DROGUES[1:], inside[1:])


def _positioning(segments: xr.Dataset, atlas: AtlasSettings) -> pd.Categorical:
    return _one_of(places.SYSTEMS, places.in_systems(segments["positioning"].values))


def _year(segments: xr.Dataset, atlas: AtlasSettings) -> pd.Index:
    start, end = (segments[name].values for name in _TIMES)
    return pd.DatetimeIndex(start + (end - start) / 2).year


def _cell(segments: xr.Dataset, atlas: AtlasSettings) -> pd.Categorical:
    degrees = atlas.cell_degrees or automatic_degrees(segments, atlas)
    cells = places.map_cells(segments["lat"].values, segments["lon"].values, degrees)
    filled, codes = np.unique(cells.cell, return_inverse=True)
    rows, columns = np.unravel_index(filled, tuple(cells.sizes.values()))
    centres = zip(
        cells.coords["lat"].values[rows], cells.coords["lon"].values[columns], strict=True
    )
    names = [
        f"{abs(lat):.10g}{'S' if lat < 0 else 'N'} {abs(lon):.10g}{'W' if lon < 0 else 'E'}"
        for lat, lon in centres
    ]
    return pd.Categorical.from_codes(codes, names)


_DEFINED: dict[str, tuple[tuple[str, ...], Callable[[xr.Dataset, AtlasSettings], Any]]] = {
    "season": ((*_TIMES, "lat"), _season),
    "drogue": (("drogued_fraction",), _drogue),
    "positioning": (("positioning",), _positioning),
    "year": (_TIMES, _year),
    "cell": (("lat", "lon"), _cell),
}
