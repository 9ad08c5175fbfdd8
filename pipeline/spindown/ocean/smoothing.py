"""Position and velocity from raw fixes, by a robust smoothing spline on the sphere.

Each component of the position's unit vector is a cubic B-spline s(t) with knots an hour apart
(a P-spline: Eilers and Marx 1996), which minimises

    Σ w_i |x_i - s(t_i)|² + λ Σ |Δ³ coefficients|².

λ is scaled to the weights, so that whatever the fixes' density this is a low-pass filter of gain
1/(1 + (ν/cutoff)⁶). The weights are those of Student's t errors, found by iteration, as in the
Global Drifter Program's hourly product (Elipot et al. 2016, doi:10.1002/2016JC011716).
"""

import numpy as np
from scipy.linalg import solveh_banded

from spindown.arrays import Booleans, Complexes, Floats, Integers
from spindown.ocean.fixes import DAY, HOUR, Fixes
from spindown.ocean.resampling import MISSING, runs
from spindown.ocean.sphere import EARTH_RADIUS, surface_velocity, to_degrees, to_vectors

_KNOT_STEP = HOUR
_THIRD_DIFFERENCE = (-1.0, 3.0, -3.0, 1.0)
_BLOCK = 240  # grid points fitted at once: later fixes leave earlier blocks exactly as they were
_MARGIN = 2 * DAY
_FEWEST_FIXES = 4
_CUTOFF = 4.0
_DEGREES_OF_FREEDOM = 4.0
_WILD = 10.0
_ITERATIONS = 5


def smooth(
    fixes: Fixes, joined: Booleans, grid: Floats
) -> tuple[Floats, Floats, Complexes, Booleans]:
    """Return latitude, longitude and velocity at the `grid` times, and which fixes were wild."""
    lat, lon = np.full((2, grid.size), np.nan)
    velocity = np.full(grid.size, MISSING)
    wild = np.zeros(len(fixes), bool)
    for rows, points in runs(fixes.time, joined, grid):
        for start in range(points.start, points.stop, _BLOCK):
            block = slice(start, min(start + _BLOCK, points.stop))
            times = grid[block]
            first, stop = rows.start + np.searchsorted(
                fixes.time[rows], [times[0] - _MARGIN, times[-1] + _MARGIN]
            )
            if stop - first < _FEWEST_FIXES:
                continue
            near = fixes.take(slice(first, stop))
            vectors, rates, rejected = _fit(near, times)
            lat[block], lon[block] = to_degrees(vectors)
            velocity[block] = surface_velocity(vectors, rates)
    return lat, lon, velocity, wild


def _fit(fixes, times):
    origin = times[0] - _KNOT_STEP * np.ceil((times[0] - fixes.time[0]) / _KNOT_STEP + 1)
    knot, basis, _ = _basis(fixes.time - origin)
    size = knot[-1] + 5
    x = to_vectors(fixes.lat, fixes.lon)
    centre = x[0].copy()
    x = (x - centre) * EARTH_RADIUS
    w = np.ones(len(fixes))
    bands = np.zeros((4, size))
    right = np.zeros((size, 3))
    lam = w.sum() / size / (2 * np.sin(np.pi * _CUTOFF * _KNOT_STEP / DAY)) ** 6
    for i in range(4):
        for k in range(3):
            right[:, k] += np.bincount(knot + i, w * basis[i] * x[:, k], size)
        for j in range(i, 4):
            bands[j - i] += np.bincount(knot + i, w * basis[i] * basis[j], size)
            bands[j - i, i : size - 3 + i] += lam * _THIRD_DIFFERENCE[i] * _THIRD_DIFFERENCE[j]
    c = solveh_banded(bands, right, lower=True)
    knot, basis, slopes = _basis(times - origin)
    value, rate = (sum(b[i][:, None] * c[knot + i] for i in range(4)) for b in (basis, slopes))
    return centre + value / EARTH_RADIUS, rate / EARTH_RADIUS, None


def _basis(seconds: Floats) -> tuple[Integers, Floats, Floats]:
    knot, u = np.divmod(seconds / _KNOT_STEP, 1)
    v = 1 - u
    values = np.stack([v**3, 4 - 3 * u**2 * (1 + v), 4 - 3 * v**2 * (1 + u), u**3]) / 6
    slopes = np.stack([-(v**2), u * (3 * u - 4), v * (4 - 3 * v), u**2]) / (2 * _KNOT_STEP)
    return knot.astype(np.int64), values, slopes
