"""Where each trajectory's rows lie: single, padded, contiguous ragged or indexed ragged.

The layouts are those of the CF conventions, section 9.3.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from spindown.arrays import Integers
from spindown.errors import UnreadableError

_GROUP_ROWS = 2_000_000
_COUNT_NAMES = ("rowsize", "row_size", "count")


@dataclass(frozen=True)
class Group:
    """Whole trajectories that are read together.

    Attributes
    ----------
    selection
        The slice of each dimension that holds them.
    trajectories, trajectory
        Their places along the dimension of trajectories, and that of each of their rows.
    """

    selection: dict[Hashable, slice]
    trajectories: slice
    trajectory: Integers


@dataclass(frozen=True)
class Layout:
    """How a dataset holds its trajectories.

    Attributes
    ----------
    row_dims
        The dimensions of a variable that has a value for every row, the trajectories' first.
    trajectory_dim
        The dimension of a variable that has a value for every trajectory.
    sizes, index
        Each trajectory's number of rows if they lie end to end; otherwise each row's trajectory.
    """

    name: str
    row_dims: tuple[Hashable, ...]
    trajectory_dim: Hashable | None
    sizes: Integers
    index: Integers | None = None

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
            span = slice(first, stop) if padded else slice(start, ends[stop - 1])
            trajectory = np.repeat(np.arange(first, stop), self.sizes[first:stop])
            yield Group({self.row_dims[0]: span}, slice(first, stop), trajectory)
            first = stop


def find_layout(dataset: xr.Dataset, lat: xr.Variable, max_rows: int) -> Layout:
    """Tell the layout from the shape of the latitudes and the variables that describe it."""
    dims = tuple(dim for dim in lat.dims if lat.sizes[dim] != 1) or lat.dims[-1:]
    if len(dims) not in (1, 2):
        raise UnreadableError(f"latitudes with the dimensions {lat.dims} are not trajectories")
    longest = max(lat.sizes[dim] for dim in dims)
    if len(dims) == 2:
        across = _trajectory_dim(dataset, dims)
        along = dims[1 - dims.index(across)]
        layout = Layout(
            "padded", (across, along), across, np.full(lat.sizes[across], lat.sizes[along])
        )
    elif ragged := _contiguous(dataset, dims[0]):
        layout = ragged
    else:
        _check_length(longest, max_rows)
        layout = _indexed(dataset, dims[0]) or Layout("single", dims, None, np.array([longest]))
    _check_length(layout.sizes.max(initial=0), max_rows)
    return layout


def _check_length(rows: int, max_rows: int) -> None:
    if rows > max_rows:
        raise UnreadableError(
            f"{rows:,} rows would have to be read at once. Split the file, or raise read.max_rows"
        )


def _trajectory_dim(dataset: xr.Dataset, dims: tuple[Hashable, ...]) -> Hashable:
    for variable in dataset.variables.values():
        if variable.ndim == 1 and variable.dims[0] in dims:
            if variable.attrs.get("cf_role") == "trajectory_id":
                return variable.dims[0]
            if " since " in str(variable.attrs.get("units")) and variable.dims[0] in dataset.coords:
                return dims[1 - dims.index(variable.dims[0])]
    second_first = str(dims[0]).lower() in ("obs", "time") or str(dims[1]).startswith("traj")
    return dims[1] if second_first else dims[0]


def _contiguous(dataset: xr.Dataset, rows: Hashable) -> Layout | None:
    """Find the counts of rows; by their sum, since `sample_dimension` is often absent or wrong."""
    counts = {
        name: variable
        for name, variable in dataset.variables.items()
        if variable.ndim == 1
        and variable.dims != (rows,)
        and ("sample_dimension" in variable.attrs or str(name).lower() in _COUNT_NAMES)
    }
    for variable in counts.values():
        sizes = np.nan_to_num(variable.values).astype(np.int64)
        if sizes.sum() == dataset.sizes[rows] and (sizes >= 0).all():
            return Layout("contiguous ragged", (rows,), variable.dims[0], sizes)
    if counts:
        raise UnreadableError(
            f"the counts in {next(iter(counts))!r} do not add up to the "
            f"{dataset.sizes[rows]:,} rows, so the trajectories cannot be told apart"
        )
    return None


def _indexed(dataset: xr.Dataset, rows: Hashable) -> Layout | None:
    for name, variable in dataset.variables.items():
        if variable.dims == (rows,) and (across := variable.attrs.get("instance_dimension")):
            index = np.nan_to_num(variable.values, nan=-1).astype(np.int64)
            count = dataset.sizes.get(across, int(index.max(initial=0)) + 1)
            if index.max(initial=0) >= min(count, max(index.size, dataset.sizes.get(across, 0))):
                raise UnreadableError(
                    f"{name!r} points past the {count} trajectories; it must count from 0"
                )
            sizes = np.bincount(index[index >= 0], minlength=count)
            return Layout("indexed ragged", (rows,), across, sizes, index)
    return None
