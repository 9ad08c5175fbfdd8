"""The quantities that the maps show, from the atlas's `cells` for one season and drogue.

Where `segments` are given, a layer also holds the same quantity for each usable segment.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from spindown.arrays import Floats
from spindown.atlas.statistics import inertial_kinetic_energy, tidal_kinetic_energy
from spindown.model.flags import Flag
from spindown.model.table import COMPARED, MODULATED, STATIONARY, TIDAL
from spindown.report import timescales
from spindown.report.cell_map import Layer
from spindown.report.timescales import Timescales

_CM2_PER_M2 = 1e4
_LEAST_ENERGY = 1.0  # cm² s⁻². Less, or none, is drawn as this on the logarithmic scale.


def median(cells: xr.Dataset, segments: xr.Dataset | None, model: str) -> Layer:
    """A model's median damping timescale, in days."""
    return _with_segments(timescales.medians(cells, model), segments, model)


def pooled(cells: xr.Dataset, segments: xr.Dataset | None) -> Layer:
    """The pooled damping timescale, in days."""
    return _with_segments(timescales.pooled(cells), segments, TIDAL.name)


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


def tidal_energy(cells: xr.Dataset, segments: xr.Dataset) -> Layer:
    """The kinetic energy of the tidal lines, in cm² s⁻²."""
    dots = _usable(tidal_kinetic_energy(segments), segments, [TIDAL.name])
    energies = cells["tidal_kinetic_energy"].values, dots
    in_cells, dots = (np.maximum(_CM2_PER_M2 * energy, _LEAST_ENERGY) for energy in energies)
    return Layer(in_cells, dots)


def shift(cells: xr.Dataset, segments: xr.Dataset, model: str) -> Layer:
    """The shift of frequency in cycles/day, positive away from zero in both hemispheres."""
    outward = segments["frequency_shift"].sel(model=model) * np.sign(segments["inertial_frequency"])
    medians = cells["outward_frequency_shift"].sel(model=model).values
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


def _with_segments(of_cells: Timescales, segments: xr.Dataset | None, model: str) -> Layer:
    days, *_, doubts = of_cells
    if segments is None:
        return Layer(days, marks=doubts)
    fits = segments[["damping_timescale", "flags"]].sel(model=model)
    at_cap = fits["flags"].values & Flag.DAMPING_AT_FLOOR.value > 0
    return Layer(days, _usable(fits["damping_timescale"], segments, [model]), doubts, at_cap)


def _usable(values: xr.DataArray, segments: xr.Dataset, models: Sequence[str]) -> Floats:
    """Return the segments' values, or NaN where the fit of any of the models is unusable."""
    usable = segments["usable"].sel(model=list(models)).all("model").values
    return np.where(usable, values.values, np.nan)
