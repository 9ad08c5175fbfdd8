"""A dataset's variables, laid out as the columns of a table."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import xarray as xr
from numpy.typing import NDArray

from spindown.errors import UnreadableError
from spindown.readers.cf.layouts import Group, Layout, find_layout
from spindown.readers.columns import names
from spindown.readers.columns.cells import as_text, sample_of
from spindown.readers.columns.table import SAMPLE_ROWS, Batch, Column, Table
from spindown.settings.reading import ColumnSettings, ReadSettings

_ID = {"cf_role": "trajectory_id"}
_AXES = {  # CF lets units alone identify a coordinate.
    "lat": ("latitude", "degrees?_?(north|N)"),
    "lon": ("longitude", "degrees?_?(east|E)"),
    "time": ("time", ".* since .*"),
}
_INTEGER_FILLS = (-(2**63), -(2**63) + 2, -(2**31) + 1)  # NumPy's NaT, and NetCDF's defaults


def open_dataset(path: Path) -> xr.Dataset:
    """Open a file or store lazily, with fills masked and times left as numbers."""
    options: dict[str, Any] = {"engine": "netcdf4"}
    if path.is_dir():
        options = {"engine": "zarr", "consolidated": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)  # About doubly declared fills.
        return xr.open_dataset(
            path, decode_times=False, decode_timedelta=False, cache=False, **options
        )


def tables_of(dataset: xr.Dataset, name: str, settings: ReadSettings) -> Iterator[Table]:
    """Yield the trajectories in groups that fit in memory. `name` serves if they have no ids."""
    columns = _columns(dataset)
    lat = _latitude(dataset, columns, settings.columns)
    layout = find_layout(dataset, dataset.variables[lat.name], settings.max_rows)
    dims = {column: set(dataset.variables[column.name].squeeze().dims) for column in columns}
    shapes = ({*layout.row_dims}, {layout.row_dims[-1]})
    by_row = [each for each in columns if dims[each] in shapes or dims[each] == dims[lat]]
    constant = [c for c in columns if c not in by_row and dims[c] <= {layout.trajectory_dim}]
    dates = [c for role in ("drogue_lost_date", "end_date") if (c := names.find(constant, role))]
    ids = _ids(dataset, layout, by_row, constant, name, settings.columns.id)
    for group in layout.groups():
        part = _Part(dataset, layout, group, lat, names.find(by_row, "time"))
        yield part.table(name, by_row + dates, ids, settings.columns)


class _Part:
    """One group of trajectories, without its padding."""

    def __init__(
        self, dataset: xr.Dataset, layout: Layout, group: Group, lat: Column, time: Column | None
    ) -> None:
        self.dataset, self.layout, self.group = dataset, layout, group
        self.kept = np.ones(group.trajectory.size, bool)
        if layout.name != "contiguous ragged":
            self.kept = self._has_value(lat)
            shared = time and dataset[time.name].size < dataset[lat.name].size
            if time and not shared:
                self.kept |= self._has_value(time)

    def table(
        self,
        name: str,
        columns: Sequence[Column],
        ids: tuple[str, pa.Array] | None,
        settings: ColumnSettings,
    ) -> Table:
        cells = {c: self._cells(c) for c in columns if _may_matter(c, settings)}
        if ids:
            title, every_id = ids
            known = every_id[self.group.trajectories]
            places = self.group.trajectory[self.kept] - (self.group.trajectories.start or 0)
            cells[Column(-1, title, attributes=_ID)] = pa.DictionaryArray.from_arrays(
                pa.array(places, mask=places < 0), known
            )
        batch = {replace(c, sample=sample_of(v[:SAMPLE_ROWS])): v for c, v in cells.items()}
        unread = [column for column in columns if column not in cells]

        def batches(wanted: Sequence[Column]) -> Iterator[Batch]:
            yield {each: batch[each] if each in batch else self._cells(each) for each in wanted}

        notes = {"format": f"CF trajectories, {self.layout.name}"}
        return Table(name, [*batch, *unread], batches, notes, declares_ids=ids is not None)

    def _cells(self, column: Column) -> pa.Array:
        return _arrow(self._values(column)[self.kept])

    def _has_value(self, column: Column) -> NDArray[np.bool_]:
        return np.array(_arrow(self._values(column)).is_valid())

    def _values(self, column: Column) -> NDArray[Any]:
        """Return a value for every row, padding included."""
        variable, dims = self.dataset.variables[column.name], self.layout.row_dims
        if dims[-1] not in variable.dims:
            values = np.ravel(variable.values)
            return np.broadcast_to(values, self.layout.sizes.size)[self.group.trajectory]
        others = {dim: 0 for dim in variable.dims if dim not in dims}
        variable = variable.isel({**self.group.selection, **others}, missing_dims="ignore")
        values = np.ravel(variable.load().transpose(*dims, missing_dims="ignore").values)
        return np.resize(values, self.kept.size)  # Repeats times that the trajectories share.


def _columns(dataset: xr.Dataset) -> list[Column]:
    columns = [
        Column(place, str(name), str(v.attrs.get("units", v.attrs.get("unit", ""))), (), v.attrs)
        for place, (name, v) in enumerate(dataset.variables.items())
    ]
    for role, (standard_name, units) in _AXES.items():
        if not names.candidates(columns, role):
            declared = {"standard_name": standard_name}
            columns = [
                replace(c, attributes={**c.attributes, **declared})
                if re.fullmatch(units, c.units)
                else c
                for c in columns
            ]
    return columns


def _latitude(dataset: xr.Dataset, columns: Sequence[Column], settings: ColumnSettings) -> Column:
    """Return the latitude of the rows, rather than that of a deployment."""
    found = [column for group in names.candidates(columns, "lat") for column in group]
    most = max((dataset[column.name].size for column in found), default=0)
    among = columns if settings.lat else [c for c in found if dataset[c.name].size == most]
    if lat := names.find(among, "lat", settings.lat):
        return lat
    raise UnreadableError(
        f"none of the variables {names.listed(columns)} is known as lat. Set read.columns.lat"
    )


def _ids(
    dataset: xr.Dataset,
    layout: Layout,
    by_row: Sequence[Column],
    constant: Sequence[Column],
    name: str,
    setting: str | None,
) -> tuple[str, pa.Array] | None:
    """Return where the trajectories' ids come from, and the ids; None if the rows must tell."""
    if setting:
        found = names.named(constant, setting)
    else:
        found = [each for each in constant if each.attributes.get("cf_role") == _ID["cf_role"]]
        found += [each for group in names.candidates(constant, "id") for each in group]
    count = layout.sizes.size
    numbered = [str(place) for place in range(count)]
    for column in found if setting != "" else ():
        ids = as_text(_arrow(np.ravel(dataset[column.name].values)))
        # Bare places along the dimension would clash with those of the next file.
        is_index = ids.to_pylist() == numbered and not (setting or "cf_role" in column.attributes)
        if len(ids) == count and all(ids.to_pylist()) and not is_index:
            return column.name, ids
    if count == 1 or setting or (setting is None and names.candidates(by_row, "id")):
        return None
    return "(the file's name, numbered)", pa.array([f"{name}-{place}" for place in numbered])


def _may_matter(column: Column, settings: ColumnSettings) -> bool:
    chosen = [*(settings.time or ()), *(v for _, v in settings if v and isinstance(v, str))]
    return any(names.candidates([column], role) for role in names.ROLES) or any(
        names.named([column], name) for name in chosen
    )


def _arrow(values: NDArray[Any]) -> pa.Array:
    """Convert numbers, times or text of any make, with null for what is missing."""
    if values.dtype.kind in "SOT":
        texts = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in values.tolist()]
        return pa.array([v if isinstance(v, str) else None for v in texts], pa.string())
    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    if values.dtype.kind == "f":
        return pa.array(values, mask=~(abs(values) < np.float32(1e30)))
    if values.dtype.kind == "i":
        return pa.array(values, mask=np.isin(values, _INTEGER_FILLS))
    return pa.array(values)
