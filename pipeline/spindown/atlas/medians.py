"""Medians of many cells at once, with intervals that count drifters and not segments."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from spindown.arrays import Booleans, Floats, Integers

CONFIDENCE = 0.95


class CellOrder:
    """Values sorted within their cells, from which any quantile of every cell can be read."""

    def __init__(self, cell: Integers, values: Floats, n_cells: int) -> None:
        known = ~np.isnan(values)
        cell, values = cell[known], values[known]
        by_value = np.argsort(values)
        # NumPy sorts small integers by radix, which makes this several times faster than lexsort.
        small = cell[by_value].astype(np.min_scalar_type(n_cells))
        self._sorted = values[by_value[np.argsort(small, kind="stable")]]
        self._count = np.bincount(cell, minlength=n_cells)
        self._first = np.cumsum(self._count) - self._count

    def quantile(self, share: Floats | float) -> Floats:
        """Return each cell's quantile, by Hazen's rule; NaN if it is empty or `share` is NaN."""
        position = np.clip(share * self._count - 0.5, 0, self._count - 1)
        filled = (self._count > 0) & ~np.isnan(position)
        position, first = position[filled], self._first[filled]
        below = self._sorted[first + np.floor(position).astype(int)]
        above = self._sorted[first + np.ceil(position).astype(int)]
        rise = np.subtract(above, below, out=np.zeros_like(below), where=above > below)
        quantiles = np.full(self._count.size, np.nan)
        quantiles[filled] = below + (position % 1) * rise
        return quantiles


def cell_medians(cell: Integers, values: Floats, n_cells: int) -> Floats:
    """Return the median of each cell's values, ignoring NaN."""
    return CellOrder(cell, values, n_cells).quantile(0.5)


@dataclass(frozen=True)
class Visits:
    """The segments of each drifter in each cell: the units that are taken as independent.

    `of_segment` gives each segment's visit; `cell` and `size` have one entry a visit.
    """

    of_segment: Integers
    cell: Integers
    size: Integers

    @classmethod
    def find(cls, cell: Integers, drifter: Integers) -> "Visits":
        """Group segments by their cell and their drifter, both numbered from 0."""
        n_drifters = drifter.max(initial=0) + 1
        keys, of_segment, size = np.unique(
            cell * n_drifters + drifter, return_inverse=True, return_counts=True
        )
        return cls(of_segment, keys // n_drifters, size)


@dataclass(frozen=True)
class CensoredMedians:
    """Each cell's median and 95% interval. `upper` is inf where the data set no upper limit."""

    median: Floats
    lower: Floats
    upper: Floats
    is_lower_limit: Booleans


def censored_medians(
    cell: Integers, visits: Visits, values: Floats, at_cap: Booleans, n_cells: int
) -> CensoredMedians:
    """Return medians of values some of which, those `at_cap`, mean "at least this".

    The median and the lower end take such values as they are, and the upper end takes them as
    infinite. A median that would grow if they did is a lower limit.
    """
    least = CellOrder(cell, values, n_cells)
    most = CellOrder(cell, np.where(at_cap, np.inf, values), n_cells) if at_cap.any() else least
    median = least.quantile(0.5)
    below = (1 + np.sign(median[cell] - values)) / 2
    margin = _margin_of_share(visits, below, n_cells)
    return CensoredMedians(
        median=median,
        lower=least.quantile(0.5 - margin),
        upper=most.quantile(0.5 + margin),
        is_lower_limit=most.quantile(0.5) > median,
    )


def _margin_of_share(visits: Visits, below: Floats, n_cells: int) -> Floats:
    """Return how far from ½ the share of segments below the true median may lie.

    The quantiles at ½ ± margin then bound the median (Woodruff's interval). The share's variance
    v comes from the jackknife, which leaves out one drifter at a time, and is at least the 1/(4n)
    of n independent segments. With Wilson's form for a proportion,

        margin = ½ t / √(1/(4v) + t²),

    where t is Student's quantile for (Σ size)²/Σ size² - 1 degrees of freedom: one less than the
    number of drifters, if they give equally many segments. A cell with one drifter gets NaN.
    """

    def total(per_visit: Floats | Integers | None = None) -> Floats:
        return np.bincount(visits.cell, per_visit, n_cells).astype(float)

    drifters, segments = total(), total(visits.size)
    own_below = np.bincount(visits.of_segment, below, visits.size.size)
    others_below = total(own_below)[visits.cell] - own_below
    others = segments[visits.cell] - visits.size
    share_without = others_below / np.maximum(others, 1)

    several = drifters > 1
    drifters, segments = drifters[several], segments[several]
    jackknife = (drifters - 1) / drifters * total((share_without - 0.5) ** 2)[several]
    variance = np.maximum(jackknife, 0.25 / segments)
    freedom = np.maximum(segments**2 / total(visits.size**2)[several] - 1, 1)
    t = stdtrit(freedom, (1 + CONFIDENCE) / 2)
    margin = np.full(n_cells, np.nan)
    margin[several] = 0.5 * t / np.sqrt(0.25 / variance + t**2)
    return margin
