"""Evenly spaced rows on the grid: picked where they fall on it, interpolated where they do not."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from spindown.arrays import Booleans, Complexes, Floats, Integers
from spindown.earth.sphere import surface_velocity, to_degrees, to_vectors
from spindown.tracks.fixes import Fixes, stretches
from spindown.units import STEP_SECONDS

CLOCK_TOLERANCE = 2.0  # s: times kept as fractional days wobble by up to a second
MISSING = complex(np.nan, np.nan)

OnGrid: TypeAlias = tuple[Integers, Integers]
"""What `rows_on` returns."""


def picked_positions(
    fixes: Fixes, joined: Booleans, grid: Floats, on_grid: OnGrid
) -> tuple[Floats, Floats]:
    """Return latitude and longitude at the `grid` times; NaN in holes."""
    rows, absent = on_grid
    lat, lon = fixes.lat[rows], fixes.lon[rows]
    if absent.size:
        vectors = _local_cubic(
            fixes.time, joined, grid[absent], lambda at: to_vectors(fixes.lat[at], fixes.lon[at])
        )
        lat[absent], lon[absent] = to_degrees(vectors)
    return lat, lon


def picked_velocity(
    time: Floats, velocity: Complexes, joined: Booleans, grid: Floats, on_grid: OnGrid
) -> Complexes:
    """Return the velocity at the `grid` times; NaN in holes."""
    rows, absent = on_grid
    picked = velocity[rows]
    if absent.size:
        parts = _local_cubic(time, joined, grid[absent], lambda at: velocity[at, None].view(float))
        picked[absent] = parts.view(complex)[:, 0]
    return picked


def splined_positions(fixes: Fixes, joined: Booleans, grid: Floats) -> tuple[Floats, Floats]:
    """Return positions at the `grid` times from a cubic spline through each run of fixes."""
    from scipy.interpolate import CubicSpline  # Slow to import, and hourly data do without.

    vectors = to_vectors(fixes.lat, fixes.lon)
    splined = np.full((grid.size, 3), np.nan)
    for rows, points in runs(fixes.time, joined, grid):
        splined[points] = CubicSpline(fixes.time[rows], vectors[rows])(grid[points])
    return to_degrees(splined)


def runs(time: Floats, joined: Booleans, grid: Floats) -> list[tuple[slice, slice]]:
    """Return the rows of each run of joined fixes, with the grid points that it spans, if any."""
    firsts, lasts = stretches(joined)
    starts = np.searchsorted(grid, time[firsts] - CLOCK_TOLERANCE)
    stops = np.searchsorted(grid, time[lasts] + CLOCK_TOLERANCE)
    return [
        (slice(first, last + 1), slice(start, stop))
        for first, last, start, stop in zip(firsts, lasts, starts, stops, strict=True)
        if stop > start
    ]


def centred_velocity(lat: Floats, lon: Floats, linked: Booleans) -> Complexes:
    """Return u + iv in m/s from gridded positions: (x[t+1] - x[t-1]) / 2Δ, on the sphere.

    `linked` says which of the n - 1 steps lie within a run; at its ends the difference is
    one-sided. An oscillation of frequency ω comes out scaled by sin(ωΔ)/(ωΔ).
    """
    vectors = to_vectors(lat, lon)
    points = np.arange(lat.size)
    before, after = points - np.append(False, linked), points + np.append(linked, False)
    seconds = np.where(after > before, (after - before) * STEP_SECONDS, np.nan)
    return surface_velocity(vectors, (vectors[after] - vectors[before]) / seconds[:, None])


def rows_on(grid: Floats, time: Floats) -> OnGrid:
    """Return the row at each grid point (0 where there is none), and the points without one."""
    steps = (time - grid[0]) * (1 / STEP_SECONDS)
    nearest = np.rint(steps)
    on_grid = abs(steps - nearest) <= CLOCK_TOLERANCE / STEP_SECONDS
    hits = np.flatnonzero(on_grid & (nearest < grid.size))
    rows = np.full(grid.size, -1)
    rows[nearest[hits].astype(np.int64)] = hits
    absent = np.flatnonzero(rows < 0)
    rows[absent] = 0
    return rows, absent


def _local_cubic(
    time: Floats, joined: Booleans, wanted: Floats, values: Callable[[Integers], Floats]
) -> Floats:
    """Interpolate by Lagrange's cubic through two rows on each side; NaN outside the runs.

    `values` gives the rows' values, of shape (rows, k). The degree is lower at a run's end, and
    beside a step so short that it would magnify the rows' noise.
    """
    links = np.concatenate([[False], joined, [False]])  # links[i]: rows i - 1 and i are joined
    right = np.searchsorted(time, wanted)
    inside = np.flatnonzero(links[right])
    result = np.full((wanted.size, values(right[:0]).shape[1]), np.nan)
    if not inside.size:
        return result
    right = right[inside]
    rows = np.clip(right + np.arange(-2, 2)[:, None], 0, time.size - 1)
    offsets = time[rows] - wanted[inside]
    shortest = (offsets[2] - offsets[1]) / 8
    used = np.ones(rows.shape, bool)
    used[0] = links[right - 1] & (offsets[1] - offsets[0] > shortest)
    used[3] = links[right + 1] & (offsets[3] - offsets[2] > shortest)

    terms = []
    for this in range(4):
        weight = used[this].astype(float)
        for other in (each for each in range(4) if each != this):
            both = used[this] & used[other]
            weight[both] *= offsets[other, both] / (offsets[other, both] - offsets[this, both])
        terms.append(weight[:, None] * values(rows[this]))
    result[inside] = sum(terms)
    return result
