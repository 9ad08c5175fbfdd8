"""The quantities that the maps show, from the atlas's `cells` for one season and drogue.

Where `segments` are given, a layer also holds the same quantity for each usable segment.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from spindown.arrays import Floats
from spindown.atlas.statistics import inertial_kinetic_energy
from spindown.model.flags import Flag
from spindown.model.table import COMPARED, MODULATED, STATIONARY
from spindown.report import marks
from spindown.report.cell_map import Layer

_CM2_PER_M2 = 1e4


def median(cells: xr.Dataset, segments: xr.Dataset | None, model: str) -> Layer:
    """A model's median damping timescale, in days."""
    own = cells.sel(model=model)
    limits = {marks.LOWER_LIMIT: own["is_lower_limit"].values > 0}
    return _timescales(own["damping_timescale"].values, limits, segments, model)


def truth(cells: xr.Dataset, segments: xr.Dataset) -> Layer:
    """The true timescale of simulated drifters, where the modulated model has an estimate."""
    filled = cells["damping_timescale"].sel(model=MODULATED.name).notnull()
    dots = _usable(segments["true_damping_timescale"], segments, [MODULATED.name])
    return Layer(cells["true_damping_timescale"].where(filled).values, dots)


def inertial_energy(cells: xr.Dataset, segments: xr.Dataset, model: str) -> Layer:
    """The oscillation's kinetic energy, in cm² s⁻²."""
    dots = _usable(inertial_kinetic_energy(segments.sel(model=model)), segments, [model])
    medians = cells["inertial_kinetic_energy"].sel(model=model).values
    return Layer(_CM2_PER_M2 * medians, _CM2_PER_M2 * dots)


def shift(cells: xr.Dataset, segments: xr.Dataset, model: str) -> Layer:
    """The shift of frequency in cycles/day, positive away from zero in both hemispheres."""
    outward = segments["frequency_shift"].sel(model=model) * np.sign(segments["inertial_frequency"])
    medians = (cells["frequency_shift"].sel(model=model) * -np.sign(cells["lat"])).values
    return Layer(medians, _usable(outward, segments, [model]))


def ratio(cells: xr.Dataset, segments: xr.Dataset) -> Layer:
    """The modulated over the stationary timescale."""
    days = segments["damping_timescale"]
    each = days.sel(model=MODULATED.name) / days.sel(model=STATIONARY.name)
    return Layer(cells["timescale_ratio"].values, _usable(each, segments, COMPARED))


def wins(cells: xr.Dataset, segments: xr.Dataset) -> Layer:
    """The share of segments that the modulated model fits better than the stationary one."""
    each = segments["log_likelihood_difference"] > 0
    return Layer(cells["modulated_win_fraction"].values, _usable(each, segments, COMPARED))


def count(segments_in_cells: xr.DataArray) -> Layer:
    return Layer(segments_in_cells.where(segments_in_cells > 0).values)


def _timescales(
    days: Floats, doubts: marks.Marked, segments: xr.Dataset | None, model: str
) -> Layer:
    if segments is None:
        return Layer(days, marks=doubts)
    fits = segments[["damping_timescale", "flags"]].sel(model=model)
    at_cap = fits["flags"].values & Flag.DAMPING_AT_FLOOR.value > 0
    return Layer(days, _usable(fits["damping_timescale"], segments, [model]), doubts, at_cap)


def _usable(values: xr.DataArray, segments: xr.Dataset, models: Sequence[str]) -> Floats:
    """Return the segments' values, or NaN where the fit of any of the models is unusable."""
    usable = segments["usable"].sel(model=list(models)).all("model").values
    return np.where(usable, values.values, np.nan)
