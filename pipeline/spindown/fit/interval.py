"""The ends of the profile-likelihood interval for ln λ."""

import math
from typing import NamedTuple

import numpy as np

from spindown.arrays import Floats
from spindown.fit.compiler import compiled, compiled_callee, compiled_inline, compiled_step
from spindown.fit.likelihood import OU_RATE, Problem
from spindown.fit.optimiser import Effort, maximise
from spindown.fit.products import copy_into
from spindown.fit.search import COST, fill_start, is_among

CHI_SQUARED_95 = 3.841458820694124
_GOAL = math.sqrt(CHI_SQUARED_95)

_EACH_POINT, _FRESH_START = Effort(5e-4), Effort(5e-3)
_NEAR_ENOUGH = 0.01  # In standard deviations.
_FIRST_STRIDE, _LONGEST_STRIDE = 0.5, 1.0  # In ln λ.
_FRESH_SHAPES = np.array([[0, 4, 1.6], [0, 40, 2.5]])  # As in `search`; λ is held.


class DevianceScale(NamedTuple):
    """What a point of the profile is measured against.

    Attributes
    ----------
    cost
        -ℓ at the highest maximum.
    inflation
        The factor by which correlation between frequencies inflates the deviance.
    """

    cost: float
    inflation: float


@compiled_inline
def _distance(scale: DevianceScale, cost: float) -> float:
    """Return the root of the calibrated deviance: a distance in standard deviations."""
    return math.sqrt(max(2 * (cost - scale.cost) / scale.inflation, 0.0))


@compiled
def interval_of(
    problem: Problem, maxima: Floats, bounds: Floats, scale: DevianceScale
) -> tuple[float, float]:
    """Return the greatest and the least ln λ inside the 95% interval.

    An end that runs into λ's bound is infinite. The profile is followed from every maximum inside
    the interval, so that it spans all the plausible maxima. That can still end too soon, on a
    ridge whose background has faded away, so fresh backgrounds are tried where it ended.
    """
    held, spare = bounds.copy(), np.zeros((3, maxima.shape[1]))
    greatest = _interval_end(problem, maxima, bounds, scale, held, spare, 1.0)
    return greatest, _interval_end(problem, maxima, bounds, scale, held, spare, -1.0)


@compiled_callee
def _interval_end(
    problem: Problem,
    maxima: Floats,
    bounds: Floats,
    scale: DevianceScale,
    held: Floats,
    spare: Floats,
    way: float,
) -> float:
    """Return one end, downwards (`way` -1) or upwards (+1). `held` is a copy of the bounds."""
    end = -math.inf  # Times `way`, so that further is greater.
    for row in range(len(maxima) + len(_FRESH_SHAPES)):
        if end == math.inf:
            break
        if row < len(maxima):
            start = maxima[row]
            if _distance(scale, start[COST]) >= _GOAL or is_among(start, maxima[:row]):
                continue
        else:
            start = spare[2]
            held[0, OU_RATE] = held[1, OU_RATE] = way * end
            fill_start(problem, held, _FRESH_SHAPES[row - len(maxima)], start)
            start[COST] = maximise(problem, start, held, _FRESH_START, math.inf)[0]
            if _distance(scale, start[COST]) >= _GOAL - 2 * _NEAR_ENOUGH:
                continue
        bound = bounds[1 if way > 0 else 0, OU_RATE]
        end = max(end, way * _follow_profile(problem, start, bound, scale, held, spare, way))
    return way * end


@compiled_step
def _follow_profile(
    problem: Problem,
    start: Floats,
    bound: float,
    scale: DevianceScale,
    held: Floats,
    spare: Floats,
    way: float,
) -> float:
    """Follow the ridge from `start` to the edge of the interval, and return ln λ there.

    The distance is nearly linear in ln λ, so secants find the edge in a few steps. Each search
    sets out from the last point inside.
    """
    inside, trial = spare[0], spare[1]
    copy_into(start, inside)
    inside_distance = _distance(scale, start[COST])
    outside_rate = outside_distance = math.nan
    stride = _FIRST_STRIDE
    for _ in range(50):
        room = abs(bound - inside[OU_RATE])
        if room == 0:
            return way * math.inf
        rate = bound if stride >= room else inside[OU_RATE] + way * stride
        held[0, OU_RATE] = held[1, OU_RATE] = rate
        copy_into(inside, trial)
        cost = maximise(problem, trial, held, _EACH_POINT, math.inf)[0]
        distance = _distance(scale, cost)
        rise = (distance - inside_distance) / abs(rate - inside[OU_RATE])
        if abs(distance - _GOAL) < _NEAR_ENOUGH and rise > 0.2 and room - stride > 0.05:
            return rate + way * (_GOAL - distance) / rise
        if distance < _GOAL:
            inside, trial, inside_distance = trial, inside, distance
        else:
            outside_rate, outside_distance = rate, distance
        if math.isnan(outside_rate):
            stride = (_GOAL - distance) / rise if rise > 0 else _LONGEST_STRIDE
            stride = min(max(stride, 0.02), _LONGEST_STRIDE)
        else:
            gap = abs(outside_rate - inside[OU_RATE])
            share = (_GOAL - inside_distance) / (outside_distance - inside_distance)
            stride = gap * min(max(share, 0.05), 0.95)
            if gap < 0.002:
                break
    return inside[OU_RATE] + way * stride
