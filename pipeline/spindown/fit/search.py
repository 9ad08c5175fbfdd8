"""The search for the highest of ℓ's maxima.

ℓ often has several: the OU part may be a narrow peak, a broad one or mere background, and the
Matérn may be steep or flat. Each search returns all the maxima that it reached, the highest first.
A maximum is a row of eight numbers: a point, its COST (-ℓ), and whether the search CONVERGED.
"""

import numpy as np

from spindown.arrays import Floats
from spindown.fit.compiler import compiled, compiled_callee, compiled_inline
from spindown.fit.likelihood import (
    ABSENT,
    MATERN_LEVEL,
    MATERN_RATE,
    NONE_HELD,
    OU_LEVEL,
    OU_RATE,
    OU_SHIFT,
    SLOPE,
    VARIABLES,
    Problem,
    fill_matern,
    fill_ou,
    fit_levels,
)
from spindown.fit.optimiser import FINE, ROUGH, Effort, maximise
from spindown.fit.products import copy_into

COST, CONVERGED = VARIABLES, VARIABLES + 1

# Where searches start: λ and h in Fourier steps (0 stands for the floor), and α. Chosen greedily,
# on real and simulated segments: each start finds the most optima that the earlier ones miss.
_BACKGROUND_SHAPES = np.array([[0, 16, 1.6], [0, 0, 0.55]])
_SHAPES = np.array(
    [
        [10, 16, 1.2],
        [30, 16, 0.55],
        [1000, 60, 2.5],
        [0, 16, 1.2],
        [30, 16, 2.5],
        [3, 0, 2.5],
        [10, 60, 2.5],
    ]
)
_NARROW_SHAPES = np.array([[0, 16, 1.2]])
_TINY = 1e-300  # Keeps the logarithm of such a 0 finite.
_NO_STARTS = np.empty((0, VARIABLES + 2))

_SLIGHT_WANDER = 3.0  # The standard deviation of f_t, in Fourier steps.
_SAME_HEIGHT, _SAME_RATE = 0.01, 0.5  # In ℓ and in ln λ: maxima so near each other are one.


def search_background(problem: Problem, bounds: Floats) -> Floats:
    """Return the maxima of the Matérn alone."""
    bounds = bounds.copy()
    bounds[1, OU_LEVEL], bounds[1, OU_RATE] = ABSENT, bounds[0, OU_RATE]
    return _search(problem, bounds, _NO_STARTS, _BACKGROUND_SHAPES, FINE)


def search_stationary(problem: Problem, bounds: Floats) -> Floats:
    """Return the maxima of the stationary model."""
    return _search(problem, bounds, _NO_STARTS, _SHAPES, FINE)


def search_modulated(problem: Problem, bounds: Floats, stationary: Floats, wander: float) -> Floats:
    """Return the maxima of the modulated model, setting out from the `stationary` maxima.

    If f_t wanders by few Fourier steps, the two likelihoods differ only for narrow peaks.
    """
    shapes = _NARROW_SHAPES if wander < _SLIGHT_WANDER else _SHAPES
    return _search(problem, bounds, stationary, shapes, FINE)


@compiled
def _search(
    problem: Problem, bounds: Floats, points: Floats, shapes: Floats, polish: Effort
) -> Floats:
    """Maximise from these points and shapes; return the distinct maxima, the highest polished."""
    starts = np.zeros((len(points) + len(shapes), VARIABLES + 2))
    for row in range(len(points)):
        copy_into(points[row], starts[row])
    for row in range(len(shapes)):
        fill_start(problem, bounds, shapes[row], starts[len(points) + row])
    count = 0  # So many rows at the top of `starts` have become maxima, the highest first.
    for row in range(len(starts)):
        point, best_cost = starts[row], starts[0, COST] if count else np.inf
        point[COST], _, point[CONVERGED] = maximise(problem, point, bounds, ROUGH, best_cost)
        if point[COST] < best_cost or not is_among(point, starts[:count]):
            _swap(point, starts[count])
            if starts[count, COST] < best_cost:
                _swap(starts[0], starts[count])
            count += 1
    starts[0, COST], _, starts[0, CONVERGED] = maximise(problem, starts[0], bounds, polish, np.inf)
    return starts[:count]


@compiled_callee
def fill_start(problem: Problem, bounds: Floats, shape: Floats, start: Floats) -> None:
    """Set `start` to a point of this shape, with levels that suit the data."""
    fourier_step = 2 * np.pi / problem.size
    start[OU_LEVEL], start[MATERN_LEVEL], start[OU_SHIFT] = -5.0, 0.0, 0.0
    start[OU_RATE] = np.log(shape[0] * fourier_step + _TINY)
    start[MATERN_RATE] = np.log(shape[1] * fourier_step + _TINY)
    start[SLOPE] = shape[2]
    for i in range(VARIABLES):
        start[i] = min(max(start[i], bounds[0, i]), bounds[1, i])
    fill_ou(problem, start, NONE_HELD)
    fill_matern(problem, start)
    fit_levels(problem, start)


@compiled_inline
def is_among(point: Floats, maxima: Floats) -> bool:
    """Is the maximum `point` one of `maxima`, reached again?"""
    for row in range(len(maxima)):
        level = abs(point[COST] - maxima[row, COST]) < _SAME_HEIGHT
        if level and abs(point[OU_RATE] - maxima[row, OU_RATE]) < _SAME_RATE:
            return True
    return False


@compiled_inline
def _swap(one: Floats, other: Floats) -> None:
    for i in range(one.size):
        one[i], other[i] = other[i], one[i]
