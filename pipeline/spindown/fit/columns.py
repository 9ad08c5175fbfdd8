"""The parts that are linear in their variance, as columns of numbers. `likelihood` defines them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spindown.arrays import Floats, Integers
from spindown.fit.lanes import padded
from spindown.fit.likelihood import COLUMNS, MATERN_LEVEL, NO_REFERENCE, OU_LEVEL, Problem
from spindown.model.tides import LEAST_SHARE

_GREATEST = 30.0  # ln of a column's height.


class Column(NamedTuple):
    """A part's expected periodogram for a unit of variance, and what is known of its variance.

    Attributes
    ----------
    least, most
        The range of the variance. If the two are equal the column is fixed. A `least` of -∞ lets it
        fall until it leaves `LEAST_SHARE` of the spectrum at the column's peak.
    typical
        The variance below which a search moves in even steps, and above which in ratios.
    """

    spectrum: Floats
    least: float = -math.inf
    most: float = math.inf
    typical: float = 1.0


class Columns:
    """Columns for a band of `count` frequencies, in the form that `Problem` has them."""

    def __init__(self, columns: Sequence[Column], count: int) -> None:
        self._columns = columns
        self._is_free = [one.least < one.most for one in columns]
        self.fixed = np.zeros(padded(count))
        self.free = np.zeros((sum(self._is_free), padded(count)))
        self.references: Integers = np.full(len(self.free), NO_REFERENCE)
        self._scales, self._bounds = np.empty(len(self.free)), np.empty((2, len(self.free)))
        row = 0
        for spectrum, least, most, typical in columns:
            if least == most:
                self.fixed[:count] += least * spectrum
                continue
            if least == -math.inf:
                self.references[row] = peak = spectrum.argmax()
                scale, bounds = 1 / spectrum[peak], (math.log(LEAST_SHARE), _GREATEST)
            else:
                scale = typical
                bounds = math.log1p(least / scale), min(math.log1p(most / scale), _GREATEST)
            self.free[row, :count] = scale * spectrum
            self._scales[row], self._bounds[:, row] = scale, bounds
            row += 1

    def with_bounds(self, others: Floats) -> Floats:
        """Return the bounds of the `others` of a point's variables, and then of the columns."""
        return np.concatenate([others, self._bounds], axis=1)

    def variances(self, problem: Problem, point: Floats) -> list[float]:
        """Return each column's variance, fixed or free. `problem` was last evaluated at `point`."""
        rest = problem.slopes[OU_LEVEL] + problem.slopes[MATERN_LEVEL] + problem.fixed
        units = np.where(self.references == NO_REFERENCE, 1, rest[self.references])
        free = iter((np.expm1(point[COLUMNS:]) * units * self._scales).tolist())
        return [
            next(free) if is_free else one.least
            for one, is_free in zip(self._columns, self._is_free, strict=True)
        ]
