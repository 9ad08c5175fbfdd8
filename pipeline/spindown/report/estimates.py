"""The atlas's estimates as the report shows them: with their doubts, and limits where open."""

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


class Estimates(NamedTuple):
    """Values, NaN where there is none, with their 95% intervals and their doubts."""

    values: Floats
    lower: Floats
    upper: Floats
    doubts: marks.Marked

    @property
    def answered(self) -> Booleans:
        return marks.answered(self.values, self.doubts)


def is_pooled(atlas: xr.Dataset) -> bool:
    return "pooled_damping_timescale" in atlas


def of(atlas: xr.Dataset, variable: str, model: str | None = None) -> Estimates:
    """Return any variable of the atlas, of one `model` if it has that dimension."""

    def read(name: str) -> Floats:
        return (atlas[name].sel(model=model) if model else atlas[name]).values

    values = read(variable)
    if f"{variable}_lower" not in atlas:
        return Estimates(values, np.nan * values, np.nan * values, {})
    lower, upper = read(f"{variable}_lower"), read(f"{variable}_upper")
    prefix = variable.removesuffix("damping_timescale")
    doubts = {}
    if prefix.endswith("pooled_"):
        flags = read(f"{prefix}flags").astype(int)
        doubts = {mark: flags & flag.value > 0 for flag, mark in _MARKS.items()}
        at_least, at_most = doubts[marks.LOWER_LIMIT], doubts[marks.UPPER_LIMIT]
        values = np.select([at_least & at_most, at_least, at_most], [np.nan, lower, upper], values)
        # With few data, a limit's other end may be open too.
        known = np.isfinite(values) & (values > 0)
        values, lower, upper = np.where(known, [values, lower, upper], np.nan)
        doubts = {
            mark: on & (known | (mark is marks.NO_OSCILLATION)) for mark, on in doubts.items()
        }
    elif prefix != variable:
        doubts = {marks.LOWER_LIMIT: read(f"{prefix}is_lower_limit") > 0}
    firm = upper <= marks.WIDEST_FIRM_INTERVAL * lower
    doubts[marks.UNCERTAIN] = np.isfinite(values) & ~firm & ~marks.with_marker(values, doubts)
    return Estimates(values, lower, upper, doubts)


def pooled(atlas: xr.Dataset, prefix: str = "") -> Estimates:
    """Return the pooled timescales of the places that the `prefix` names, such as `zonal_`."""
    return of(atlas, f"{prefix}pooled_damping_timescale")


def medians(atlas: xr.Dataset, model: str, prefix: str = "") -> Estimates:
    """Return a model's median timescales, likewise."""
    return of(atlas, f"{prefix}damping_timescale", model)
