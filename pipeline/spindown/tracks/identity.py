"""Whether fixes are those of one drifter, judged by the fixes alone.

One drifter cannot be in two places. An id that is used again later, for another buoy, breaks no
such rule: its fixes stay together, and the time between the two buoys is a hole.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from spindown.arrays import Booleans, Floats, Integers
from spindown.earth.sphere import distance, to_degrees, to_vectors
from spindown.tracks.fixes import Fixes, covered, stretches
from spindown.tracks.quality_control import scatter_of
from spindown.tracks.track import Track
from spindown.units import DAY, HOUR

_APART = 2000.0  # m. Two versions of one track, such as raw and interpolated, may differ by less.
_APART_SCATTERS = 6  # Noisy or coarse versions may differ by this many times their scatter.
_APART_SHARE = 0.25  # of the times that both records cover
_LONGEST_INTERPOLATION = 3 * DAY  # Across one, a version may stray further, and come back.
_FEWEST_FIXES = 6
_CURRENT = 1.0  # m/s: a strong one
_SHIP = 15.0  # m/s: a fast one
_LONGEST_PAUSE = 3 * DAY  # between a record and one that continues it

# So many jumps within so many steps, or within so long, are more than the odd run of wild fixes.
_JUMPS_IN_STEPS, _JUMPS_IN_TIME = (40, 90), (120, 7 * DAY)
_SHORTEST_TANGLE = 12 * HOUR
_HOPS_TRIED = 200
_ROWS_AHEAD = 200
_MOST_BLOCKS = 50
_STEADY = 0.15  # of the distance, from one time to the next
_FIXES_OF_A_DRIFT = 48  # Fewer may be those of tests on land, before a buoy is flown out.

_SAME_PLACE = 30.0  # m
_CHANGE_OF_VELOCITY = 0.3  # m/s from one step to the next


def located_rows(track: Track) -> Integers:
    """Return the rows that have a time and a position other than 0, 0, in the source's order."""
    known = np.isfinite(track.time + track.lat + track.lon)
    return np.flatnonzero(known & ((track.lat != 0) | (track.lon != 0)))


def located_fixes(track: Track) -> Fixes:
    """Return the first of the `located_rows` at each time, in order of time."""
    rows = located_rows(track)
    return _fixes(track, rows[np.unique(track.time[rows], return_index=True)[1]])


def separate(records: Sequence[Track]) -> list[list[Track]]:
    """Divide records that share an id among as few drifters as they allow, the earliest first.

    They are all one drifter's unless two of them contradict each other. Once they do, the id means
    nothing, and a record belongs only with one that it overlaps or continues.
    """
    pairs = [(record, located_fixes(record)) for record in records]
    located = sorted((pair for pair in pairs if len(pair[1])), key=lambda pair: _start(pair[1]))
    groups = _grouped(located, by_default=True) or _grouped(located, by_default=False) or [[]]
    groups[0] += [record for record, fixes in pairs if not len(fixes)]
    return groups


def is_tangled(track: Track) -> bool:
    """Say whether a track's rows are those of several drifters that were adrift at once.

    So are two long drifts with a leap between them that no ship could make.
    """
    rows = located_rows(track)
    fixes = _fixes(track, rows)
    seconds = np.diff(fixes.time)
    is_plain = (seconds > 0).all() and not fixes.steps_beyond(_APART + _CURRENT * seconds).size
    if is_plain or rows.size < 2 * _FEWEST_FIXES:  # As most are, and this is quick to see.
        return False
    if _hops(_fixes(track, rows[np.lexsort([track.lat[rows], track.time[rows]])])):
        return True
    if _leaps(fixes).size:
        return True
    parts = blocks(track)
    if not 1 < len(parts) <= _MOST_BLOCKS:
        return False
    records = [located_fixes(Track("", track.time[r], track.lat[r], track.lon[r])) for r in parts]
    return any(_misfit_in_overlap(*pair) == math.inf for pair in combinations(records, 2))


def is_double(track: Track) -> bool:
    """Say whether many times have two positions, a steady distance apart, however small.

    Two reports of one position differ erratically; two drifters do not.
    """
    rows = located_rows(track)
    fixes = _fixes(track, rows[np.lexsort([track.lat[rows], track.time[rows]])])
    pairs = np.flatnonzero(np.diff(fixes.time) == 0)
    metres = fixes.distance(pairs, pairs + 1)
    metres = metres[metres > _SAME_PLACE]
    if metres.size < max(_FIXES_OF_A_DRIFT, len(fixes) / 4):
        return False
    return bool(np.median(abs(np.diff(metres))) < _STEADY * np.median(metres))


def blocks(track: Track) -> list[Integers]:
    """Cut a track's rows, in the source's order, wherever another drifter's may begin.

    That is where the time turns back, at a leap, and at a hole that no current could bridge.
    """
    rows = located_rows(track)
    fixes = _fixes(track, rows)
    seconds = np.diff(fixes.time)
    seconds *= 1 if np.sign(seconds).sum() >= 0 else -1
    holes = fixes.steps_beyond(np.where(seconds > DAY, _APART + _CURRENT * seconds, np.inf))
    cuts = np.union1d(np.append(np.flatnonzero(seconds < 0), holes) + 1, _leaps(fixes))
    return np.split(np.arange(track.time.size), rows[cuts])


@dataclass(frozen=True)
class Ends:
    """The first two and the last two fixes of a record."""

    id: str
    place: str | None
    fixes: Fixes

    @classmethod
    def of(cls, track: Track) -> Self | None:
        fixes = located_fixes(track)
        if len(fixes) < 2:
            return None
        return cls(track.id, track.place, fixes.take(np.array([0, 1, -2, -1])))

    def leads_to(self, other: "Ends") -> bool:
        """Say whether `other` begins at this record's last fix, or where its next would be."""
        time, vectors = self.fixes.time, to_vectors(self.fixes.lat[2:], self.fixes.lon[2:])
        pause, step = other.fixes.time[0] - time[3], time[3] - time[2]
        if not 0 <= pause <= min(2 * step, DAY):
            return False
        expected = to_degrees(vectors[1] + (vectors[1] - vectors[0]) * pause / step)
        miss = distance(*expected, other.fixes.lat[:1], other.fixes.lon[:1])
        return bool(miss[0] <= _SAME_PLACE + _CHANGE_OF_VELOCITY * pause)


def _grouped(records: Sequence[tuple[Track, Fixes]], by_default: bool) -> list[list[Track]]:
    """Give each record, in order of time, to the drifter that it fits best, or to a new one.

    `by_default`, all are one drifter's; and if they cannot be, the result is empty.
    """
    groups: list[list[Track]] = []
    latest: list[Fixes] = []  # Of each group, the record that ends last.
    for record, fixes in records:
        unknown = 0 if by_default else np.inf
        misfits = np.nan_to_num([_misfit(e, fixes) for e in latest], nan=unknown, posinf=np.inf)
        if np.isfinite(misfits).any():
            best = int(np.argmin(misfits))
            groups[best].append(record)
            latest[best] = max(latest[best], fixes, key=lambda each: each.time[-1])
        elif groups and by_default:
            return []
        else:
            groups.append([record])
            latest.append(fixes)
    return groups


def _leaps(fixes: Fixes) -> Integers:
    """Return the fixes before which a long drift ends, and with which another begins far off."""
    seconds = abs(np.diff(fixes.time))
    rows = fixes.steps_beyond(np.where(seconds <= DAY, _APART + _SHIP * seconds, np.inf)) + 1
    rows = rows[(rows >= _FEWEST_FIXES) & (rows <= len(fixes) - _FEWEST_FIXES)]
    offsets = np.arange(_FEWEST_FIXES)
    before, after = rows - 1 - offsets[:, None, None], rows + offsets[:, None]
    reach = _APART + _SHIP * abs(fixes.time[after] - fixes.time[before])
    is_timed = (reach > _APART).sum(
        axis=(0, 1)
    ) >= _FEWEST_FIXES**2 - 1  # No backlog, sent at once.
    rows = rows[is_timed & (fixes.distance(before, after) > reach).all(axis=(0, 1))]
    starts, lasts = np.append(0, rows), np.append(rows, len(fixes)) - 1
    drifts = abs(fixes.time[lasts] - fixes.time[starts]) >= _LONGEST_PAUSE
    drifts &= (lasts - starts >= _FIXES_OF_A_DRIFT) & (fixes.distance(starts, lasts) > _APART)
    return rows[drifts[:-1] & drifts[1:]]


def _fixes(track: Track, rows: Integers) -> Fixes:
    time, lat, lon = (np.asarray(each[rows], float) for each in (track.time, track.lat, track.lon))
    return Fixes(time, lat, lon)


def _start(fixes: Fixes) -> tuple[float, ...]:
    return fixes.time[0], fixes.lat[0], fixes.lon[0], len(fixes), fixes.lat[-1]


def _misfit(earlier: Fixes, later: Fixes) -> float:
    """Return the metres between two records: inf if they are two drifters', NaN if nothing tells.

    `earlier` does not begin after `later`.
    """
    if not math.isnan(misfit := _misfit_in_overlap(earlier, later)):
        return misfit
    last = np.searchsorted(earlier.time, later.time[0], side="right")
    ends = earlier.take(slice(max(last - _FEWEST_FIXES, 0), last))
    starts = later.take(slice(_FEWEST_FIXES))
    metres = distance(ends.lat[:, None], ends.lon[:, None], starts.lat, starts.lon)
    pauses = starts.time - ends.time[:, None]
    is_sure = min(len(ends), len(starts)) == _FEWEST_FIXES  # A few fixes may all be wild.
    if is_sure and pauses.min() <= DAY and (metres > _APART + _SHIP * pauses).all():
        return math.inf
    follows = (metres <= _APART + _CURRENT * pauses) & (pauses <= _LONGEST_PAUSE)
    return float(metres[follows].min()) if follows.any() else math.nan


def _misfit_in_overlap(one: Fixes, other: Fixes) -> float:
    """Like `_misfit`, from the sparser record's fixes that lie close in time to the denser's."""
    if min(len(one), len(other)) < _FEWEST_FIXES:
        return math.nan
    if one.time[-1] < other.time[0] or other.time[-1] < one.time[0]:
        return math.nan
    dense, sparse = sorted((one, other), key=lambda each: float(np.median(np.diff(each.time))))
    after = np.searchsorted(dense.time, sparse.time).clip(1, len(dense) - 1)
    nearest = after - (sparse.time - dense.time[after - 1] < dense.time[after] - sparse.time)
    lag = abs(dense.time[nearest] - sparse.time)
    seconds = np.diff(dense.time)
    compared = lag <= max(DAY, np.median(seconds)) / 2
    compared &= (dense.time[0] <= sparse.time) & (sparse.time <= dense.time[-1])
    if compared.sum() < _FEWEST_FIXES:
        return math.nan
    metres = distance(sparse.lat, sparse.lon, dense.lat[nearest], dense.lon[nearest])[compared]
    slack = max(_APART, _APART_SCATTERS * max(scatter_of(one), scatter_of(other)))
    speeds = distance(dense.lat[:-1], dense.lon[:-1], dense.lat[1:], dense.lon[1:]) / seconds
    apart = metres > slack + 2 * min(_CURRENT, np.quantile(speeds, 0.9)) * lag[compared]
    time = sparse.time[compared]
    starts, stops = stretches(metres > slack)
    lasting = time[stops - 1] - time[starts] >= _LONGEST_INTERPOLATION
    apart &= covered(time.size, starts[lasting], stops[lasting]) | (metres > slack).all()
    if apart.sum() >= max(_FEWEST_FIXES, _APART_SHARE * apart.size):
        return math.inf
    return float(np.median(metres))


def _hops(fixes: Fixes) -> bool:
    """Say whether fixes keep jumping between tracks, each of which goes on after the jump.

    Wild fixes are rare or lead nowhere, and a ship does not come back.
    """
    jumps = fixes.steps_beyond(_APART + _CURRENT * np.diff(fixes.time))
    crowded = _crowded(jumps, *_JUMPS_IN_STEPS) | _crowded(fixes.time[jumps], *_JUMPS_IN_TIME)
    if not (jumps := jumps[crowded]).size:
        return False
    tried = jumps[:: -(-jumps.size // _HOPS_TRIED)]
    near = fixes.distance(tried, tried + 1) / 4
    hops = _goes_on(fixes, tried, near) & _goes_on(fixes, tried + 1, near)
    return bool(hops.mean() > 0.5 and np.ptp(fixes.time[tried[hops]]) >= _SHORTEST_TANGLE)


def _crowded(places: Floats | Integers, count: int, span: float) -> Booleans:
    """Mark those of some rising numbers that are among `count` within `span`."""
    starts = np.flatnonzero(places[count - 1 :] - places[: max(places.size - count + 1, 0)] < span)
    return covered(places.size, starts, starts + count)


def _goes_on(fixes: Fixes, rows: Integers, near: Floats) -> Booleans:
    """Say which rows are followed, within a day, by a new position at most `near` metres off."""
    later = np.minimum(rows + np.arange(1, _ROWS_AHEAD)[:, None], len(fixes) - 1)
    seconds, metres = fixes.time[later] - fixes.time[rows], fixes.distance(rows, later)
    reach = np.minimum(near, _SAME_PLACE + 2 * _CURRENT * seconds)
    return np.asarray(((seconds > 0) & (seconds <= DAY) & (metres > 0) & (metres <= reach)).any(0))
