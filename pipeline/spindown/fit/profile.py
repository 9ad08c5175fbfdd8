"""The likelihood of the damping timescale, with the shift integrated out.

    p(λ) = ln ∫ exp(ℓ(λ, δ)) N(δ; 0, σ²) dδ

where ℓ is maximised over the other variables. The integral is a trapezoid sum over shifts that are
whole steps of the finer frequency grid. Each node starts from its neighbour's optimum, so most need
one step, and a node is skipped if the previous timescale showed it to have no weight.

Shifts are in steps of the finer grid here, and costs are -ℓ or -p.
"""

import math
from typing import NamedTuple

import numpy as np

from spindown.arrays import Booleans, Floats
from spindown.fit.compiler import compiled, compiled_inline, compiled_step
from spindown.fit.likelihood import (
    COLUMNS,
    OU_LEVEL,
    OU_RATE,
    SHIFT,
    SUBDIVISIONS,
    Problem,
    fill_ou,
)
from spindown.fit.optimiser import Effort, maximise

_NODE = Effort(0.04, share=0.04, loosest=1.0, first_damping=0.02, least_damping=0.02)
_START = Effort(0.01, share=0.04, loosest=0.3, least_damping=0.003)
_SPACING = 2.0  # In standard deviations of the shift. The sum's error is then about 1%.
_NEGLIGIBLE = 7.0  # A node's weight, as a cost above that of the heaviest.
# The least height of the peak over the background, and the least from which a search starts.
_FAINTEST, _FAINT = 0.03, 0.2


class Quadrature(NamedTuple):
    """What all the timescales of one profile share.

    Attributes
    ----------
    reach, spread
        The greatest shift either way, and σ.
    background, background_cost
        S̄ and -ℓ of the best fit with no oscillation.
    """

    reach: int
    spread: float
    background: Floats
    background_cost: float


@compiled
def trace_profile(
    problem: Problem,
    bounds: Floats,
    quadrature: Quadrature,
    rates: Floats,
    needed: Booleans,
    starts: Floats,
    deepest: float,
) -> tuple[Floats, Floats]:
    """Return -p at each ln λ of `rates`, which fall, and the point of its heaviest node.

    Each of `starts` is tried at the rate nearest its own. The profile is followed both ways from
    that of the first, over all the rates that are `needed`, and beyond them until p lies `deepest`
    below its maximum. Rates that are not reached get NaN.
    """
    costs, points = np.full(rates.size, np.nan), np.empty((rates.size, bounds.shape[1]))
    first = _nearest(rates, starts[0, OU_RATE])
    forecasts = np.zeros((2, 2 * quadrature.reach + 1))
    least = math.inf
    for way in (1, -1):
        forecast = forecasts[(1 - way) // 2]
        row = first if way > 0 else first - 1
        while 0 <= row < rates.size:
            point = points[row]
            copy(starts[0] if row == first else points[row - way], point)
            held = _held_at(problem, bounds, quadrature, rates[row], point)
            _try_starts(problem, held, rates, row, starts, point)
            if way < 0:  # A broader peak tells shifts apart less well.
                for place in range(forecast.size):
                    forecast[place] *= 0.6
            costs[row] = _integrate(problem, held, quadrature, point, forecast, least)
            least = min(least, costs[row])
            if row == first:
                copy(forecast, forecasts[1])
            row += way
            if 0 <= row < rates.size and not needed[row] and costs[row - way] > least + deepest:
                break
    return costs, points


@compiled
def best_shift(
    problem: Problem, bounds: Floats, quadrature: Quadrature, rate: float, point: Floats
) -> None:
    """Move `point` to the node with the greatest ℓ at this ln λ, with no weight on the shift."""
    flat = Quadrature(quadrature.reach, math.inf, quadrature.background, math.inf)
    held = _held_at(problem, bounds, flat, rate, point)
    _integrate(problem, held, flat, point, np.zeros(2 * flat.reach + 1), math.inf)


@compiled_step
def _integrate(
    problem: Problem,
    held: Floats,
    quadrature: Quadrature,
    point: Floats,
    forecast: Floats,
    least: float,
) -> float:
    """Return -p at one rate, working outwards from `point`, which moves to the heaviest node.

    `forecast` has the cost that is expected of each shift, up to a constant, and is updated.
    `least` is the least -p so far: nodes far above it need little precision.
    """
    reach, spread = quadrature.reach, quadrature.spread
    stride = _stride(problem.size, held[0, OU_RATE], reach, spread)
    side = reach // stride
    priors, costs = np.empty(2 * side + 1), np.empty(2 * side + 1)
    expected = math.inf
    for node in range(costs.size):
        shift = (node - side) * stride
        width = min(stride, reach - abs(shift) + 0.5 * stride) / stride
        priors[node] = 0.5 * (shift / spread) ** 2 - math.log(width)
        expected = min(expected, forecast[reach + shift] + priors[node])
    centre = side + min(max(round(point[SHIFT] * SUBDIVISIONS / stride), -side), side)
    trial, at_centre = point.copy(), point.copy()
    heaviest = math.inf
    for way in (1, -1):
        copy(at_centre, trial)
        for node in range(centre if way > 0 else centre - 1, costs.size if way > 0 else -1, way):
            shift = (node - side) * stride
            excess = forecast[reach + shift] + priors[node] - expected
            if excess > _NEGLIGIBLE and node != centre:
                costs[node] = heaviest + excess - priors[node]
                continue
            held[0, SHIFT] = held[1, SHIFT] = shift / SUBDIVISIONS
            trial[OU_LEVEL] = max(trial[OU_LEVEL], held[0, OU_LEVEL] + math.log(_FAINT / _FAINTEST))
            cost = _fit(problem, trial, held, _NODE, min(least, heaviest) - priors[node])
            costs[node] = min(cost, quadrature.background_cost)
            if node == centre:
                copy(trial, at_centre)
            if costs[node] + priors[node] < heaviest:
                heaviest = costs[node] + priors[node]
                copy(trial, point)
    for place in range(forecast.size):
        position = min(max((place - reach) / stride + side, 0), 2 * side)
        below, above = math.floor(position), math.ceil(position)
        forecast[place] = costs[below] + (position - below) * (costs[above] - costs[below])
        forecast[place] -= heaviest
    total = mass = 0.0
    for node in range(costs.size):
        total += math.exp(heaviest - costs[node] - priors[node])
        mass += math.exp(-priors[node])
    return heaviest - math.log(total / mass)


@compiled_inline
def _stride(size: int, rate: float, reach: int, spread: float) -> int:
    """Return the spacing of the nodes. No series tells a peak's frequency better than √(λ/N)."""
    information = size * math.exp(-rate) * (2 * math.pi / (SUBDIVISIONS * size)) ** 2
    return max(1, int(min(_SPACING / math.sqrt(information + spread**-2), reach / 2)))


@compiled_step
def _held_at(
    problem: Problem, bounds: Floats, quadrature: Quadrature, rate: float, point: Floats
) -> Floats:
    """Return bounds that hold λ, and keep the peak high enough for a search to move it."""
    probe = point.copy()
    probe[OU_LEVEL], probe[OU_RATE] = 0.0, rate
    fill_ou(problem, probe)
    height = 0.0
    for k in range(quadrature.background.size):
        height = max(height, problem.slopes[OU_LEVEL, k] / quadrature.background[k])
    held = bounds.copy()
    held[0, OU_RATE] = held[1, OU_RATE] = rate
    held[0, OU_LEVEL] = math.log(_FAINTEST / height)
    return held


@compiled_step
def _try_starts(
    problem: Problem, held: Floats, rates: Floats, row: int, starts: Floats, point: Floats
) -> None:
    """Replace `point` by any better maximum that is reached from the starts of this rate."""
    held[0, SHIFT] = held[1, SHIFT] = point[SHIFT]
    best = math.inf
    for start in range(len(starts)):
        if _nearest(rates, starts[start, OU_RATE]) != row:
            continue
        if best == math.inf:
            best = _fit(problem, point, held, _START, best)
        if start > 0:  # The first is where `point` set out from.
            trial = starts[start].copy()
            cost = _fit(problem, trial, held, _START, best)
            if cost < best:
                best = cost
                copy(trial, point)


@compiled_step
def _fit(problem: Problem, point: Floats, held: Floats, effort: Effort, best_cost: float) -> float:
    """Return the least -ℓ. If negative columns make the start impossible, set out without them."""
    cost, promised, _ = maximise(problem, point, held, effort, best_cost)
    if cost == math.inf:
        for i in range(COLUMNS, point.size):
            point[i] = max(point[i], 0.0)
        cost, promised, _ = maximise(problem, point, held, effort, best_cost)
    return cost - promised


@compiled_inline
def _nearest(rates: Floats, rate: float) -> int:
    return min(max(round((rate - rates[0]) / (rates[1] - rates[0])), 0), rates.size - 1)


@compiled_inline
def copy(source: Floats, target: Floats) -> None:
    """Like `target[:] = source`, which takes seconds to compile."""
    for i in range(target.size):
        target[i] = source[i]
