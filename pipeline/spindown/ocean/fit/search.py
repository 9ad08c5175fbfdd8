"""The search for the highest of ℓ's maxima.

ℓ often has several: the OU part may be a narrow peak, a broad one or mere background, the Matérn
may be steep or flat, and a free shift can settle on any spike of the periodogram. Each search
returns all the summits that it reached, the highest first. A summit is a row of eight numbers: a
point, its COST (-ℓ), and whether the climb CONVERGED.
"""

import numpy as np

from spindown.arrays import Floats
from spindown.ocean.fit.compiler import compiled
from spindown.ocean.fit.likelihood import (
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
    balance,
    fill_matern,
    fill_ou,
)
from spindown.ocean.fit.optimiser import climb

COST, CONVERGED = VARIABLES, VARIABLES + 1

_ROUGH, _FINE = 1e-3, 1e-10  # Tolerances in ℓ: for every start, and for the highest summit.

# Where climbs start: λ and h in Fourier steps (0 stands for the floor), and α.
_BACKGROUND_SHAPES = np.array([[0, 4, 1.0], [0, 20, 2.5]])
_SHAPES = np.array([[10, 16, 1.2], [0, 4, 2.4], [3, 4, 0.7], [100, 16, 2.5]])

_SCANNED_RATES = np.log([1, 2.5, 6])  # Multiples of λ's floor.
_SCAN_STRIDE = SUBDIVISIONS // 2  # Half a Fourier step: the narrowest peak is 1.7 steps wide.
_SCANNED_STARTS = 3


def search_background(problem: Problem, bounds: Floats, size: int) -> Floats:
    """Return the summits of the Matérn alone, for a series of `size` samples."""
    bounds = bounds.copy()
    bounds[1, OU_LEVEL] = ABSENT
    return _climb_all(problem, _starts(problem, bounds, _BACKGROUND_SHAPES, size), bounds)


def search_unshifted(problem: Problem, bounds: Floats, size: int) -> Floats:
    """Return the summits of a model without a shift, for a series of `size` samples."""
    return _climb_all(problem, _starts(problem, bounds, _SHAPES, size), bounds)


def search_shifted(
    problem: Problem, bounds: Floats, unshifted: Floats, background: Floats
) -> Floats:
    """Return the summits with a free shift, given the best summits without it and without a peak.

    The shift's whole range is scanned with narrow peaks over either summit's background. Climbs
    start from the scan's best local maxima, and from the unshifted summit itself.
    """
    scan = _scan_shifts(problem, bounds, np.array([unshifted, background]))
    cost = np.concatenate([[np.inf], scan[:, COST], [np.inf]])
    peaks = scan[(cost[1:-1] <= cost[:-2]) & (cost[1:-1] < cost[2:])]
    best_peaks = peaks[np.argsort(peaks[:, COST])[:_SCANNED_STARTS]]
    summits = _climb_all(problem, np.vstack([unshifted, best_peaks]), bounds)
    if summits[0, COST] > unshifted[COST]:  # By rounding alone, if the best shift is zero.
        summits[0] = unshifted
    return summits


@compiled
def _starts(problem: Problem, bounds: Floats, shapes: Floats, size: int) -> Floats:
    """Return a start for each shape, with levels that suit the data."""
    starts = np.zeros((len(shapes), VARIABLES + 2))
    fourier_step = 2 * np.pi / size
    for row in range(len(shapes)):
        start = starts[row]
        start[OU_LEVEL] = -5.0
        start[OU_RATE] = np.log(shapes[row, 0] * fourier_step)
        start[MATERN_RATE] = np.log(shapes[row, 1] * fourier_step)
        start[SLOPE] = shapes[row, 2]
        for i in range(VARIABLES):
            start[i] = min(max(start[i], bounds[0, i]), bounds[1, i])
        fill_ou(problem, start)
        fill_matern(problem, start)
        balance(problem, start, 4)
    return starts


@compiled
def _climb_all(problem: Problem, starts: Floats, bounds: Floats) -> Floats:
    """Turn each start into a summit, in place; polish the highest, and put it first."""
    best = 0
    for row in range(len(starts)):
        starts[row, COST], starts[row, CONVERGED] = climb(problem, starts[row], bounds, _ROUGH)
        if starts[row, COST] < starts[best, COST]:
            best = row
    starts[best, COST], starts[best, CONVERGED] = climb(problem, starts[best], bounds, _FINE)
    for i in range(VARIABLES + 2):
        starts[0, i], starts[best, i] = starts[best, i], starts[0, i]
    return starts


@compiled
def _scan_shifts(problem: Problem, bounds: Floats, backgrounds: Floats) -> Floats:
    """Return, for each shift on a grid, the best point that tuning the two levels alone can find.

    Every shift on the grid is a whole number of the finer grid's steps: nothing is interpolated.
    """
    slopes, columns, unshifted_ou = problem.slopes, problem.columns, problem.ou_mix[0]
    reach = int(bounds[1, SHIFT] * SUBDIVISIONS / _SCAN_STRIDE)
    scan = np.full((2 * reach + 1, VARIABLES + 2), np.inf)
    for rate in _SCANNED_RATES:
        for row in range(len(backgrounds)):
            point = backgrounds[row].copy()
            point[OU_RATE] = min(bounds[0, OU_RATE] + rate, bounds[1, OU_RATE])
            point[OU_LEVEL] = -point[OU_RATE]  # The level at which S̄ is the bare mixture.
            fill_ou(problem, point)
            fill_matern(problem, point)
            peak_level = np.log(slopes[MATERN_LEVEL].min()) + 2 + point[OU_RATE]
            for place in range(len(scan)):
                offset = (place - reach) * _SCAN_STRIDE
                point[OU_LEVEL], point[SHIFT] = peak_level, offset / SUBDIVISIONS
                scale = np.exp(point[OU_LEVEL] + point[OU_RATE])
                for k in range(columns.size):
                    slopes[OU_LEVEL, k] = scale * unshifted_ou[columns[k] - offset]
                point[COST] = balance(problem, point, 4)
                if point[COST] < scan[place, COST]:
                    for i in range(COST + 1):
                        scan[place, i] = point[i]
    return scan
