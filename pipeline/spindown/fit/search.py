"""The search for the highest of ℓ's maxima.

ℓ often has several: the OU part may be a narrow peak, a broad one or mere background, the Matérn
may be steep or flat, and a free shift can settle on any spike of the periodogram. Each search
returns all the maxima that it reached, the highest first. A maximum is a row of eight numbers: a
point, its COST (-ℓ), and whether the search CONVERGED.
"""

import math

import numpy as np

from spindown.arrays import Floats
from spindown.fit.compiler import compiled
from spindown.fit.likelihood import (
    ABSENT,
    MATERN_LEVEL,
    MATERN_RATE,
    OU_LEVEL,
    OU_RATE,
    SHIFT,
    SLOPE,
    SUBDIVISIONS,
    VARIABLES,
    Problem,
    fill_matern,
    fill_ou,
    fit_levels,
)
from spindown.fit.optimiser import maximise

COST, CONVERGED = VARIABLES, VARIABLES + 1

_ROUGH, _FINE = 1e-3, 1e-8  # Tolerances in ℓ: for every start, and for the highest maximum.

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
_SHIFTED_SHAPES = np.array([[15, 12, 2.5], [0, 2, 0.9]])
_NO_SHAPES, _NO_STARTS = np.empty((0, 3)), np.empty((0, VARIABLES + 2))

_SLIGHT_WANDER = 3.0  # The standard deviation of f_t, in Fourier steps.
_SAME_HEIGHT, _SAME_RATE = 0.01, 0.5  # In ℓ and in ln λ: maxima so near each other are one.

_SCANS = ((1.0, 2), (3.0, 1), (9.0, 1))  # λ over its floor, and how many searches its scan starts.
_SCAN_STRIDE = SUBDIVISIONS // 2  # Half a Fourier step: the narrowest peak is 1.7 steps wide.


def search_background(problem: Problem, bounds: Floats) -> Floats:
    """Return the maxima of the Matérn alone."""
    bounds = bounds.copy()
    bounds[1, OU_LEVEL] = ABSENT
    return _search(problem, bounds, _NO_STARTS, _BACKGROUND_SHAPES, 0.0)


def search_stationary(problem: Problem, bounds: Floats) -> Floats:
    """Return the maxima of the stationary model."""
    return _search(problem, bounds, _NO_STARTS, _SHAPES, 0.0)


def search_modulated(problem: Problem, bounds: Floats, stationary: Floats, wander: float) -> Floats:
    """Return the maxima of the modulated model, setting out from the `stationary` maxima.

    If f_t wanders by few Fourier steps, the two likelihoods differ only for narrow peaks.
    """
    shapes = _NARROW_SHAPES if wander < _SLIGHT_WANDER else _SHAPES
    return _search(problem, bounds, stationary, shapes, 0.0)


def search_shifted(
    problem: Problem, bounds: Floats, unshifted: Floats, background: Floats
) -> Floats:
    """Return the maxima with a free shift, given the best maxima without it and without a peak.

    The shift's whole range is scanned with peaks of three widths, over either maximum's background.
    Searches start from the best of each scan, and from the unshifted maximum. Other shapes are then
    tried at the best shift so far.
    """
    backgrounds = np.array([unshifted, background])
    scanned = [_best_shifts(problem, bounds, backgrounds, *scan) for scan in _SCANS]
    first = _search(problem, bounds, np.concatenate([backgrounds[:1], *scanned]), _NO_SHAPES, 0.0)
    second = _search(problem, bounds, _NO_STARTS, _SHIFTED_SHAPES, first[0, SHIFT])
    maxima = np.concatenate(
        [first, second] if first[0, COST] <= second[0, COST] else [second, first]
    )
    if maxima[0, COST] > unshifted[COST]:  # By rounding alone, if the best shift is zero.
        maxima[0] = unshifted
    return maxima


@compiled
def starts_from(problem: Problem, bounds: Floats, shapes: Floats, shift: float) -> Floats:
    """Return a start for each shape, with levels that suit the data."""
    starts = np.zeros((len(shapes), VARIABLES + 2))
    fourier_step = 2 * np.pi / problem.size
    for row in range(len(shapes)):
        start = starts[row]
        start[OU_LEVEL] = -5.0
        start[OU_RATE] = np.log(shapes[row, 0] * fourier_step)
        start[MATERN_RATE] = np.log(shapes[row, 1] * fourier_step)
        start[SLOPE], start[SHIFT] = shapes[row, 2], shift
        for i in range(VARIABLES):
            start[i] = min(max(start[i], bounds[0, i]), bounds[1, i])
        fill_ou(problem, start)
        fill_matern(problem, start)
        fit_levels(problem, start)
    return starts


@compiled
def _search(
    problem: Problem, bounds: Floats, points: Floats, shapes: Floats, shift: float
) -> Floats:
    """Maximise from these points and shapes; return the distinct maxima, the highest polished."""
    starts = np.concatenate((points, starts_from(problem, bounds, shapes, shift)))
    count = 0  # So many rows at the top of `starts` have become maxima, the highest first.
    for row in range(len(starts)):
        point, best_cost = starts[row], starts[0, COST] if count else np.inf
        point[COST], point[CONVERGED] = maximise(problem, point, bounds, _ROUGH, best_cost)
        if point[COST] < best_cost or not is_among(point, starts[:count]):
            _swap(point, starts[count])
            if starts[count, COST] < best_cost:
                _swap(starts[0], starts[count])
            count += 1
    starts[0, COST], starts[0, CONVERGED] = maximise(problem, starts[0], bounds, _FINE, np.inf)
    return starts[:count]


@compiled
def is_among(point: Floats, maxima: Floats) -> bool:
    """Is the maximum `point` one of `maxima`, reached again?"""
    for row in range(len(maxima)):
        level = abs(point[COST] - maxima[row, COST]) < _SAME_HEIGHT
        if level and abs(point[OU_RATE] - maxima[row, OU_RATE]) < _SAME_RATE:
            return True
    return False


@compiled
def _swap(one: Floats, other: Floats) -> None:
    for i in range(one.size):
        one[i], other[i] = other[i], one[i]


@compiled
def _best_shifts(
    problem: Problem, bounds: Floats, backgrounds: Floats, width: float, count: int
) -> Floats:
    """Return `count` starts, well apart, from a scan of the shift with λ at `width` floors."""
    reach = int(bounds[1, SHIFT] * SUBDIVISIONS / _SCAN_STRIDE)
    scan = np.full((2 * reach + 1, VARIABLES + 2), np.inf)
    for row in range(len(backgrounds)):
        point = backgrounds[row].copy()
        point[OU_RATE] = min(bounds[0, OU_RATE] + math.log(width), bounds[1, OU_RATE])
        _scan(problem, point, scan)
    starts = np.empty((count, VARIABLES + 2))
    for row in range(count):
        best = 0
        for place in range(len(scan)):
            if scan[place, COST] < scan[best, COST]:
                best = place
        for i in range(VARIABLES + 2):
            starts[row, i] = scan[best, i]
        for place in range(max(best - 2, 0), min(best + 3, len(scan))):
            scan[place, COST] = np.inf
    return starts


@compiled
def _scan(problem: Problem, point: Floats, scan: Floats) -> None:
    """Try `point`'s shapes at each shift, with tuned levels; keep in `scan` the points that gain.

    Every shift is a whole number of the finer grid's steps, so nothing is interpolated.
    """
    slopes, columns, mixture = problem.slopes, problem.columns, problem.ou_mix[0]
    point[OU_LEVEL] = 0.0
    fill_ou(problem, point)
    fill_matern(problem, point)
    for place in range(len(scan)):
        offset = (place - len(scan) // 2) * _SCAN_STRIDE
        ou_total = 0.0
        for k in range(columns.size):
            slopes[OU_LEVEL, k] = mixture[columns[k] - offset]
            ou_total += slopes[OU_LEVEL, k] / slopes[MATERN_LEVEL, k]
        scale = columns.size / ou_total  # The peak starts as strong as the background, on average.
        for k in range(columns.size):
            slopes[OU_LEVEL, k] *= scale
        point[OU_LEVEL], point[SHIFT] = math.log(scale) - point[OU_RATE], offset / SUBDIVISIONS
        point[COST] = fit_levels(problem, point)
        if not point[COST] >= scan[place, COST]:
            for i in range(VARIABLES + 2):
                scan[place, i] = point[i]
