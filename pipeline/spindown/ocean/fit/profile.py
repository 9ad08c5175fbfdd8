"""The ends of the profile-likelihood interval for ln λ."""

import math

import numpy as np

from spindown.arrays import Floats
from spindown.ocean.fit.compiler import compiled
from spindown.ocean.fit.likelihood import OU_RATE, VARIABLES, Problem
from spindown.ocean.fit.optimiser import climb
from spindown.ocean.fit.search import COST

_TOLERANCE = 5e-4  # In ℓ, for each point of the profile.
_NEAR_ENOUGH = 0.01  # In the root of the deviance, which is in standard deviations.
_FIRST_STRIDE, _LONGEST_STRIDE = 0.5, 1.0  # In ln λ.
_SAME_SUMMIT = 0.01  # In ℓ.


@compiled
def interval_end(
    problem: Problem, summits: Floats, bounds: Floats, threshold: float, direction: float
) -> float:
    """Return the furthest ln λ whose deviance 2(ℓ_max - ℓ(λ)) is under `threshold`.

    `direction` is -1 for the lower end and +1 for the upper. An end that runs into λ's bound is
    infinite. The profile is followed from every summit under the threshold, so the interval spans
    all the plausible maxima.
    """
    least = summits[0, COST]
    end = -math.inf
    for row in range(len(summits)):
        repeated = False
        for earlier in range(row):
            repeated |= abs(summits[row, COST] - summits[earlier, COST]) < _SAME_SUMMIT and (
                abs(summits[row, OU_RATE] - summits[earlier, OU_RATE]) < _FIRST_STRIDE
            )
        if end < math.inf and not repeated and 2 * (summits[row, COST] - least) < threshold:
            reached = _walk(problem, summits[row], bounds, least, math.sqrt(threshold), direction)
            end = max(end, direction * reached)
    return direction * end


@compiled
def _walk(
    problem: Problem, summit: Floats, bounds: Floats, least: float, goal: float, direction: float
) -> float:
    """Follow the ridge from `summit` until the root of the deviance is `goal`; return that ln λ.

    The root is nearly linear in ln λ, so secants find the place in a few steps. Each climb starts
    from the last point inside the interval.
    """
    bound = bounds[1 if direction > 0 else 0, OU_RATE]
    held = bounds.copy()
    inside, trial = summit.copy(), np.empty(summit.size)
    inside_root = math.sqrt(2 * max(summit[COST] - least, 0.0))
    outside_rate = outside_root = math.nan
    stride = _FIRST_STRIDE
    for _ in range(50):
        room = abs(bound - inside[OU_RATE])
        if room == 0:
            return direction * math.inf
        rate = bound if stride >= room else inside[OU_RATE] + direction * stride
        held[0, OU_RATE] = held[1, OU_RATE] = rate
        for i in range(VARIABLES):
            trial[i] = inside[i]
        root = math.sqrt(2 * max(climb(problem, trial, held, _TOLERANCE)[0] - least, 0.0))
        rise = (root - inside_root) / abs(rate - inside[OU_RATE])
        if abs(root - goal) < _NEAR_ENOUGH and rate != bound and rise > 0.2:
            return rate + direction * (goal - root) / rise
        if root < goal:
            inside, trial, inside_root = trial, inside, root
        else:
            outside_rate, outside_root = rate, root
        if math.isnan(outside_rate):
            stride = (goal - root) / rise if rise > 0 else _LONGEST_STRIDE
            stride = min(max(stride, 0.02), _LONGEST_STRIDE)
        else:
            gap = abs(outside_rate - inside[OU_RATE])
            if gap < 0.002:
                break
            stride = gap * min(max((goal - inside_root) / (outside_root - inside_root), 0.05), 0.95)
    return inside[OU_RATE] + direction * stride
