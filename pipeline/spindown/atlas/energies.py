"""The mean kinetic energies of each cell, with intervals that allow for shared weather."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import softmax, stdtrit

from spindown.arrays import Floats, Integers
from spindown.atlas.medians import CONFIDENCE
from spindown.atlas.places import Places
from spindown.atlas.pooling import counts
from spindown.atlas.weather import Weather, scatter_of_sums
from spindown.model.table import PROFILE_TIMESCALES
from spindown.stores.variables import described

ENERGIES = ("inertial_kinetic_energy", "eddy_kinetic_energy")
MEAN_ENERGIES = {
    f"mean_{name}{end}": described(long_name, "m2 s-2")
    for name in ENERGIES
    for end, long_name in {
        "": f"mean {name.replace('_', ' ')} per unit mass",
        "_lower": "lower end of its 95% interval",
        "_upper": "upper end of its 95% interval",
    }.items()
}
_FEWEST_INDEPENDENT = 2  # One observation says nothing of how an energy varies.
SYSTEMATIC_MARGIN = 0.14  # Twice the usual relative error of a simulated cell with many segments.
_LEAST_SPREAD = 0.2  # The profile's timescales are too far apart for a narrower weight.
_AT_ONCE = 2**13  # Members.


def mean_energies(
    segments: xr.Dataset,
    cells: Places,
    pooled: Mapping[str, NDArray[Any]],
    min_segments: int = 1,
    min_drifters: int = 1,
    weather: Weather | None = None,
) -> dict[str, NDArray[Any]]:
    """Return each of `MEAN_ENERGIES` for every cell, from the segments that `pool` took.

    `pooled` is what `pool` found for these cells, and may go on to further ones.
    """
    energies = np.array([segments[name].values for name in ENERGIES], dtype=float)
    cells = cells.where(segments["pooled"].values.astype(bool) & np.isfinite(energies).all(axis=0))
    n_segments, n_drifters = counts(segments, cells)
    enough = (n_segments >= min_segments) & (n_drifters >= min_drifters)
    found = np.full((len(ENERGIES), 3, cells.n_cells), np.nan, np.float32)
    if enough.any():
        cells = cells.only(enough)
        energies = energies[:, cells.row]
        if "profile_kinetic_energy" in segments:
            cell = np.flatnonzero(enough)[cells.cell]
            timescale, spread = pooled["damping_timescale"][cell], pooled["spread"][cell]
            refined = _inertial_energies(segments, cells.row, np.log(timescale), spread)
            energies[0] = np.where(np.isfinite(refined), refined, energies[0])
        means = np.array([cells.mean(one) for one in energies])
        errors = energies - means[:, cells.cell]
        deviation = np.sqrt([cells.mean(one**2) for one in errors])
        scatter = scatter_of_sums(
            weather or Weather(segments),
            cells,
            errors / np.where(deviation > 0, deviation, 1)[:, cells.cell],
        )
        # Unlike a score's, an energy's variance is known only from its scatter about the mean.
        n_independent = scatter.n_independent
        freedom = np.where(n_independent >= _FEWEST_INDEPENDENT, n_independent - 1, np.nan)
        error = deviation * np.sqrt(scatter.variance * n_independent / freedom) / cells.count()
        margin = np.hypot(stdtrit(freedom, (1 + CONFIDENCE) / 2) * error, SYSTEMATIC_MARGIN * means)
        ends = np.stack([means, means - margin, means + margin], axis=1)
        found[..., enough] = np.maximum(ends, 0)
    return dict(zip(MEAN_ENERGIES, found.reshape(-1, found.shape[-1]), strict=True))


def _inertial_energies(segments: xr.Dataset, row: Integers, mean: Floats, spread: Floats) -> Floats:
    """Return each member's inertial energy, given the timescales of its cell; NaN if it has none.

    A weak peak's energy depends on the timescale that is assumed. A segment's stored energy assumes
    those of the whole ocean. Here each timescale is weighted by exp(p(x)) N(x; μ, s²) instead.
    """
    profiles, energies = (
        segments[name].transpose("segment", ...).values
        for name in ("profile_log_likelihood", "profile_kinetic_energy")
    )
    found, spread = np.empty(row.size), np.maximum(spread, _LEAST_SPREAD)
    timescales = np.log(PROFILE_TIMESCALES, dtype=np.float32)  # As precise as the profiles.
    for first in range(0, row.size, _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        distance = (timescales - mean[some, None]) / spread[some, None]
        weights = softmax(profiles[row[some]] - distance**2 / 2, axis=1)
        found[some] = np.einsum("ij,ij->i", weights, energies[row[some]])
    return found
