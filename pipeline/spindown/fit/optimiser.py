"""A local maximum of ℓ within bounds: Fisher scoring with Levenberg and Marquardt's ridge.

Fisher scoring travels well but ends slowly, because the information is not the curvature of this
one periodogram's ℓ. So once steps gain little, BFGS updates take the information the rest of the
way. A variable whose two bounds are equal is held fixed.
"""

import math
from typing import NamedTuple

import numpy as np

from spindown.arrays import Floats
from spindown.fit.compiler import compiled_callee
from spindown.fit.lanes import LANES, aligned, load, padded, repeat, store
from spindown.fit.likelihood import Problem, evaluate, fill_information
from spindown.fit.products import add_multiple, dot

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
    first_ridge, least_ridge
        The range of the ridge, which is added to the curvature. With much, a search crawls
        where ℓ is flat.
    most_steps
        After so many it gives up.
    """

    tolerance: float
    share: float = 0.01
    loosest: float = 0.05
    first_ridge: float = 0.3
    least_ridge: float = 1e-4
    most_steps: int = 200


ROUGH, FINE = Effort(1e-3), Effort(1e-8, least_ridge=1e-6)


def scratch_for(variables: int) -> Floats:
    """Return the `vectors` of a problem with so many variables."""
    return aligned((6 + 2 * variables, padded(variables)))


@compiled_callee
def maximise(
    problem: Problem, point: Floats, bounds: Floats, effort: Effort, best_cost: float
) -> tuple[float, float, bool]:
    """Move `point` to a local maximum of ℓ.

    `bounds` is (2, variables), lower then upper. `best_cost` is -ℓ at the best maximum known, or
    infinity. Returns -ℓ, the gain that one more step promises, and whether the search converged.
    """
    count = bounds.shape[1]
    vectors = problem.vectors
    gradient, trial, trial_gradient, step = vectors[0], vectors[1], vectors[2], vectors[3]
    curvature, system = vectors[4 : 4 + count], vectors[4 + count :]
    held = np.int64(0)
    for i in range(count):
        point[i] = min(max(point[i], bounds[0, i]), bounds[1, i])
        held |= np.int64(bounds[0, i] == bounds[1, i]) << i
    cost = evaluate(problem, point, held, gradient)
    fill_information(problem.scores, held, curvature)
    ridge, least_ridge, refused = effort.first_ridge, effort.least_ridge, False
    for _ in range(effort.most_steps if cost < math.inf else 0):
        promised = _propose(point, gradient, curvature, ridge, bounds, system, step)
        tolerance = max(effort.tolerance, min(effort.share * (cost - best_cost), effort.loosest))
        if 0 <= promised < tolerance:
            if refused or ridge <= least_ridge:
                return cost, promised, True
            ridge = max(ridge / 10, least_ridge)
            continue
        if not promised > 0:  # The step is too long.
            ridge, refused = 4 * ridge, True
            continue
        for i in range(count):
            trial[i] = min(max(point[i] + step[i], bounds[0, i]), bounds[1, i])
        gained = cost - evaluate(problem, trial, held, trial_gradient)
        refused = not gained > 0
        if refused:
            ridge = max(5 * ridge, 0.05)
            continue
        if gained > 0.5 * promised:
            ridge = max(ridge / 4, least_ridge)
        elif gained < 0.2 * promised:
            ridge *= 2
        if gained > _SMALL_GAIN or not _bfgs(curvature, step, gradient, trial_gradient, system):
            fill_information(problem.scores, held, curvature)
        cost -= gained
        for i in range(count):
            point[i], gradient[i] = trial[i], trial_gradient[i]
    return cost, 0.0, False


@compiled_callee
def _propose(
    point: Floats,
    gradient: Floats,
    curvature: Floats,
    ridge: float,
    bounds: Floats,
    system: Floats,
    step: Floats,
) -> float:
    """Set `step` to a Newton step within the bounds, and return the gain that it promises.

    A variable that presses on a bound, or would cross one, is pinned there, and the others are
    solved for again. `pinned` has one bit for each variable.
    """
    pinned = np.int64(0)
    for i in range(len(curvature)):
        step[i] = 0.0
        if point[i] <= bounds[0, i] if gradient[i] > 0 else point[i] >= bounds[1, i]:
            pinned |= 1 << i
    while True:
        solve(gradient, curvature, ridge, pinned, system, step)
        crossing, earliest, longest = -1, 1.0, 0.0
        for i in range(len(curvature)):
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
    for i in range(len(curvature)):
        if step[i]:
            promised -= step[i] * (gradient[i] + 0.5 * dot(step, curvature[i]))
    return promised


@compiled_callee
def solve(
    gradient: Floats,
    curvature: Floats,
    ridge: float,
    pinned: np.int64,
    system: Floats,
    step: Floats,
) -> None:
    """Solve (curvature + ridge) step = -gradient for the steps that are not pinned.

    The matrix is symmetric and positive definite, so elimination needs no pivoting. `system` is
    scratch space, with two rows more than `curvature`.
    """
    count = len(curvature)
    right, inverses = system[count], system[count + 1]
    for k in range(0, step.size, LANES):
        store(right, k, -1.0 * load(gradient, k))
        for i in range(count):
            store(system[i], k, load(curvature[i], k))
    for i in range(count):
        if pinned >> i & 1 and step[i]:
            add_multiple(-step[i], curvature[i], right)
    for i in range(count):
        if not pinned >> i & 1:
            step[i], inverses[i] = right[i], 1 / (system[i, i] + ridge)
            add_multiple(-step[i] * inverses[i], system[i], right)
            for below in range(i + 1, count):
                if not pinned >> below & 1:
                    add_multiple(-system[i, below] * inverses[i], system[i], system[below])
    for i in range(count - 1, -1, -1):
        if not pinned >> i & 1:
            rest = step[i]
            for below in range(count - 1, i, -1):
                if not pinned >> below & 1:
                    rest -= system[i, below] * step[below]
            step[i] = rest * inverses[i]


@compiled_callee
def _bfgs(curvature: Floats, step: Floats, before: Floats, after: Floats, scratch: Floats) -> bool:
    """Make `curvature` agree with the gradients before and after `step`, if it stays positive."""
    seen, foreseen = scratch[0], scratch[1]
    for k in range(0, step.size, LANES):
        store(seen, k, load(after, k) - load(before, k))
        store(foreseen, k, repeat(0.0))
    for i in range(len(curvature)):
        add_multiple(step[i], curvature[i], foreseen)
    seen_along, foreseen_along = dot(seen, step), dot(foreseen, step)
    if not seen_along > 0.01 * foreseen_along > 0:
        return False
    for i in range(len(curvature)):
        add_multiple(seen[i] / seen_along, seen, curvature[i])
        add_multiple(-foreseen[i] / foreseen_along, foreseen, curvature[i])
    return True
