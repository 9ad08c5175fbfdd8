"""The parts that are linear in their variance, as columns of numbers. `likelihood` defines them."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from spindown.arrays import Floats, Integers
from spindown.fit.lanes import aligned, padded
from spindown.fit.likelihood import NO_REFERENCE, Problem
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
        rows = aligned((1 + sum(one.least < one.most for one in columns), padded(count)))
        self.fixed, self.free = rows[0], rows[1:]
        self.any_fixed = False
        references: list[int] = []
        self._scales, self._lower, self._upper = [], [], []
        for spectrum, least, most, typical in columns:
            if least == most:
                if least:
                    self.any_fixed = True
                    self.fixed[:count] += least * spectrum
                continue
            if least == -math.inf:
                reference = int(spectrum.argmax())
                scale, lower, upper = 1 / spectrum.item(reference), math.log(LEAST_SHARE), _GREATEST
            else:
                reference, scale = NO_REFERENCE, typical
                lower, upper = math.log1p(least / scale), min(math.log1p(most / scale), _GREATEST)
            self.free[len(references), :count] = scale * spectrum
            references.append(reference)
            self._scales.append(scale)
            self._lower.append(lower)
            self._upper.append(upper)
        self.references: Integers = np.array(references, dtype=np.int64)

    def with_bounds(self, others: Floats) -> Floats:
        """Return the bounds of the `others` of a point's variables, and then of the columns."""
        lower, upper = others.tolist()
        return np.array([lower + self._lower, upper + self._upper])

    def variances(self, problem: Problem) -> list[float]:
        """Return each column's variance, fixed or free, where `problem` was last evaluated."""
        free = map(math.prod, zip(*problem.heights.tolist(), self._scales, strict=True))
        return [next(free) if one.least < one.most else one.least for one in self._columns]


@cache
def no_columns(count: int) -> Columns:
    return Columns([], count)
