"""The mean kinetic energies of each cell, with intervals that allow for shared weather."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import stdtrit

from spindown.atlas.medians import CONFIDENCE
from spindown.atlas.places import Places
from spindown.atlas.pooling import counts
from spindown.atlas.weather import scatter_of_sums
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


def mean_energies(
    segments: xr.Dataset, cells: Places, min_segments: int, min_drifters: int
) -> dict[str, NDArray[Any]]:
    """Return each of `MEAN_ENERGIES` for every cell, from the segments that are `pooled`."""
    energies = np.array([segments[name].values for name in ENERGIES], dtype=float)
    cells = cells.where(segments["pooled"].values.astype(bool) & np.isfinite(energies).all(axis=0))
    n_segments, n_drifters = counts(segments, cells)
    enough = (n_segments >= min_segments) & (n_drifters >= min_drifters)
    found = np.full((len(ENERGIES), 3, cells.n_cells), np.nan, np.float32)
    if enough.any():
        cells = cells.only(enough)
        means = np.array([cells.mean(one[cells.row]) for one in energies])
        errors = energies[:, cells.row] - means[:, cells.cell]
        deviation = np.sqrt([cells.mean(one**2) for one in errors])
        scatter = scatter_of_sums(
            segments, cells, errors / np.where(deviation > 0, deviation, 1)[:, cells.cell]
        )
        # Unlike a score's, an energy's variance is known only from its scatter about the mean.
        n_independent = scatter.n_independent
        freedom = np.where(n_independent >= _FEWEST_INDEPENDENT, n_independent - 1, np.nan)
        error = deviation * np.sqrt(scatter.variance * n_independent / freedom) / cells.count()
        margin = stdtrit(freedom, (1 + CONFIDENCE) / 2) * error
        ends = np.stack([means, means - margin, means + margin], axis=1)
        found[..., enough] = np.maximum(ends, 0)
    return dict(zip(MEAN_ENERGIES, found.reshape(-1, found.shape[-1]), strict=True))
