"""The likelihood of the damping timescale, with the shift integrated out.

    p(λ) = ln ∫ exp(ℓ(λ, δ)) N(δ; 0, σ²) dδ

where ℓ is maximised over the other variables. The integral is a trapezoid sum over shifts that are
whole steps of the finer frequency grid. Each term's search starts from its neighbour's optimum, so
most need one step, and a term is skipped if the previous timescale showed it to have no weight.

Shifts are in steps of the finer grid here, and costs are -ℓ or -p.
"""

import math
from typing import NamedTuple

import numpy as np

from spindown.arrays import Floats
from spindown.fit.compiler import compiled_callee, compiled_inline, compiled_step
from spindown.fit.likelihood import (
    ALL_HELD,
    COLUMNS,
    MATERN_LEVEL,
    OU_LEVEL,
    OU_RATE,
    OU_SHIFT,
    SUBDIVISIONS,
    Problem,
    fill_matern,
    fill_ou,
)
from spindown.fit.optimiser import Effort, maximise
from spindown.fit.products import copy_into

RATE_STEP = math.log(2) / 2  # In ln λ, between the timescales of the profile.

_TERM = Effort(0.04, share=0.04, loosest=1.0, first_ridge=0.02, least_ridge=0.02)
_START = Effort(0.01, share=0.04, loosest=0.3, least_ridge=0.003)
_DEEPEST = 8.0  # Further below its maximum, the profile bears on no estimate or interval.
_SPACING = 2.0  # In standard deviations of the shift. The sum's error is then about 1%.
_NEGLIGIBLE = 7.0  # A term's weight, as a cost above that of the heaviest.
# The least height of the peak over the background, and the least from which a search starts.
_FAINTEST, _FAINT = 0.03, 0.2


class Quadrature(NamedTuple):
    """What all the timescales of one profile share.

    Attributes
    ----------
    reach, spread
        The greatest shift either way, and σ.
    background, background_cost
        The point and -ℓ of the best fit with no oscillation.
    """

    reach: int
    spread: float
    background: Floats
    background_cost: float


@compiled_step
def trace_profile(
    problem: Problem,
    bounds: Floats,
    quadrature: Quadrature,
    rates: Floats,
    needed: tuple[int, int],
    starts: Floats,
) -> tuple[Floats, Floats, tuple[int, int]]:
    """Return -p at each ln λ of `rates`, which fall, and the point of its heaviest term.

    Each of `starts` is tried at the rate nearest its own. The profile is followed both ways from
    that of the first, over the range of rates that is `needed`, and beyond it until p lies
    `_DEEPEST` below its maximum. The range that was reached is returned last.
    """
    costs, points = np.zeros(rates.size), np.zeros((rates.size + 2, bounds.shape[1]))
    scratch = np.zeros((5, max(2 * quadrature.reach + 1, problem.n_frequencies)))
    task = rates, needed, starts
    return costs, points, _trace(problem, bounds.copy(), quadrature, task, costs, points, scratch)


@compiled_callee
def _trace(
    problem: Problem,
    held: Floats,
    quadrature: Quadrature,
    task: tuple[Floats, tuple[int, int], Floats],
    costs: Floats,
    points: Floats,
    scratch: Floats,
) -> tuple[int, int]:
    """Do the work of `trace_profile`. `points` has two spare rows, and `held` is changed."""
    rates, needed, starts = task
    background, spare = scratch[0], points[rates.size :]
    fill_matern(problem, quadrature.background)
    for k in range(problem.n_frequencies):
        background[k] = problem.slopes[MATERN_LEVEL, k] + problem.fixed[k]
    first = lowest = highest = nearest(rates, starts[0, OU_RATE])
    least = math.inf
    for way in (1, -1):
        forecast = scratch[1 if way > 0 else 2, : 2 * quadrature.reach + 1]
        row = first if way > 0 else first - 1
        while 0 <= row < rates.size:
            point = points[row]
            copy_into(starts[0] if row == first else points[row - way], point)
            copy_into(point, spare[0])
            spare[0, OU_LEVEL], spare[0, OU_RATE] = 0.0, rates[row]
            fill_ou(problem, spare[0], ALL_HELD)
            _hold(rates[row], problem.slopes[OU_LEVEL, : problem.n_frequencies], background, held)
            if len(starts) > 1:
                _try_starts(problem, held, rates, row, starts, point, spare[0])
            if way < 0:  # A broader peak tells shifts apart less well.
                for place in range(forecast.size):
                    forecast[place] *= 0.6
            costs[row] = _integrate(
                problem, held, quadrature, point, forecast, least, spare, scratch[3:]
            )
            least, lowest, highest = min(least, costs[row]), min(lowest, row), max(highest, row)
            if row == first:
                copy_into(forecast, scratch[2, : forecast.size])
            row += way
            if not needed[0] <= row < needed[1] and costs[row - way] > least + _DEEPEST:
                break
    return lowest, highest + 1


@compiled_callee
def _integrate(
    problem: Problem,
    held: Floats,
    quadrature: Quadrature,
    point: Floats,
    forecast: Floats,
    least: float,
    spare: Floats,
    scratch: Floats,
) -> float:
    """Return -p at one rate, working outwards from `point`, which moves to the heaviest term.

    `forecast` has the cost that is expected of each shift, up to a constant, and is updated.
    `least` is the least -p so far: terms far above it need little precision.
    """
    reach = quadrature.reach
    stride = _stride(problem.size, held[0, OU_RATE], reach, quadrature.spread)
    side = reach // stride
    priors, costs = scratch[0, : 2 * side + 1], scratch[1, : 2 * side + 1]
    expected = _fill_priors(reach, quadrature.spread, stride, forecast, priors)
    centre = side + min(max(round(point[OU_SHIFT] * SUBDIVISIONS / stride), -side), side)
    trial, at_centre = spare[0], spare[1]
    copy_into(point, at_centre)
    heaviest = math.inf
    for way in (1, -1):
        copy_into(at_centre, trial)
        for term in range(centre if way > 0 else centre - 1, costs.size if way > 0 else -1, way):
            shift = (term - side) * stride
            excess = forecast[reach + shift] + priors[term] - expected
            if excess > _NEGLIGIBLE and term != centre:
                costs[term] = heaviest + excess - priors[term]
                continue
            held[0, OU_SHIFT] = held[1, OU_SHIFT] = shift / SUBDIVISIONS
            trial[OU_LEVEL] = max(trial[OU_LEVEL], held[0, OU_LEVEL] + math.log(_FAINT / _FAINTEST))
            cost = _fit(problem, trial, held, _TERM, min(least, heaviest) - priors[term])
            costs[term] = min(cost, quadrature.background_cost)
            if term == centre:
                copy_into(trial, at_centre)
            if costs[term] + priors[term] < heaviest:
                heaviest = costs[term] + priors[term]
                copy_into(trial, point)
    return _sum_terms(costs, priors, heaviest, stride, forecast)


@compiled_callee
def _stride(size: int, rate: float, reach: int, spread: float) -> int:
    """Return the spacing of the terms. No series tells a peak's frequency better than √(λ/N)."""
    information = size * math.exp(-rate) * (2 * math.pi / (SUBDIVISIONS * size)) ** 2
    return max(1, int(min(_SPACING / math.sqrt(information + spread**-2), reach / 2)))


@compiled_callee
def _fill_priors(reach: int, spread: float, stride: int, forecast: Floats, priors: Floats) -> float:
    """Set the cost of each term's weight, and return the least cost that is forecast with it."""
    expected = math.inf
    for term in range(priors.size):
        shift = (term - priors.size // 2) * stride
        width = min(stride, reach - abs(shift) + 0.5 * stride) / stride
        priors[term] = 0.5 * (shift / spread) ** 2 - math.log(width)
        expected = min(expected, forecast[reach + shift] + priors[term])
    return expected


@compiled_callee
def _sum_terms(
    costs: Floats, priors: Floats, heaviest: float, stride: int, forecast: Floats
) -> float:
    """Return -p, and interpolate the terms' costs to every shift of the `forecast`."""
    reach, side = forecast.size // 2, costs.size // 2
    for place in range(forecast.size):
        position = min(max((place - reach) / stride + side, 0), 2 * side)
        below, above = math.floor(position), math.ceil(position)
        forecast[place] = costs[below] + (position - below) * (costs[above] - costs[below])
        forecast[place] -= heaviest
    total = mass = 0.0
    for term in range(costs.size):
        total += math.exp(heaviest - costs[term] - priors[term])
        mass += math.exp(-priors[term])
    return heaviest - math.log(total / mass)


@compiled_callee
def _hold(rate: float, peak: Floats, background: Floats, held: Floats) -> None:
    """Set bounds that hold λ, and keep the `peak` high enough for a search to move it."""
    height = 0.0
    for k in range(peak.size):
        height = max(height, peak[k] / background[k])
    held[0, OU_RATE] = held[1, OU_RATE] = rate
    held[0, OU_LEVEL] = math.log(_FAINTEST / height)


@compiled_callee
def _try_starts(
    problem: Problem,
    held: Floats,
    rates: Floats,
    row: int,
    starts: Floats,
    point: Floats,
    trial: Floats,
) -> None:
    """Replace `point` by any better maximum that is reached from the starts of this rate."""
    held[0, OU_SHIFT] = held[1, OU_SHIFT] = point[OU_SHIFT]
    best = math.inf
    for start in range(len(starts)):
        if nearest(rates, starts[start, OU_RATE]) != row:
            continue
        if best == math.inf:
            best = _fit(problem, point, held, _START, best)
        if start > 0:  # The first is where `point` set out from.
            copy_into(starts[start], trial)
            cost = _fit(problem, trial, held, _START, best)
            if cost < best:
                best = cost
                copy_into(trial, point)


@compiled_inline
def _fit(problem: Problem, point: Floats, held: Floats, effort: Effort, best_cost: float) -> float:
    """Return the least -ℓ. If negative columns make the start impossible, set out without them."""
    for _attempt in range(2):
        cost, promised, _ = maximise(problem, point, held, effort, best_cost)
        if cost < math.inf:
            return cost - promised
        for i in range(COLUMNS, point.size):
            point[i] = max(point[i], 0.0)
    return math.inf


@compiled_callee
def nearest(rates: Floats, rate: float) -> int:
    """Return the index of the nearest of the profile's `rates`."""
    return min(max(round((rates[0] - rate) / RATE_STEP), 0), rates.size - 1)
