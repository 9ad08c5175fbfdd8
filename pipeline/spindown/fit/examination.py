"""What the flags, the estimates and the interval need to know of the likelihood at a maximum."""

import math

import numpy as np

from spindown.arrays import Floats
from spindown.fit.compiler import compiled_loop
from spindown.fit.lanes import LANES, repeat, store
from spindown.fit.likelihood import (
    MATERN_LEVEL,
    NONE_HELD,
    OU_RATE,
    Problem,
    evaluate,
    fill_information,
)
from spindown.fit.optimiser import solve
from spindown.fit.products import add_multiple


@compiled_loop
def examine(problem: Problem, point: Floats, bounds: Floats) -> tuple[float, float]:
    """Return the background's factor on its bare mixture, and the greatest I/S̄ over their sum.

    The last row of `problem.scores` is left with each frequency's influence on ln λ, which
    `sandwich` defines. For that, the other variables count as known if they lie on a bound.
    """
    count, scores, vectors = bounds.shape[1], problem.scores, problem.vectors
    gradient, inverse_row, information = vectors[0], vectors[1], vectors[4 : 4 + count]
    evaluate(problem, point, NONE_HELD, gradient)
    greatest = summed = 0.0
    for k in range(problem.n_frequencies):
        summed += 1 - scores[count, k]
        greatest = max(greatest, 1 - scores[count, k])

    pinned = np.int64(0)
    for i in range(count):
        gradient[i], inverse_row[i] = -1.0 if i == OU_RATE else 0.0, 0.0
        if i != OU_RATE and not bounds[0, i] < point[i] < bounds[1, i]:
            pinned |= 1 << i
    fill_information(scores, pinned, information)
    solve(gradient, information, 1e-6, pinned, vectors[4 + count :], inverse_row)
    for k in range(0, scores.shape[1], LANES):
        store(scores[count], k, repeat(0.0))
    for i in range(count):
        add_multiple(inverse_row[i], scores[i], scores[count])
    return math.exp(point[MATERN_LEVEL]) / problem.matern_mix[0, problem.anchor], greatest / summed
