"""Where each trajectory's rows lie: single, padded, contiguous ragged or indexed ragged.

The layouts are those of the CF conventions, section 9.3, with the unused space that 9.6 allows;
OceanSITES' separate dimensions; and GNOME's particles, which are ragged by time.
"""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from spindown.arrays import Integers
from spindown.errors import UnreadableError
from spindown.readers.cf.values import cells_of
from spindown.readers.columns.cells import floats
from spindown.readers.columns.drifters import axis_of_time
from spindown.readers.errors import check_rows

BY_TIME = "ragged by time"

_GROUP_ROWS = 2_000_000
_FEWEST_ROWS = 2  # What a trajectory counts for against `max_rows`.
_OF_TRAJECTORIES = "(?i)traj|particle|drifter|buoy|float|platform"
_OF_ROWS = "(?i)obs|time|step"
_COUNT_NAMES = ("rowsize", "row_size", "count", "particle_count")
_GROUPS_OF_MAX_ROWS = 50  # The hourly archive has ten times the default `max_rows`.


@dataclass(frozen=True)
class Group:
    """Whole trajectories that are read together.

    Attributes
    ----------
    selection
        The slice of each dimension that holds them.
    trajectories, trajectory
        Their places along the dimension of trajectories, and that of each of their rows: -1 for a
        row that belongs to none.
    """

    selection: dict[Hashable, slice]
    trajectories: slice
    trajectory: Integers


@dataclass(frozen=True)
class TrajectoryLayout:
    """How a dataset holds its trajectories.

    Attributes
    ----------
    row_dims
        The dimensions of a variable that has a value for every row, the trajectories' first.
    trajectory_dim
        The dimension of a variable that has a value for every trajectory.
    sizes, index
        Each trajectory's number of rows if they lie end to end; otherwise each row's trajectory.
    spare
        The number of rows after the last trajectory.
    """

    name: str
    row_dims: tuple[Hashable, ...]
    trajectory_dim: Hashable | None
    sizes: Integers
    index: Integers | None = None
    spare: int = 0

    def groups(self) -> Iterator[Group]:
        if self.index is not None:
            yield Group({}, slice(None), self.index)
            return
        ends = np.cumsum(self.sizes)
        first = 0
        while first < self.sizes.size:
            start = ends[first] - self.sizes[first]
            stop = max(first + 1, int(np.searchsorted(ends, start + _GROUP_ROWS, side="right")))
            padded = len(self.row_dims) == 2
            spare = self.spare if stop == self.sizes.size else 0
            span = slice(first, stop) if padded else slice(start, ends[stop - 1] + spare)
            trajectory = np.repeat([*range(first, stop), -1], [*self.sizes[first:stop], spare])
            yield Group({self.row_dims[0]: span}, slice(first, stop), trajectory)
            first = stop


def on_one_dimension(dataset: xr.Dataset, lat: str, time: str | None) -> xr.Dataset:
    """Put on the time's dimension the positions and flags that OceanSITES gives their own."""
    if time is None or dataset[lat].ndim != 1 or dataset[time].shape != dataset[lat].shape:
        return dataset
    (rows,) = dataset[time].dims
    alike = {dim for dim, size in dataset.sizes.items() if size == dataset.sizes[rows]}
    is_gridded = any(len(alike & set(each.dims)) > 1 for each in dataset.variables.values())
    if dataset[lat].dims == (rows,) or is_gridded or _counts(dataset, dataset[lat].dims[0]):
        return dataset
    moved = {name: each.to_base_variable() for name, each in dataset.variables.items()}
    for variable in moved.values():
        variable.dims = tuple(rows if dim in alike else dim for dim in variable.dims)
    return xr.Dataset(moved, attrs=dataset.attrs)


def find_layout(dataset: xr.Dataset, lat: str, time: str | None, max_rows: int) -> TrajectoryLayout:
    """Tell the layout from the shapes of latitude and time, and the variables that describe it."""
    sizes = dataset.variables[lat].sizes
    dims = tuple(dim for dim in sizes if sizes[dim] != 1) or tuple(sizes)[-1:]
    if len(dims) not in (1, 2):
        raise UnreadableError(f"latitudes with the dimensions {tuple(sizes)} are not trajectories")
    check_rows(dataset[lat].size, _GROUPS_OF_MAX_ROWS * max_rows, "positions, with the padding")
    times = dataset.variables[time] if time else xr.Variable((), 0)
    if len(dims) == 2:
        across = _trajectory_dim(dataset, dims, times)
        along = dims[1 - dims.index(across)]
        check_rows(_FEWEST_ROWS * sizes[across], max_rows, "rows")
        layout = TrajectoryLayout(
            "padded", (across, along), across, np.full(sizes[across], sizes[along])
        )
    elif ragged := _contiguous(dataset, dims[0], max_rows):
        layout = ragged
        if times.dims == (ragged.trajectory_dim,) and ragged.sizes.size > 1:
            check_rows(sizes[dims[0]], max_rows)
            index = np.repeat([*range(ragged.sizes.size), -1], [*ragged.sizes, ragged.spare])
            layout = TrajectoryLayout(BY_TIME, dims, ragged.trajectory_dim, ragged.sizes, index)
    else:
        check_rows(sizes[dims[0]], max_rows)
        single = TrajectoryLayout("single", dims, None, np.array([sizes[dims[0]]]))
        layout = _indexed(dataset, dims[0], max_rows) or single
    check_rows(layout.sizes.max(initial=0) + layout.spare, max_rows, "rows in one trajectory")
    return layout


def _trajectory_dim(dataset: xr.Dataset, dims: tuple[Hashable, ...], time: xr.Variable) -> Hashable:
    """Go by the ids; then by a time that all share; then by names; then by how the time runs."""
    for variable in dataset.variables.values():
        is_id = variable.attrs.get("cf_role") == "trajectory_id"
        if is_id and variable.ndim == 1 and variable.dims[0] in dims:
            return variable.dims[0]
    if len(timeless := [dim for dim in dims if dim not in time.dims]) == 1:
        return timeless[0]
    for dim, other in (dims, dims[::-1]):
        if re.search(_OF_TRAJECTORIES, str(dim)) or re.search(_OF_ROWS, str(other)):
            return dim
    if timeless:
        return dims[0]
    corner = time.squeeze().isel(dict.fromkeys(dims, slice(100))).compute().transpose(*dims)
    return dims[1 - axis_of_time(corner.values, default=1)]


def _counts(dataset: xr.Dataset, rows: Hashable) -> dict[Hashable, xr.Variable]:
    return {
        name: variable
        for name, variable in dataset.variables.items()
        if variable.ndim == 1
        and variable.dims != (rows,)
        and (
            {"sample_dimension", "ragged_row_count"} & variable.attrs.keys()
            or str(name).lower() in _COUNT_NAMES
        )
    }


def _contiguous(dataset: xr.Dataset, rows: Hashable, max_rows: int) -> TrajectoryLayout | None:
    """Find the counts of rows; by their sum, since `sample_dimension` is often absent or wrong.

    Only counts that name the dimension may leave spare rows.
    """
    counts, layouts = _counts(dataset, rows), []
    for name, variable in counts.items():
        check_rows(_FEWEST_ROWS * variable.size, max_rows)
        sizes = _whole_numbers(str(name), variable, missing=0)
        spare = dataset.sizes[rows] - int(sizes.sum())
        is_declared = variable.attrs.get("sample_dimension") == rows
        if sizes.size and (sizes >= 0).all() and (spare == 0 or (spare > 0 and is_declared)):
            layouts.append(
                TrajectoryLayout("contiguous ragged", (rows,), variable.dims[0], sizes, None, spare)
            )
    if counts and not layouts:
        raise UnreadableError(
            f"the counts in {next(iter(counts))!r} do not add up to the "
            f"{dataset.sizes[rows]:,} rows, so the trajectories cannot be told apart"
        )
    return min(layouts, key=lambda layout: layout.spare, default=None)


def _whole_numbers(name: str, variable: xr.Variable, missing: int) -> Integers:
    return floats(cells_of(name, variable, variable.values), missing).astype(np.int64)


def _indexed(dataset: xr.Dataset, rows: Hashable, max_rows: int) -> TrajectoryLayout | None:
    for name, variable in dataset.variables.items():
        if variable.dims == (rows,) and (across := variable.attrs.get("instance_dimension")):
            index = _whole_numbers(str(name), variable, missing=-1)
            count = dataset.sizes.get(across, int(index.max(initial=0)) + 1)
            if index.max(initial=0) >= min(count, max(index.size, dataset.sizes.get(across, 0))):
                raise UnreadableError(
                    f"{name!r} points past the {count} trajectories; it must count from 0"
                )
            check_rows(_FEWEST_ROWS * count, max_rows)
            sizes = np.bincount(index[index >= 0], minlength=count)
            return TrajectoryLayout("indexed ragged", (rows,), across, sizes, index)
    return None
