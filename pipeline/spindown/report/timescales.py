"""The atlas's timescales as the report shows them, with limits in place of open estimates."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from spindown.arrays import Booleans, Floats
from spindown.atlas.pooling import CellFlag
from spindown.report import marks

_MARKS = {
    CellFlag.LOWER_LIMIT: marks.LOWER_LIMIT,
    CellFlag.UPPER_LIMIT: marks.UPPER_LIMIT,
    CellFlag.NO_OSCILLATION: marks.NO_OSCILLATION,
    CellFlag.TIDE_AT_F: marks.TIDE_AT_F,
}


class Timescales(NamedTuple):
    """Estimates in days, NaN where there is none, with their 95% intervals and their doubts."""

    days: Floats
    lower: Floats
    upper: Floats
    doubts: marks.Marked

    @property
    def answered(self) -> Booleans:
        return marks.answered(self.days, self.doubts)


def is_pooled(atlas: xr.Dataset) -> bool:
    return "pooled_damping_timescale" in atlas


def pooled(atlas: xr.Dataset, prefix: str = "") -> Timescales:
    """Return the pooled timescales of the places that the `prefix` names, such as `zonal_`."""
    days, lower, upper = _with_interval(atlas, f"{prefix}pooled_damping_timescale")
    flags = atlas[f"{prefix}pooled_flags"].values
    doubts = {mark: flags & flag.value > 0 for flag, mark in _MARKS.items()}
    at_least, at_most = doubts[marks.LOWER_LIMIT], doubts[marks.UPPER_LIMIT]
    days = np.select([at_least & at_most, at_least, at_most], [np.nan, lower, upper], days)
    known = np.isfinite(days) & (
        days > 0
    )  # With few drifters, a limit's other end may be open too.
    doubts[marks.NO_INTERVAL] = ~((lower > 0) | np.isfinite(upper))
    days, lower, upper = np.where(known, [days, lower, upper], np.nan)
    doubts = {mark: on & (known | (mark is marks.NO_OSCILLATION)) for mark, on in doubts.items()}
    return Timescales(days, lower, upper, doubts)


def medians(atlas: xr.Dataset, model: str, prefix: str = "") -> Timescales:
    """Return a model's median timescales, likewise."""
    names = [f"{prefix}damping_timescale{end}" for end in ("", "_lower", "_upper")]
    own = atlas[[*names, f"{prefix}is_lower_limit"]].sel(model=model)
    doubts = {marks.LOWER_LIMIT: own[f"{prefix}is_lower_limit"].values > 0}
    return Timescales(*_with_interval(own, names[0]), doubts)


def _with_interval(atlas: xr.Dataset, name: str) -> tuple[Floats, Floats, Floats]:
    return atlas[name].values, atlas[f"{name}_lower"].values, atlas[f"{name}_upper"].values
