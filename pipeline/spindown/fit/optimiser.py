"""A local maximum of ℓ within bounds: Fisher scoring with Levenberg-Marquardt damping.

Fisher scoring travels well but ends slowly, because the information is not the curvature of this
one periodogram's ℓ. So once steps gain little, BFGS updates take the information the rest of the
way. A variable whose two bounds are equal is held fixed.
"""

import math
from typing import NamedTuple

import numpy as np

from spindown.arrays import Floats
from spindown.fit.compiler import compiled_inline, compiled_loop, compiled_step
from spindown.fit.likelihood import Problem, evaluate

_LONGEST_STEP = 2.0
_SMALL_GAIN = 0.2  # In ℓ: where BFGS takes over.


class Effort(NamedTuple):
    """When a search stops, and how boldly it steps.

    Attributes
    ----------
    tolerance
        It stops when a step promises to gain less than this in ℓ, ...
    share, loosest
        ... or less than this share of its distance from the best maximum known, up to `loosest`.
    first_damping, least_damping
        The range of Levenberg and Marquardt's term. With much, a search crawls where ℓ is flat.
    most_steps
        After so many it gives up.
    """

    tolerance: float
    share: float = 0.01
    loosest: float = 0.05
    first_damping: float = 0.3
    least_damping: float = 1e-4
    most_steps: int = 200


ROUGH, FINE = Effort(1e-3), Effort(1e-8, least_damping=1e-6)


@compiled_loop
def maximise(
    problem: Problem, point: Floats, bounds: Floats, effort: Effort, best_cost: float
) -> tuple[float, float, bool]:
    """Move `point` to a local maximum of ℓ.

    `bounds` is (2, variables), lower then upper. `best_cost` is -ℓ at the best maximum known, or
    infinity. Returns -ℓ, the gain that one more step promises, and whether the search converged.
    """
    count = bounds.shape[1]
    vectors, matrices = problem.vectors, problem.matrices
    gradient, trial, trial_gradient = vectors[0], vectors[1], vectors[2]
    step, spare = vectors[3], vectors[4]
    curvature, information, system = matrices[0], matrices[1], matrices[2]
    held = np.int64(0)
    for i in range(count):
        point[i] = min(max(point[i], bounds[0, i]), bounds[1, i])
        held |= np.int64(bounds[0, i] == bounds[1, i]) << i
    cost = evaluate(problem, point, held, gradient, curvature)
    damping, least_damping, refused = effort.first_damping, effort.least_damping, False
    for _ in range(effort.most_steps if cost < math.inf else 0):
        promised = _propose(point, gradient, curvature, damping, bounds, system, step)
        tolerance = max(effort.tolerance, min(effort.share * (cost - best_cost), effort.loosest))
        if 0 <= promised < tolerance:
            if refused or damping <= least_damping:
                return cost, promised, True
            damping = max(damping / 10, least_damping)
            continue
        if not promised > 0:  # The step is too long.
            damping, refused = 4 * damping, True
            continue
        for i in range(count):
            trial[i] = min(max(point[i] + step[i], bounds[0, i]), bounds[1, i])
        gained = cost - evaluate(problem, trial, held, trial_gradient, information)
        refused = not gained > 0
        if refused:
            damping = max(5 * damping, 0.05)
            continue
        if gained > 0.5 * promised:
            damping = max(damping / 4, least_damping)
        elif gained < 0.2 * promised:
            damping *= 2
        if gained > _SMALL_GAIN or not _bfgs(curvature, step, gradient, trial_gradient, spare):
            curvature, information = information, curvature
        cost -= gained
        for i in range(count):
            point[i], gradient[i] = trial[i], trial_gradient[i]
    return cost, 0.0, False


@compiled_step
def _propose(
    point: Floats,
    gradient: Floats,
    curvature: Floats,
    damping: float,
    bounds: Floats,
    system: Floats,
    step: Floats,
) -> float:
    """Set `step` to a damped Newton step within the bounds, and return the gain that it promises.

    A variable that presses on a bound, or would cross one, is pinned there, and the others are
    solved for again. `pinned` has one bit for each variable.
    """
    pinned = np.int64(0)
    for i in range(step.size):
        step[i] = 0.0
        if point[i] <= bounds[0, i] if gradient[i] > 0 else point[i] >= bounds[1, i]:
            pinned |= 1 << i
    while True:
        solve(gradient, curvature, damping, pinned, system, step)
        crossing, earliest, longest = -1, 1.0, 0.0
        for i in range(step.size):
            room = bounds[1 if step[i] > 0 else 0, i] - point[i]
            longest = max(longest, min(abs(step[i]), abs(room)))
            if not pinned >> i & 1 and abs(room) < earliest * abs(step[i]):
                crossing, earliest = i, abs(room / step[i])
        if longest > _LONGEST_STEP:
            return -1.0
        if crossing < 0:
            break
        pinned |= 1 << crossing
        step[crossing] = bounds[1 if step[crossing] > 0 else 0, crossing] - point[crossing]
    promised = 0.0
    for i in range(step.size):
        promised -= gradient[i] * step[i]
        for j in range(step.size):
            promised -= 0.5 * step[i] * curvature[i, j] * step[j]
    return promised


@compiled_inline
def solve(
    gradient: Floats,
    curvature: Floats,
    damping: float,
    pinned: np.int64,
    system: Floats,
    step: Floats,
) -> None:
    """Solve (curvature + damping) step = -gradient for the steps that are not pinned.

    The matrix is symmetric and positive definite, so elimination needs no pivoting, and only the
    upper triangle.
    """
    count, free = step.size, 0
    for i in range(count):
        if pinned >> i & 1:
            continue
        column, right = 0, -gradient[i]
        for j in range(count):
            if pinned >> j & 1:
                right -= curvature[i, j] * step[j]
            else:
                system[free, column] = curvature[i, j]
                column += 1
        system[free, free] += damping
        system[free, column] = right
        free += 1
    for i in range(free):
        system[i, i] = 1 / system[i, i]
        for below in range(i + 1, free):
            factor = system[i, below] * system[i, i]
            for j in range(below, free + 1):
                system[below, j] -= factor * system[i, j]
    row = free
    for i in range(count - 1, -1, -1):
        if not pinned >> i & 1:
            row -= 1
            step[i] = system[row, free] * system[row, row]
            for above in range(row):
                system[above, free] -= system[above, row] * step[i]


@compiled_step
def _bfgs(curvature: Floats, step: Floats, before: Floats, after: Floats, foreseen: Floats) -> bool:
    """Make `curvature` agree with the gradients before and after `step`, if it stays positive."""
    seen_along = foreseen_along = 0.0
    for i in range(step.size):
        foreseen[i] = 0.0
        for j in range(step.size):
            foreseen[i] += curvature[i, j] * step[j]
        foreseen_along += foreseen[i] * step[i]
        seen_along += (after[i] - before[i]) * step[i]
    if not seen_along > 0.01 * foreseen_along > 0:
        return False
    for i in range(step.size):
        for j in range(step.size):
            curvature[i, j] += (after[i] - before[i]) * (after[j] - before[j]) / seen_along
            curvature[i, j] -= foreseen[i] * foreseen[j] / foreseen_along
    return True
