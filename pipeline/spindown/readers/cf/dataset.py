"""A dataset's variables, laid out as the columns of a table."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import xarray as xr

from spindown.arrays import Booleans
from spindown.errors import UnreadableError
from spindown.readers.cf.layouts import (
    BY_TIME,
    Group,
    TrajectoryLayout,
    find_layout,
    on_one_dimension,
)
from spindown.readers.cf.values import cells_of
from spindown.readers.columns import names
from spindown.readers.columns.cells import as_text, sample_of
from spindown.readers.columns.drifters import NUMBERED
from spindown.readers.columns.table import SAMPLE_ROWS, Batch, Column, Table
from spindown.settings.reading import ReadSettings

_ID = {"cf_role": "trajectory_id"}
_AXES = {  # CF lets units alone identify a coordinate.
    "lat": ("latitude", "degrees?_?(north|N)"),
    "lon": ("longitude", "degrees?_?(east|E)"),
    "time": ("time", ".* since .*"),
}
_ID_ATTRIBUTES = ("platform_code", "wmo_platform_code")
_POSITIONING_ATTRIBUTES = ("location_type", "positioning_system")


def tables_of(
    dataset: xr.Dataset, name: str, settings: ReadSettings, numbers_are_ids: bool = False
) -> Iterator[Table]:
    """Yield the trajectories in groups that fit in memory. `name` serves if they have no ids.

    A variable that merely counts them from 0 holds no ids, unless `numbers_are_ids`.
    """
    if str(dataset.attrs.get("parcels_mesh")).lower() == "flat":
        raise UnreadableError(
            "its mesh is flat, so its positions are lengths and not degrees, whatever their units "
            "say. Convert them to latitude and longitude, and set its parcels_mesh to spherical"
        )
    columns, chosen = _columns(dataset), settings.columns
    lat = _coordinate(dataset, columns, "lat", chosen.first("lat"))
    time = _coordinate(dataset, columns, "time", chosen.first("time"))
    if not lat:
        raise UnreadableError(
            f"none of the variables {names.listed(columns)} is known as lat. Set read.columns.lat"
        )
    time_name = time.name if time else None
    dataset = on_one_dimension(dataset, lat.name, time_name)
    layout = find_layout(dataset, lat.name, time_name, settings.max_rows)
    dims = {c: {d for d, n in dataset.variables[c.name].sizes.items() if n != 1} for c in columns}
    shapes = ({*layout.row_dims}, {layout.row_dims[-1]}, dims[lat])
    by_row = [c for c in columns if dims[c] in shapes or (c is time and layout.name == BY_TIME)]
    constant = [c for c in columns if c not in by_row and dims[c] <= {layout.trajectory_dim}]
    wanted = by_row + [c for role in names.OF_A_DRIFTER if (c := names.find(constant, role))]
    if layout.name == BY_TIME:
        wanted, ids = _with_declared_id(wanted, chosen.id), None
    else:
        if numbers_are_ids:
            constant = _with_declared_id(constant, None)
        ids = _ids(dataset, layout, by_row, constant, name, chosen.id)
    notes = {"format": f"CF trajectories, {layout.name}"}
    if key := _attribute(dataset, _ID_ATTRIBUTES):
        name, notes["id"] = str(dataset.attrs[key]), f"the attribute {key!r}"
    positioning = str(dataset.attrs.get(_attribute(dataset, _POSITIONING_ATTRIBUTES), ""))
    for group in layout.groups():
        part = _Part(dataset, layout, group, lat, time if time in by_row else None)
        if table := part.table(name, wanted, ids, chosen.chosen()):
            yield replace(table, notes=dict(notes), gives_name=bool(key), positioning=positioning)


class _Part:
    """One group of trajectories, without its padding."""

    def __init__(
        self,
        dataset: xr.Dataset,
        layout: TrajectoryLayout,
        group: Group,
        lat: Column,
        time: Column | None,
    ) -> None:
        self.dataset, self.layout, self.group = dataset, layout, group
        self.kept = np.ones(group.trajectory.size, bool)
        if layout.name != "contiguous ragged" or group.trajectory.min(initial=0) < 0:
            self.kept = self._has_value(lat)
            shared = time and dataset[time.name].size < dataset[lat.name].size
            if time and not shared:
                self.kept |= self._has_value(time)
            if layout.name == "contiguous ragged":
                self.kept |= group.trajectory >= 0

    def table(
        self,
        name: str,
        columns: Sequence[Column],
        ids: tuple[str, pa.Array] | None,
        chosen: Sequence[str],
    ) -> Table | None:
        """Return the rows; None if the group is only space that is kept for later data."""
        cells = {
            c: self._cells(c).filter(self.kept) for c in columns if names.may_matter(c, chosen)
        }
        first = self.group.trajectories.start or 0
        places = self.group.trajectory[self.kept] - first
        dropped: Counter[str] = Counter()
        if ids:
            title, known = ids[0], ids[1][self.group.trajectories].to_pylist()
            for place in np.unique(places[places >= 0]):
                known[place] = known[place] or f"{name}-{first + place}"
            if not any(known):
                return None
            cells[Column(-1, title, attributes=_ID)] = pa.DictionaryArray.from_arrays(
                pa.array(places, mask=places < 0), pa.array(known, pa.string())
            )
        elif (places < 0).any():
            cells = {column: each.filter(places >= 0) for column, each in cells.items()}
            self.kept &= self.group.trajectory >= 0
            dropped["no id"] = int((places < 0).sum())
        batch = {
            replace(column, sample=sample_of(each.drop_null()[:SAMPLE_ROWS])): each
            for column, each in cells.items()
        }
        unread = [column for column in columns if column not in cells]

        def batches(wanted: Sequence[Column]) -> Iterator[Batch]:
            yield {c: batch[c] if c in batch else self._cells(c).filter(self.kept) for c in wanted}

        return Table(name, [*batch, *unread], batches, dropped=dropped, declares_ids=bool(ids))

    def _has_value(self, column: Column) -> Booleans:
        return np.array(self._cells(column).is_valid())

    def _cells(self, column: Column) -> pa.Array:
        """Return a value for every row, padding included."""
        variable, dims = self.dataset.variables[column.name], self.layout.row_dims
        if dims[-1] not in variable.dims:
            values = np.broadcast_to(np.ravel(variable.values), self.layout.sizes.size)
            return cells_of(column.name, variable, values).take(self.group.trajectory.clip(0))
        others = {dim: 0 for dim in variable.dims if dim not in dims}
        part = variable.isel({**self.group.selection, **others}, missing_dims="ignore")
        values = np.ravel(part.compute().transpose(*dims, missing_dims="ignore").values)
        # Resizing repeats the times that the trajectories share.
        return cells_of(column.name, variable, np.resize(values, self.kept.size))


def _columns(dataset: xr.Dataset) -> list[Column]:
    columns = [
        Column(place, str(name), str(v.attrs.get("units", v.attrs.get("unit", ""))), (), v.attrs)
        for place, (name, v) in enumerate(dataset.variables.items())
    ]
    dated = {str(name) for name, v in dataset.variables.items() if v.dtype.kind == "M"}
    for role, (standard_name, units) in _AXES.items():
        if not names.candidates(columns, role):
            declared = {"standard_name": standard_name}
            columns = [
                replace(c, attributes={**c.attributes, **declared})
                if re.fullmatch(units, c.units) or (role == "time" and c.name in dated)
                else c
                for c in columns
            ]
    return columns


def _coordinate(
    dataset: xr.Dataset, columns: Sequence[Column], role: str, setting: str | None
) -> Column | None:
    """Return the latitude or the time of the rows, rather than that of a deployment."""
    found = names.every(columns, role)
    if role == "time":
        found = [c for c in found if not re.search("start|launch|deploy|release", c.name)] or found
    most = max((dataset[column.name].size for column in found), default=0)
    among = columns if setting else [c for c in found if dataset[c.name].size == most]
    return names.find(among, role, setting)


def _attribute(dataset: xr.Dataset, keys: Sequence[str]) -> str | None:
    return next((key for key in keys if str(dataset.attrs.get(key, "")).strip()), None)


def _with_declared_id(columns: Sequence[Column], setting: str | None) -> list[Column]:
    """Mark the particles' ids, which may look like the numbers of rows or of places."""
    found = names.find(columns, "id", setting)
    return [replace(c, attributes={**c.attributes, **_ID}) if c is found else c for c in columns]


def _ids(
    dataset: xr.Dataset,
    layout: TrajectoryLayout,
    by_row: Sequence[Column],
    constant: Sequence[Column],
    name: str,
    setting: str | None,
) -> tuple[str, pa.Array] | None:
    """Return where the trajectories' ids come from, and the ids; None if the rows must tell.

    An unused trajectory has "" for its id.
    """
    if setting:
        found = names.named(constant, setting)
    else:
        found = [each for each in constant if each.attributes.get("cf_role") == _ID["cf_role"]]
        found += names.every(constant, "id")
    count = layout.sizes.size
    numbered = [str(place) for place in range(count)]
    for column in found if setting != "" else ():
        variable = dataset.variables[column.name]
        ids = as_text(cells_of(column.name, variable, np.ravel(variable.values)))
        # Bare places along the dimension would clash with those of the next file.
        is_index = ids.to_pylist() == numbered and not (setting or "cf_role" in column.attributes)
        if len(ids) == count and any(ids.to_pylist()) and not is_index:
            return column.name, ids
    if count == 1 or setting or (setting is None and names.candidates(by_row, "id")):
        return None
    return NUMBERED, pa.array([f"{name}-{place}" for place in numbered])
