"""Local times, and what a track shows at a change of the clocks.

A heading such as "EST" often stands over the time on the wall, which goes forward in spring. So
does a heading that names no zone. The drifter does not jump with the clocks, and that shows.
"""

from collections.abc import Iterator
from datetime import UTC, datetime, tzinfo
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from spindown.arrays import Booleans, Floats, Integers
from spindown.earth.sphere import EARTH_RADIUS, to_vectors
from spindown.errors import UnreadableError
from spindown.readers.columns.calendars import REAL_CALENDARS
from spindown.readers.columns.dates import to_utc
from spindown.readers.columns.rows import Rows
from spindown.readers.columns.times import Times
from spindown.units import DAY, HOUR

# The zones whose clocks an abbreviation may stand for.
_CLOCKS = {
    abbreviation: name
    for name, abbreviations in {
        "America/New_York": "EST EDT",
        "America/Denver": "MST MDT",
        "America/Los_Angeles": "PST PDT",
        "America/Anchorage": "AKST AKDT",
        "Europe/Lisbon": "WEST",
        "Europe/Berlin": "CET CEST MEZ MESZ",
        "Europe/Athens": "EET EEST",
        "Australia/Sydney": "AEST AEDT",
        "Pacific/Auckland": "NZST NZDT",
    }.items()
    for abbreviation in abbreviations.split()
}
_MOST_DRIFTERS = 20
_NEIGHBOURS = 6  # rows on either side of a change
_JITTER = 150.0  # s
_CLEAR = 0.5  # on the scale of `_evidence`
_YEARS = (1970, 2100)


def bring_to_utc(rows: Rows, is_local: Booleans, times: Times) -> str:
    """Convert the rows' local times. Return a phrase that names their zone, unless it is UTC."""
    if not is_local.any():
        return ""
    # An offset that is set may be that of the winter alone.
    is_set = times.settings.time_zone and not times.zone.utcoffset(None)
    is_settled = is_set or times.calendar not in REAL_CALENDARS
    zone = times.zone if is_settled else _zone_shown(rows, is_local, times)
    if zone is UTC:
        return ""
    early, late = to_utc(rows.time, zone)
    rows.time = np.where(is_local, np.where(early == late, early, np.nan), rows.time)
    repeated = is_local & (early < late)
    for drifter in np.unique(rows.drifter[repeated]):
        own = np.flatnonzero(rows.drifter == drifter)
        known = own[np.isfinite(rows.time[own] + rows.lat[own] + rows.lon[own])]
        for row in own[repeated[own]]:
            rows.time[row] = _on_the_track(rows, known, row, np.array([early[row], late[row]]))
    return f", in {zone} unless they give an offset"


def _zone_shown(rows: Rows, is_local: Booleans, times: Times) -> tzinfo:
    """Return the heading's zone, or the one with summer time that it turns out to stand for."""
    longest = sorted(rows.by_drifter(), key=len)[-_MOST_DRIFTERS:]
    members = [
        own[is_local[own] & np.isfinite(rows.time[own] + rows.lat[own] + rows.lon[own])]
        for own in longest
    ]
    members = [own[np.argsort(rows.time[own], kind="stable")] for own in members if own.size]
    if (name := _CLOCKS.get(str(times.zone))) and not times.settings.time_zone:
        found = list(_evidence_of(name, rows, members))
        if sum(found) > 0:
            rows.warnings["summer time"] = (
                f"{times.columns[0]} says {times.zone}, but the track shows that the clocks "
                f"changed. The times are read as those of {name}."
            )
            return ZoneInfo(name)
        if found and not any(found):
            rows.warnings["summer time unknown"] = (
                f"{times.columns[0]} is read as {times.zone} all year. If its clocks change with "
                f"summer time, set read.time_zone to {name}."
            )
        return times.zone
    if times.zone.utcoffset(None) is None:
        return times.zone
    for name in dict.fromkeys(_CLOCKS.values()):
        found = [each for each in _evidence_of(name, rows, members) if each]
        if found and np.mean(found) > _CLEAR:
            text = (
                f"{times.columns[0]}: the track jumps by an hour when the clocks change in {name}, "
                "among other places, so these are local times. Set read.time_zone to their place, "
                "by such a name"
            )
            if not (times.is_encoded or times.settings.time_zone):
                raise UnreadableError(text)
            rows.warnings["local times"] = f"{text}. Until then they are read as {times.zone}."
            break
    return times.zone


def _evidence_of(zone: str, rows: Rows, members: list[Integers]) -> Iterator[float]:
    """Yield the `_evidence` of each drifter at each change of a zone's clocks."""
    for own in members:
        clock = rows.time[own]
        years = np.clip(1970 + clock[[0, -1]] / (365.25 * DAY), *_YEARS).astype(int)
        for year in range(years[0], years[1] + 1):
            for start, shift in _changes(zone, year):
                first, stop = np.searchsorted(clock, [start, start + HOUR])
                if first >= _NEIGHBOURS and stop + _NEIGHBOURS <= clock.size:
                    near = own[first - _NEIGHBOURS : stop + _NEIGHBOURS]
                    metres = EARTH_RADIUS * to_vectors(rows.lat[near], rows.lon[near])
                    yield _evidence(rows.time[near], metres, shift)


def _evidence(clock: Floats, metres: Floats, shift: float) -> float:
    """Return 1 if the clock jumped by `shift` seconds, -1 if it did not, and 0 if nothing tells.

    The rows are those of the hour that is skipped or repeated, and `_NEIGHBOURS` on either side.
    """
    last, following = _NEIGHBOURS - 1, clock.size - _NEIGHBOURS
    within = len(np.unique(metres[last + 1 : following], axis=0))
    if within and shift > 0:
        return -1
    steps = np.append(np.diff(clock[:_NEIGHBOURS]), np.diff(clock[following:]))
    step, shown = np.median(steps), clock[following] - clock[last]
    is_even = np.mean(abs(steps - step) < _JITTER) >= 0.8
    if not step or steps[[last - 1, last]].min() == 0:
        return 0
    if is_even and abs(shown - (within + 1) * step) < _JITTER:
        return -1
    is_on_schedule = abs(shown - shift - (within + 1) * step) < _JITTER
    if is_even and is_on_schedule and (shift < 0 or step > HOUR + _JITTER):
        return 1
    if not (is_even and is_on_schedule) and (step > HOUR / 3 or shown > 3 * HOUR):
        return 0
    # An hour without fixes could be an outage. Then the drifter would have gone on meanwhile.
    before, after = metres[last] - metres[0], metres[-1] - metres[following]
    if step > HOUR / 3:
        before, after = metres[last] - metres[last - 1], metres[following + 1] - metres[following]
        seconds = steps[last - 1] + steps[last]
    else:
        seconds = steps.sum()
    velocity, moved = (before + after) / seconds, metres[following] - metres[last]
    kept, changed = (np.linalg.norm(moved - velocity * each) for each in (shown, shown - shift))
    return float((kept - changed) / (kept + changed)) if moved.any() else 0


@cache
def _changes(name: str, year: int) -> list[tuple[float, float]]:
    """Return when each hour that a year skips or repeats begins on the clock, and the shift."""
    zone = ZoneInfo(name)

    def offset(utc: float) -> float:
        return (datetime.fromtimestamp(utc, zone).replace(tzinfo=UTC)).timestamp() - utc

    changes = []
    for half in (0, 183 * DAY):
        low = datetime(year, 1, 1, tzinfo=UTC).timestamp() + half
        high = low + 182 * DAY
        if shift := offset(high) - offset(low):
            while high - low > HOUR:
                middle = low + (high - low) // (2 * HOUR) * HOUR
                low, high = (middle, high) if offset(middle) == offset(low) else (low, middle)
            changes.append((high + min(offset(low), offset(high)), shift))
    return changes


def _on_the_track(rows: Rows, known: Integers, row: int, choices: Floats) -> float:
    """Return the one of two times at which the drifter was at a row's position; NaN if unclear."""
    hours = (rows.time[known] - choices.mean()) / HOUR
    nearest = np.argsort(abs(hours))[: max(4, np.sum(abs(hours) < 3))]
    degree = min(3, np.unique(hours[nearest]).size - 1)
    if degree < 1 or abs(hours[nearest]).min() > 12:
        return np.nan
    vectors = to_vectors(rows.lat[known[nearest]], rows.lon[known[nearest]])
    vectors -= to_vectors(rows.lat[row : row + 1], rows.lon[row : row + 1])
    if not (np.isfinite(vectors).all() and vectors.any()):
        return np.nan
    curve = np.polynomial.polynomial.polyfit(hours[nearest], vectors, degree)
    offsets = np.polynomial.polynomial.polyval((choices - choices.mean()) / HOUR, curve)
    misses = np.linalg.norm(offsets, axis=0)
    return float(choices[misses.argmin()]) if misses.min() < 0.7 * misses.max() else np.nan
