"""Rows in which a buoy that had no new fix sent its last position again.

Rounding also repeats the positions of a slow drifter, but then the next step is only a unit or
two of the last decimal. After a stale position it is a jump.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spindown.arrays import Booleans, Floats, Integers
from spindown.tracks.fixes import Fixes, covered, stretches
from spindown.units import DAY

_LONE_JUMP = 200.0  # m
_LONE_SPEED = 0.05  # m/s over the one step
_RHYTHM_JUMP = 50.0  # m
_RHYTHM_UNITS = 3.5  # of the last decimal
_RHYTHM_REPEATS = 5  # how many neighbouring repeats show a rhythm
_RHYTHM_PERIOD = 12  # the most new fixes from one of them to the next


def without_stale_positions(fixes: Fixes, own_velocity: bool) -> Fixes:
    """Drop stale rows. With `own_velocity`, keep those that bring a new velocity."""
    repeated = (fixes.lat[1:] == fixes.lat[:-1]) & (fixes.lon[1:] == fixes.lon[:-1])
    if not repeated.any():
        return fixes
    if own_velocity and fixes.velocity is not None:
        rows = np.flatnonzero(repeated)
        old, new = fixes.velocity[rows], fixes.velocity[rows + 1]
        repeated[rows] = (new == old) | (new == 0)
    firsts, lasts = stretches(repeated)
    brief = fixes.time[lasts] - fixes.time[firsts] < DAY  # Anything longer may be aground.
    firsts, lasts = firsts[brief], lasts[brief]
    stale = _catches_up(fixes, firsts, lasts) | _in_rhythm(fixes, firsts, lasts)
    return fixes.without(covered(len(fixes), firsts[stale] + 1, lasts[stale] + 1), "stale position")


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
