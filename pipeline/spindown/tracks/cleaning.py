"""Rows that cannot be used as they stand: incomplete, at 0, 0, misdated, or sharing their time."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spindown.arrays import Booleans, Floats, Integers
from spindown.earth.sphere import EARTH_RADIUS, to_vectors, wrap_longitude
from spindown.settings.grid import GridSettings
from spindown.tracks.fixes import Fixes, covered
from spindown.tracks.track import Track
from spindown.units import DAY, HOUR

CONFLICTING = "conflicting position at the same time"

_MOST = 0.55  # Many a sound file has two rows for each time, and so loses just over half.
_STRAY_GAP = 365 * DAY
_STRAY_ROWS = 24
# Those of Excel and strptime, of the Macintosh, of Unix, of DOS and of GPS, in days since 1970.
_DAYS_ZERO = np.array(
    [
        "1899-12-30",
        "1899-12-31",
        "1900-01-01",
        "1904-01-01",
        "1970-01-01",
        "1980-01-01",
        "1980-01-06",
    ],
    "M8[D]",
).astype(float)
_AGREEMENT = 20.0  # m: more than rounding to four decimals of a degree can explain
_NEAR = 3  # times on either side that bear on a choice
_PASSES = 4


def valid_fixes(track: Track, settings: GridSettings) -> Fixes:
    """Return the rows that have a time and a position, in order, one for each time."""
    fixes = Fixes.of(track)
    fixes = fixes.without(~np.isfinite(fixes.time), "no time")
    fixes = fixes.without(np.isnan(fixes.lat) | np.isnan(fixes.lon), "no position")
    fixes = fixes.without((abs(fixes.lat) > 90) | (abs(fixes.lon) > 1e4), "impossible position")
    if fixes.velocity is not None:
        fixes = fixes.without(abs(fixes.velocity) > settings.max_speed, "impossible speed")
    if len(fixes) and not -180 <= fixes.lon.min() <= fixes.lon.max() < 180:
        fixes = replace(fixes, lon=wrap_longitude(fixes.lon))
    ordered = (fixes.time[1:] > fixes.time[:-1]).all()
    if not ordered:
        fixes = fixes.take(np.argsort(fixes.time, kind="stable"))
    fixes = _without_zeros(fixes, settings.max_speed)
    if not ordered:
        fixes = _one_for_each_time(fixes)
    fixes = _without_stray_dates(fixes)
    if settings.max_gap_hours is not None and fixes.gap is not None:
        invented = fixes.gap > settings.max_gap_hours * HOUR
        fixes = fixes.cut_at(fixes.time[invented]).without(invented, "long gap between fixes")
    return fixes


def loss_warning(used: int, dropped: Mapping[str, int]) -> str | None:
    """Return a warning if most rows were dropped, else None."""
    lost = Counter(dropped)
    if lost.total() <= _MOST * (lost.total() + used):
        return None
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in lost.most_common())
    return f"Most rows are dropped, {lost.total():,} of {lost.total() + used:,}: {reasons}."


def _without_zeros(fixes: Fixes, max_speed: float) -> Fixes:
    """Drop rows at 0°N 0°E, which a receiver with no fix reports, unless the drifter was there.

    It was if it could have come from the last other position, and gone on to the next.
    """
    zero = (fixes.lat == 0) & (fixes.lon == 0)
    rows = np.flatnonzero(zero)
    if rows.size and rows.size < len(fixes):
        others = np.flatnonzero(~zero)
        following = np.searchsorted(others, rows)
        beside = others[np.clip([following - 1, following], 0, others.size - 1)]
        seconds = np.minimum(abs(fixes.time[beside] - fixes.time[rows]), DAY)
        too_far = (fixes.distance(rows, beside) > max_speed * seconds).any(axis=0)
        zero[rows] = np.isin(following, following[too_far])  # A run is judged as a whole.
    return fixes.without(zero, "no fix, given as 0, 0")


def _without_stray_dates(fixes: Fixes) -> Fixes:
    """Drop rows that lie more than a year from the rest, as after a clock's reset.

    They are a handful, or else they begin on a day from which clocks count.
    """
    gaps = np.flatnonzero(np.diff(fixes.time) > _STRAY_GAP)
    if not gaps.size:
        return fixes
    sizes = np.diff(gaps + 1, prepend=0, append=len(fixes))
    first_days = fixes.time[np.append(0, gaps + 1)] // DAY
    stray = (sizes <= _STRAY_ROWS) & (sizes < sizes.max())
    stray[:-1] |= np.isin(first_days[:-1], _DAYS_ZERO)
    return fixes.without(np.repeat(stray, sizes), "stray date")


def _one_for_each_time(fixes: Fixes) -> Fixes:
    """Of rows that share a time keep the one that fits the track; count copies and conflicts."""
    repeats = np.flatnonzero(np.diff(fixes.time) == 0)
    if not repeats.size:
        return fixes
    fixes = _in_fixed_order(fixes, np.union1d(repeats, repeats + 1))
    starts, stops = (np.clip(repeats + more, 0, len(fixes)) for more in (-_NEAR, 2 + _NEAR))
    near = covered(len(fixes), starts, stops)
    copies, conflicts = np.zeros((2, len(fixes)), bool)
    copies[near], conflicts[near] = _copies_and_conflicts(fixes.take(near))
    return fixes.without(copies, "repeated row").without(conflicts[~copies], CONFLICTING)


def _copies_and_conflicts(fixes: Fixes) -> tuple[Booleans, Booleans]:
    opens = np.diff(fixes.time, prepend=-np.inf) > 0
    group = np.cumsum(opens) - 1
    vectors = to_vectors(fixes.lat, fixes.lon)
    chosen = _best_fitting(fixes.time, vectors, group, np.flatnonzero(opens))
    agrees = _metres(vectors, vectors[chosen[group]]) <= _AGREEMENT

    # The first of the rows that agree is the most complete, and stands for them all.
    agreeing = np.flatnonzero(agrees)
    copies = np.zeros(len(fixes), bool)
    copies[agreeing[1:]] = np.diff(group[agreeing]) == 0
    return copies, ~agrees


def _in_fixed_order(fixes: Fixes, sharing: Integers) -> Fixes:
    """Order the rows that share a time by their content, so that the file's order is ignored."""
    shared = fixes.take(sharing)
    keys = [shared.lon, shared.lat]
    if shared.position_error is not None:
        keys.append(shared.position_error)
    if shared.velocity is not None:
        keys = [shared.velocity.imag, shared.velocity.real, *keys, np.isnan(shared.velocity)]
    order = np.arange(len(fixes))
    order[sharing] = sharing[np.lexsort([*keys, shared.time])]
    return fixes.take(order)


def _best_fitting(time: Floats, vectors: Floats, group: Integers, firsts: Integers) -> Integers:
    """Return, for each time, the row nearest to the line between the rows chosen either side."""
    conflicting = np.bincount(group, _metres(vectors, vectors[firsts[group]]) > _AGREEMENT) > 0
    candidates = np.flatnonzero(conflicting[group])
    if not candidates.size or firsts.size < 3:
        return firsts
    at, last = group[candidates], firsts.size - 1

    def nearest(expected: Floats) -> Integers:
        order = np.lexsort([_metres(vectors[candidates], expected), at])
        best = order[np.diff(at[order], prepend=-1) > 0]
        chosen = firsts.copy()
        chosen[at[best]] = candidates[best]
        return chosen

    chosen = nearest(_first_guess(time[firsts], vectors[firsts], conflicting, at))
    before, after = np.where(at == 0, 2, at - 1), np.where(at == last, at - 2, at + 1)
    start, end = time[firsts[before]], time[firsts[after]]
    share = ((time[candidates] - start) / (end - start))[:, None]
    for _ in range(_PASSES):
        chosen = nearest((1 - share) * vectors[chosen[before]] + share * vectors[chosen[after]])
    return chosen


def _first_guess(time: Floats, vectors: Floats, conflicting: Booleans, at: Integers) -> Floats:
    """Interpolate nearby positions that have no conflict, or else take a running median."""
    around = np.clip(at[:, None] + np.arange(-_NEAR, _NEAR + 1), 0, time.size - 1)
    guess = np.median(vectors[around], axis=1)
    if (near := ~conflicting[around].all(axis=1)).any():
        for axis, known in enumerate(vectors[~conflicting].T):
            guess[near, axis] = np.interp(time[at[near]], time[~conflicting], known)
    return guess


def _metres(vectors: Floats, others: Floats) -> Floats:
    return EARTH_RADIUS * np.linalg.norm(vectors - others, axis=-1)
