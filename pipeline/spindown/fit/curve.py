"""A profile between the rates at which it was computed: its maximum, and the ends of its interval.

A curve has two rows: many values of ln λ, which fall, and the profile's cost at each.
"""

import math

import numpy as np

from spindown.arrays import Floats
from spindown.fit.compiler import compiled, compiled_callee
from spindown.fit.profile import RATE_STEP

_POINTS_PER_STEP = 16


@compiled
def curve_through(rate: float, costs: Floats, slowest: float, fastest: float) -> Floats:
    """Return the natural cubic spline through a profile from `rate` down, within λ's bounds."""
    count, step = costs.size, RATE_STEP / _POINTS_PER_STEP
    bends, pivots = np.zeros(count), np.zeros(count)
    for i in range(1, count - 1):  # Thomas's algorithm, for a sixth of the second derivatives.
        pivots[i] = 1 / (4 - pivots[i - 1])
        bends[i] = (costs[i - 1] - 2 * costs[i] + costs[i + 1] - bends[i - 1]) * pivots[i]
    for i in range(count - 2, 0, -1):
        bends[i] -= pivots[i] * bends[i + 1]
    first = min(max((rate - fastest) / step, 0), (count - 1) * _POINTS_PER_STEP)
    last = min(max((rate - slowest) / step, 0), (count - 1) * _POINTS_PER_STEP)
    curve = np.zeros((2, math.ceil(last) - math.floor(first) + 1))
    for i in range(curve.shape[1]):
        place = min(max(math.floor(first) + i, first), last)
        left = min(int(place / _POINTS_PER_STEP), count - 2)
        after = place / _POINTS_PER_STEP - left
        before = 1 - after
        curve[0, i] = rate - step * place
        curve[1, i] = before * (costs[left] + (before**2 - 1) * bends[left])
        curve[1, i] += after * (costs[left + 1] + (after**2 - 1) * bends[left + 1])
    return curve


@compiled_callee
def minimum(curve: Floats) -> tuple[float, float]:
    """Return the rate at the bottom of the parabola through the three lowest, and its cost."""
    rates, costs, best = curve[0], curve[1], 0
    for i in range(costs.size):
        if costs[i] < costs[best]:
            best = i
    if not 0 < best < costs.size - 1:
        return rates[best], costs[best]
    before = (costs[best] - costs[best - 1]) / (rates[best] - rates[best - 1])
    after = (costs[best + 1] - costs[best]) / (rates[best + 1] - rates[best])
    share = before / (before - after)
    doubled = rates[best - 1] + rates[best] + share * (rates[best + 1] - rates[best - 1])
    return doubled / 2, costs[best]


def span(curve: Floats, cost: float) -> tuple[float, float]:
    """Return the greatest and the least rate that cost no more; infinite where that is a bound."""
    inside = (curve[1] <= cost).nonzero()[0]
    return _crossing(curve, cost, inside.item(0), -1), _crossing(curve, cost, inside.item(-1), 1)


def _crossing(curve: Floats, cost: float, inside: int, way: int) -> float:
    if not 0 <= inside + way < curve.shape[1]:
        return -way * math.inf
    (x0, y0), (x1, y1) = curve[:, inside].tolist(), curve[:, inside + way].tolist()
    return float(x0 + (cost - y0) / (y1 - y0) * (x1 - x0))
