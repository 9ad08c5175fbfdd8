"""Quality control: wild positions, passages on a ship, time aground."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spindown.arrays import Booleans, Complexes, Floats, Integers
from spindown.earth.sphere import EARTH_RADIUS, METRES_PER_DEGREE, distance, to_vectors
from spindown.tracks.fixes import Fixes, covered
from spindown.units import HOUR, STEP_SECONDS

_GPS_ERROR = 50.0  # m, generous
_LONGEST_EXCURSION = 4  # fixes
_SHORTEST_DRIFT = 12 * HOUR
_SHORTEST_PASSAGE = 3  # steps
_SPEED_RESOLUTION = 0.5  # m/s
_AGROUND_SPEED = 0.03  # m/s


def scatter_of(fixes: Fixes) -> float:
    """Return the typical metres between a fix and the line through its neighbours.

    It is rounded to a power of two, so that further fixes seldom change it.
    """
    sample = fixes.take(slice(100_000))
    time, vectors = sample.time[:, None], to_vectors(sample.lat, sample.lon)
    share = (time[1:-1] - time[:-2]) / (time[2:] - time[:-2])
    offsets = vectors[1:-1] - (1 - share) * vectors[:-2] - share * vectors[2:]
    metres = EARTH_RADIUS * np.median(np.linalg.norm(offsets, axis=1)) / np.sqrt(2)
    return float(2 ** np.round(np.log2(np.clip(metres, 1, 1024))))


def without_impossible_steps(fixes: Fixes, max_speed: float, scatter: float) -> Fixes:
    """Drop the fixes that no current of `max_speed` m/s could have reached.

    A few fixes that leave the track and come back are wild. Where fast steps follow each other
    the buoy is on a ship, and it stays there through pauses of under 12 hours. The track is cut
    at any fast step that remains. `scatter` is the typical error of raw fixes in metres, and
    zero for evenly spaced rows.
    """
    slack = 6 * max(scatter, _GPS_ERROR)
    fast = _fast_steps(fixes, max_speed, slack)
    if fast.size:
        fixes = fixes.without(_excursions(fixes, fast, max_speed, slack), "wild position")
        fast = _fast_steps(fixes, max_speed, slack)
    if scatter:
        fast = np.union1d(fast, _fast_stretches(fixes, max_speed, slack))
    if not fast.size:
        return fixes

    # The fast steps part the track into pieces; a brief one is not drift, nor is a constant one.
    firsts, lasts = np.append(0, fast + 1), np.append(fast, len(fixes) - 1)
    brief = fixes.time[lasts] - fixes.time[firsts] < _SHORTEST_DRIFT
    brief |= fixes.distance(firsts, lasts) == 0
    episode = np.cumsum(~brief)
    carried = brief & (np.bincount(episode, brief)[episode] >= _SHORTEST_PASSAGE - 1)
    aboard, wild = (np.repeat(each, lasts - firsts + 1) for each in (carried, brief))
    fixes = fixes.cut_at(fixes.time[fast]).without(aboard, "on a ship")
    return fixes.without(wild[~aboard], "wild position")


def aground(
    lat: Floats, lon: Floats, own_velocity: Complexes | None, hours: float, metres: Floats
) -> Booleans:
    """Mark gridded samples in any spell of `hours` spent within `metres` (rms) of one point.

    `metres` has a value for each sample. Holes do not end a spell, but half of it must be
    observed. Where the source measures velocity, that must be next to nothing as well.
    """
    span = max(round(hours * HOUR / STEP_SECONDS), 1)
    if lat.size <= span:
        return np.zeros(lat.size, bool)
    reach = 3 * metres[:-span] / METRES_PER_DEGREE
    candidates = abs(lat[span:] - lat[:-span]) <= reach
    if own_velocity is not None:
        moving = np.cumsum(np.append(False, abs(own_velocity) > _AGROUND_SPEED))
        candidates &= moving[span + 1 :] - moving[: -span - 1] < (span + 1) / 2
    starts = np.flatnonzero(candidates)
    ends = starts + span
    starts = starts[distance(lat[starts], lon[starts], lat[ends], lon[ends]) <= 3 * metres[starts]]
    if not starts.size:
        return np.zeros(lat.size, bool)

    lats, lons = (sliding_window_view(each, span + 1)[starts] for each in (lat, lon))
    north = lats - lats[:, :1]
    east = ((lons - lons[:, :1] + 180) % 360 - 180) * np.cos(np.radians(lats[:, :1]))
    offsets = (east + 1j * north) * METRES_PER_DEGREE
    radius = np.nanstd(offsets, axis=1)
    still = (radius <= metres[starts]) & (np.isfinite(lats).mean(axis=1) >= 0.5)
    return covered(lat.size, starts[still], starts[still] + span + 1)


def _fast_steps(fixes: Fixes, max_speed: float, slack: float) -> Integers:
    """Return the rows from which the next is out of reach."""
    return fixes.steps_beyond(max_speed * np.diff(fixes.time) + slack)


def _fast_stretches(fixes: Fixes, max_speed: float, slack: float) -> Integers:
    """Return the steps of a ship that are each too short to stand out from the fixes' errors."""
    periods = (fixes.time - fixes.time[0]) // (slack / _SPEED_RESOLUTION)
    marks = np.flatnonzero(np.diff(periods, prepend=-1))
    fast = _fast_steps(fixes.take(marks), max_speed, slack)
    fast = fast[np.isin(fast - 1, fast) | np.isin(fast + 1, fast)]
    return np.flatnonzero(covered(len(fixes), marks[fast], marks[fast + 1]))


def _excursions(fixes: Fixes, fast: Integers, max_speed: float, slack: float) -> Booleans:
    """Mark, at each fast step, the few fixes whose removal shortens the path the most.

    The path must shorten by half the step for one fix and by a little more for each further one,
    which leaves a ship's straight course alone.
    """
    near = fast[:, None] + np.arange(-_LONGEST_EXCURSION, _LONGEST_EXCURSION + 1)
    near = np.unique(np.clip(near, 0, len(fixes) - 2))
    path = np.zeros(len(fixes))
    path[near + 1] = fixes.distance(near, near + 1)
    path = np.cumsum(path)
    jump = path[fast + 1] - path[fast]
    best, starts, stops = np.zeros(fast.size), fast.copy(), fast.copy()
    for count in range(1, _LONGEST_EXCURSION + 1):
        for earlier in range(count + 1):
            before = np.maximum(fast - earlier, 0)
            after = np.minimum(before + count + 1, len(fixes) - 1)
            bypass = fixes.distance(before, after)
            gain = path[after] - path[before] - bypass - jump * (1 + count) / 4
            reach = max_speed * (fixes.time[after] - fixes.time[before]) + slack
            better = (gain > best) & (bypass <= reach)
            best[better], starts[better], stops[better] = (
                each[better] for each in (gain, before + 1, after)
            )
    return covered(len(fixes), starts, stops)
