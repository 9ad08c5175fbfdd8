"""The mean over each segment of anything that was measured along the tracks."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from spindown.api.arguments import Stored, blank_rows, checked_settings, opened, opened_segments
from spindown.api.fleet import Drifters
from spindown.arrays import Floats, Integers
from spindown.errors import SpindownError
from spindown.readers.along_track import Measurements, read_measurements
from spindown.readers.columns import names
from spindown.readers.columns.table import Column
from spindown.settings.reading import ReadSettings

log = logging.getLogger(__name__)

_ROUNDING = 0.002  # seconds; a Dataset's times are read to the millisecond
_IDS_SHOWN = 3


def segment_means(segments: Stored, table: Drifters, **settings: Any) -> xr.Dataset:
    """Average a table's columns over each segment, as covariates for `pool` and `regress`.

    A mean takes the drifter's rows from the segment's `start_time` to its `end_time`. Each row
    counts once, and missing values are passed over. Longitudes may cross the dateline.

    Parameters
    ----------
    segments
        What `fit_drifters` returns, or any of its rows in any order; or the path of a finished
        run's results folder, `segments.zarr` or `segments.nc`.
    table
        A DataFrame, a Dataset in any of CF's trajectory layouts, a file, or a list of these, with
        drifters' ids and times. It need not be what was fitted, and needs no positions.
    **settings
        `read`, as in `config.yaml`, if the id or the time is not recognised.

    Returns
    -------
    xarray.Dataset
        Along `segment`, in the order of `segments`: the mean of each other numeric column, or NaN
        if the segment has no value of it. The attribute `n_segments_without_rows` counts the
        segments that have no row at all, and `n_rows_unused` the rows that are in no segment.

    Raises
    ------
    SpindownError
        If the table has no times or no other numbers, or none of its rows is in a segment.

    Examples
    --------
    >>> import spindown
    >>> drifters = spindown.simulate_drifters(1)
    >>> segments = spindown.fit_drifters(drifters, top=2)
    >>> drifters["speed"] = (drifters.ve**2 + drifters.vn**2) ** 0.5
    >>> spindown.segment_means(segments, drifters)["speed"].sizes
    Frozen({'segment': 2})
    """
    read = checked_settings(settings, "segment_means", ["read"]).read
    given = opened(segments, "segments")
    spans = opened_segments(given, ["id", "start_time", "end_time"])
    drifter, ids = pd.factorize(spans["id"].values.astype(str))
    parts = list(_measurements(table, read, set(ids)))
    rows, columns = _rows(parts, pd.Index(ids))
    first, stop = _bounds(spans, drifter, rows)
    depth = np.zeros(rows.time.size + 1, dtype=int)  # How many segments each row is in.
    np.add.at(depth, first, 1)
    np.add.at(depth, stop, -1)
    if not (used := int(np.count_nonzero(np.cumsum(depth)))):
        raise SpindownError(_why_nothing_matches(spans, parts))
    if empty := int(np.count_nonzero(first == stop)):
        log.warning("%d of %d segments have no row in the table, and are NaN.", empty, first.size)

    means = xr.Dataset(
        coords={name: given[name].variable for name in {"segment"} & {*given.coords}}
    )
    for name, column in columns.items():
        mean = _mean_longitudes if names.every([column], "lon") else _means
        values = np.full(given.sizes["segment"], np.nan)
        values[~blank_rows(given)] = mean(rows.values[name].to_numpy(), first, stop)
        units = {"units": column.units} if column.units else {}
        means[name] = "segment", values, {"long_name": f"mean {name} over the segment", **units}
    return means.assign_attrs(n_segments_without_rows=empty, n_rows_unused=rows.time.size - used)


class _Rows(NamedTuple):
    """Rows in order of drifter and time. A drifter is its place among the segments' ids, or -1."""

    drifter: Integers
    time: Floats
    values: pd.DataFrame


def _rows(parts: list[Measurements], ids: pd.Index) -> tuple[_Rows, dict[str, Column]]:
    """Join the parts of a table, and return its columns of numbers by name."""
    columns = {column.name: column for part in parts for column in part.values}
    if not any(part.time.size for part in parts):
        raise SpindownError("The table has no rows.")
    if not columns:
        raise SpindownError("The table has no column of numbers, besides its ids and times.")
    drifter = np.concatenate([ids.get_indexer(part.ids)[part.drifter] for part in parts])
    time = np.concatenate([part.time for part in parts])
    values = pd.concat(
        pd.DataFrame({c.name: one for c, one in part.values.items()}, range(part.time.size))
        for part in parts
    )
    order = np.lexsort([time, drifter])
    return _Rows(drifter[order], time[order], values.iloc[order]), columns


def _measurements(table: Any, read: ReadSettings, wanted: set[str]) -> Iterator[Measurements]:
    if isinstance(table, xr.DataArray):
        table = table.to_dataset(name=table.name or "value")
    if isinstance(table, list | tuple):
        for part in table:
            yield from _measurements(part, read, wanted)
    elif isinstance(table, str | os.PathLike):
        yield from read_measurements(Path(table).expanduser(), read, wanted)
    elif isinstance(table, pd.DataFrame | xr.Dataset):
        yield from read_measurements(table, read, wanted)
    elif hasattr(table, "npartitions"):  # A dask DataFrame.
        yield from read_measurements(table.compute(), read, wanted)
    else:
        raise SpindownError(
            f"The table cannot be of type {type(table).__name__}. Give a pandas DataFrame, an "
            "xarray Dataset, a file's path, or a list of these."
        )


def _bounds(segments: xr.Dataset, drifter: Integers, rows: _Rows) -> tuple[Integers, Integers]:
    """Return each segment's first row, and the row after its last."""
    epoch, second = np.datetime64(0, "s"), np.timedelta64(1, "s")
    start, end = ((segments[name].values - epoch) / second for name in ("start_time", "end_time"))
    first, stop = np.zeros((2, drifter.size), dtype=np.int64)
    for place, own in pd.Series(drifter).groupby(drifter).indices.items():
        begin, finish = np.searchsorted(rows.drifter, [place, place + 1])
        first[own] = begin + np.searchsorted(rows.time[begin:finish], start[own] - _ROUNDING)
        stop[own] = begin + np.searchsorted(rows.time[begin:finish], end[own] + _ROUNDING)
    return first, stop


def _means(values: Floats, first: Integers, stop: Integers) -> Floats:
    """Return the mean of the known values in each range of rows."""
    known = np.isfinite(values)
    order = np.argsort(first)  # `reduceat` also sums between one range and the next.
    edges = np.column_stack([first, stop])[order].ravel()
    sums = np.empty(first.size)
    sums[order] = np.add.reduceat(np.append(np.where(known, values, 0), 0), edges)[::2]
    known_before = np.append(0, np.cumsum(known))
    counts = known_before[stop] - known_before[first]
    return sums / np.where(counts > 0, counts, np.nan)


def _mean_longitudes(degrees: Floats, first: Integers, stop: Integers) -> Floats:
    """Return means that cross the dateline, from -180° or from 0° as the table's own values run."""
    known, unwrapped = np.isfinite(degrees), degrees.copy()
    unwrapped[known] = np.unwrap(degrees[known], period=360)
    west = 0 if (degrees > 180).any() else -180
    return (_means(unwrapped, first, stop) - west) % 360 + west


def _why_nothing_matches(segments: xr.Dataset, parts: list[Measurements]) -> str:
    ours = list(dict.fromkeys(segments["id"].values.astype(str)))
    theirs = [id for part in parts for id in part.ids]
    if set(ours) & set(theirs):
        return (
            "No row of the table lies within a segment of its drifter. Check the table's times: "
            f"the segments run from {segments['start_time'].values.min().astype('M8[D]')} to "
            f"{segments['end_time'].values.max().astype('M8[D]')}."
        )
    return (
        f"The table has ids such as {', '.join(theirs[:_IDS_SHOWN])}, but the segments have ids "
        f"such as {', '.join(ours[:_IDS_SHOWN])}, and none is in both. If the table's ids are in "
        "another column, name it in read.columns.id."
    )
