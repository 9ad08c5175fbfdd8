"""Rows in which a buoy that had no new fix sent its last position again.

Rounding also repeats the positions of a slow drifter, but then the next step is only a unit or
two of the last decimal. After a stale position it is a jump. Velocities that were worked out from
such positions are 0, and then a spike.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spindown.arrays import Booleans, Complexes, Floats, Integers
from spindown.earth.sphere import surface_velocity, to_vectors
from spindown.tracks.fixes import Fixes, covered, stretches
from spindown.units import DAY

_LONE_JUMP = 200.0  # m
_LONE_SPEED = 0.05  # m/s over the one step
_RHYTHM_JUMP = 50.0  # m
_RHYTHM_UNITS = 3.5  # of the last decimal
_RHYTHM_REPEATS = 5  # how many neighbouring repeats show a rhythm
_RHYTHM_PERIOD = 12  # the most new fixes from one of them to the next
_FROZEN_ROWS = 4
_STEPS_BEFORE = 6
_FROZEN_UNITS = 20  # of the last decimal
_LONGEST_FREEZE = 2 * DAY
_SAME_VELOCITY = 0.08  # of the mean speed across a stale run


def without_stale_positions(fixes: Fixes, own_velocity: bool) -> Fixes:
    """Drop stale rows. With `own_velocity`, keep those that bring a velocity measured otherwise."""
    repeated = (fixes.lat[1:] == fixes.lat[:-1]) & (fixes.lon[1:] == fixes.lon[:-1])
    if not repeated.any():
        return fixes
    firsts, lasts = _stale_runs(fixes, repeated)
    stale, spoilt = covered(len(fixes), firsts + 1, lasts + 1), np.zeros(len(fixes), bool)
    if own_velocity and fixes.velocity is not None:
        derived = _is_derived(fixes, fixes.velocity, firsts, lasts)
        firsts, lasts = firsts[derived], lasts[derived]
        spoilt[firsts] = spoilt[lasts + 1] = True
        old, new = fixes.velocity[:-1], fixes.velocity[1:]
        others = _stale_runs(fixes, repeated & ((new == old) | (new == 0)))
        firsts, lasts = np.append(firsts, others[0]), np.append(lasts, others[1])
        stale = covered(len(fixes), firsts + 1, lasts + 1)
    fixes = fixes.without(stale, "stale position")
    if fixes.velocity is None or not (rows := np.flatnonzero(spoilt[~stale])).size:
        return fixes
    velocity = fixes.velocity.copy()
    velocity[rows] = _derivative(fixes, rows)
    return replace(fixes, velocity=velocity)


def without_frozen_end(fixes: Fixes) -> Fixes:
    """Drop a last position that is repeated to the end, as that of a model's dead particle is.

    It must follow steps far longer than rounding. A longer standstill is left to count as aground.
    """
    if len(fixes) < _FROZEN_ROWS + _STEPS_BEFORE or fixes.lat[-1] != fixes.lat[-_FROZEN_ROWS]:
        return fixes
    moved = np.flatnonzero((fixes.lat != fixes.lat[-1]) | (fixes.lon != fixes.lon[-1]))
    first = moved[-1] + 1 if moved.size else 0
    if first < _STEPS_BEFORE or first > len(fixes) - _FROZEN_ROWS:
        return fixes
    before = np.arange(first - _STEPS_BEFORE, first)
    degrees = abs(np.diff([fixes.lat[: first + 1], fixes.lon[: first + 1]]))
    is_abrupt = degrees[:, before].max(axis=0).min() > _FROZEN_UNITS * degrees[degrees > 0].min()
    is_frozen = is_abrupt and fixes.time[-1] - fixes.time[first] < _LONGEST_FREEZE
    return fixes.without(is_frozen & (np.arange(len(fixes)) > first), "stale position")


def _stale_runs(fixes: Fixes, repeated: Booleans) -> tuple[Integers, Integers]:
    """Return the first and the last row of each stale run. Only the first is a real fix."""
    firsts, lasts = stretches(repeated)
    brief = fixes.time[lasts] - fixes.time[firsts] < DAY  # Anything longer may be aground.
    firsts, lasts = firsts[brief], lasts[brief]
    stale = _catches_up(fixes, firsts, lasts) | _in_rhythm(fixes, firsts, lasts)
    return firsts[stale], lasts[stale]


def _is_derived(fixes: Fixes, velocity: Complexes, firsts: Integers, lasts: Integers) -> Booleans:
    """Say around which runs the velocities are differences of the stale positions.

    They may be backward, forward or centred; or 0 in the run, and anything after it.
    """
    rows = np.minimum([firsts, lasts, lasts + 1], len(fixes) - 1)
    tolerance = _SAME_VELOCITY * abs(_difference(fixes, rows[0], rows[2]))
    derived = velocity[lasts] == 0
    for back, ahead in ((1, 0), (0, 1), (1, 1)):
        expected = _difference(fixes, rows - back, rows + ahead)
        spikes = (abs(expected - expected[0]) > 7 * tolerance).any(axis=0)
        derived |= spikes & (abs(velocity[rows] - expected) <= tolerance).all(axis=0)
    is_sent_again = (velocity[lasts] == velocity[firsts]) & (velocity[lasts] != 0)
    return derived & ~is_sent_again & (lasts < len(fixes) - 1)


def _derivative(fixes: Fixes, rows: Integers) -> Complexes:
    """Return the slope of the parabola through each row and its neighbours."""
    seconds = np.diff(fixes.time, prepend=-np.inf, append=np.inf)
    before, after = 1 / seconds[rows], 1 / seconds[rows + 1]
    weighted = before * _difference(fixes, rows - 1, rows) + after * _difference(
        fixes, rows, rows + 1
    )
    return weighted / (before + after)


def _difference(fixes: Fixes, starts: Integers, stops: Integers) -> Complexes:
    """Return the mean velocity between two sets of rows; 0 beyond the ends of the track."""
    first, last = (np.clip(each, 0, len(fixes) - 1).ravel() for each in (starts, stops))
    here, there = (to_vectors(fixes.lat[each], fixes.lon[each]) for each in (first, last))
    seconds = np.where(last > first, fixes.time[last] - fixes.time[first], np.inf)
    return surface_velocity((here + there) / 2, (there - here) / seconds[:, None]).reshape(
        starts.shape
    )


def _catches_up(fixes: Fixes, firsts: Integers, lasts: Integers) -> Booleans:
    """Say which runs of equal positions end with a step much longer than those around."""
    inner = (firsts > 0) & (lasts < len(fixes) - 2)
    rows = np.clip([firsts - 1, lasts, lasts + 1], 0, len(fixes) - 2)
    before, jump, after = fixes.distance(rows, rows + 1)
    usual = np.where(after > 0, np.minimum(before, after), before)
    least = np.maximum(_LONE_JUMP, _LONE_SPEED * np.diff(fixes.time)[rows[1]])
    return inner & (jump > np.maximum(1.5 * usual, least))


def _in_rhythm(fixes: Fixes, firsts: Integers, lasts: Integers) -> Booleans:
    """Say which runs of equal positions are among several, close together, that end in jumps."""
    if firsts.size <= _RHYTHM_REPEATS:
        return np.zeros(firsts.size, bool)
    degrees = abs(np.diff([fixes.lat, fixes.lon]))
    last_decimal = degrees[degrees > 0].min(initial=np.inf)
    rows = np.minimum(lasts, len(fixes) - 2)
    period = firsts[1:] - lasts[:-1]
    return (
        (_running_median(degrees[:, rows].max(axis=0)) > _RHYTHM_UNITS * last_decimal)
        & (_running_median(fixes.distance(rows, rows + 1)) > _RHYTHM_JUMP)
        & (_running_median(np.append(period, period[-1])) <= _RHYTHM_PERIOD)
    )


def _running_median(values: Floats | Integers) -> Floats:
    padded = np.pad(values, _RHYTHM_REPEATS // 2, mode="reflect")
    return np.median(sliding_window_view(padded, _RHYTHM_REPEATS), axis=1)
