"""Penalised cubic splines with evenly spaced knots (Eilers and Marx 1996, Statist. Sci. 11, 89).

The coefficients c of the spline s minimise Σ w_i |x_i - s(t_i)|² + cᵀPc. The penalty P is banded,
so time and memory are linear in the number of data and of knots.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded

from spindown.arrays import Floats, Integers

_BANDS = 5


@dataclass(frozen=True)
class Basis:
    """The four cubic B-splines that are not zero at each of n times, counted in knots from 0.

    `first` (n,) is the index of the first of them; `values` and `slopes` are (4, n).
    """

    first: Integers
    values: Floats
    slopes: Floats

    @staticmethod
    def at(knots: Floats) -> "Basis":
        first, u = np.divmod(knots, 1)
        v = 1 - u
        values = np.stack([v * v * v, 4 - 3 * u * u * (1 + v), 4 - 3 * v * v * (1 + u), u * u * u])
        slopes = np.stack([-v * v, u * (3 * u - 4), v * (4 - 3 * v), u * u])
        return Basis(first.astype(np.int64), values / 6, slopes / 2)

    def value(self, coefficients: Floats) -> Floats:
        """Return the spline, of shape (k, n), from coefficients of shape (k, knots)."""
        return self._combine(self.values, coefficients)

    def slope(self, coefficients: Floats) -> Floats:
        """Return its derivative, per knot."""
        return self._combine(self.slopes, coefficients)

    def _combine(self, splines: Floats, coefficients: Floats) -> Floats:
        terms = (splines[i] * coefficients.take(self.first + i, axis=1) for i in range(4))
        return sum(terms, np.zeros(1))


def difference_penalty(stencil: Sequence[Floats | float], size: int) -> Floats:
    """Return the lower bands of P for the penalty Σ_k (Σ_i stencil[i][k] c[k + i])².

    The stencil has at most five terms, each a number or an array with one value for each k.
    """
    bands, count = np.zeros((_BANDS, size)), size - len(stencil) + 1
    for i, left in enumerate(stencil):
        for offset, right in enumerate(stencil[i:]):
            bands[offset, i : i + count] += left * right
    return bands


def fit_spline(basis: Basis, data: Floats, weights: Floats, penalty: Floats) -> Floats:
    """Return the coefficients, of shape (k, knots), for `data` of shape (k, n)."""
    bands, size = penalty.copy(), penalty.shape[1]
    right = np.zeros((len(data), size))
    for i in range(4):
        weighted, knot = weights * basis.values[i], basis.first + i
        for component, total in zip(data, right, strict=True):
            total += np.bincount(knot, weighted * component, size)
        for j in range(i, 4):
            bands[j - i] += np.bincount(knot, weighted * basis.values[j], size)
    return solveh_banded(bands, right.T, lower=True, check_finite=False).T
