"""Cubic splines through evenly spaced values. SciPy's take too long to import and to set up."""

from functools import cache

import numpy as np

from spindown.arrays import Floats


@cache
def spline_matrix(count: int, points_per_step: int) -> Floats:
    """Return the matrix that takes `count` values to points on their natural cubic spline."""
    inner = np.eye(count - 2)
    system = 4 * inner + np.eye(count - 2, k=1) + np.eye(count - 2, k=-1)
    curvature = np.zeros((count, count))
    curvature[1:-1] = np.linalg.solve(system, 6 * np.diff(np.eye(count), 2, axis=0))
    position = np.linspace(0, count - 1, points_per_step * (count - 1) + 1)
    left = np.minimum(position.astype(int), count - 2)
    after = (position - left)[:, None]
    before, values = 1 - after, np.eye(count)
    bend = (before**3 - before) * curvature[left] + (after**3 - after) * curvature[left + 1]
    return before * values[left] + after * values[left + 1] + bend / 6
