"""Which columns hold the time of the fix."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from spindown.arrays import Floats
from spindown.earth.sphere import to_vectors
from spindown.readers.columns import names, time_parts
from spindown.readers.columns.cells import numbers
from spindown.readers.columns.dates import parse_timestamps
from spindown.readers.columns.table import Column
from spindown.settings.reading import ReadSettings

# What a spreadsheet or `strptime` puts before a time of day that has no date.
NO_DATE = r"(?:1899-12-3[01]|1900-01-0[01]|1904-01-01)[T ]"
CLOCK = rf"({NO_DATE})?\d\d?:\d\d?[\d:.,]* ?[-+\w:. ]{{0,7}}"
_DAY = r"\d{8}(\.0+)?|\w+[-/. ]+\w+[-/., ]+\d+"
_CERTAIN_DAY = r"\d{1,4}([-/.])\w{1,9}\1\d{1,4}|(19|20)\d\d[01]\d[0-3]\d"
_FULL = r".{6,}\d[:h]\d.*"
_DIGITS = r"\d{1,6}(\.0+)?|\d{5,6}\.\d+"
_EPOCH = r"\d{10}(\d{3})*(\.\d+)?|\d{12}|\d{14}|\d{8}T\d{4}.*"
MIDNIGHT = r"[T ]0?0:00(:00(\.0+)?)?$"
_FEWEST_FIXES = 24
_MOST_RIVALS = 5

_Found = tuple[Sequence[Column], dict[str, Column]]  # The `stamp` and `parts` of `Times`.


def time_columns(columns: Sequence[Column], settings: ReadSettings) -> _Found | None:
    """Return the columns that are set; or else go by their names, and then by the track."""
    if chosen := _chosen(columns, settings):
        return chosen
    found = _of_the_fix(columns) or _recognised(columns)
    if found and len(found[0]) == 1 and has_clock(found[0][0]):
        return [_smoothest(found[0][0], columns, settings)], {}
    return found


def _smoothest(named: Column, columns: Sequence[Column], settings: ReadSettings) -> Column:
    """Return the `named` timestamp, unless the first rows make a far smoother track with another.

    A message follows its fix by a delay that varies, so by its time the drifter moves in jerks.
    """
    rivals = [each for each in columns if each is not named and has_clock(each)][:_MOST_RIVALS]
    if not rivals:
        return named
    lat, lon = (names.find(columns, role, settings.columns.first(role)) for role in ("lat", "lon"))
    if not (lat and lon and len(named.sample) == len(lat.sample) == len(lon.sample)):
        return named
    vectors = to_vectors(*(numbers(pa.array(each.sample, pa.string())) for each in (lat, lon)))
    jerks = {c: _jerk(c, vectors) for c in rivals if len(c.sample) == len(named.sample)}
    best = min(jerks, key=jerks.__getitem__, default=None)
    return best if best and jerks[best] < _jerk(named, vectors) / 2 < np.inf else named


def _jerk(time: Column, vectors: Floats) -> float:
    """Return the median second difference of the velocity over the median speed, or inf."""
    readings = parse_timestamps(pa.array(time.sample, pa.string()), zone_is_set=True).clock
    seconds = np.diff(max(readings, key=lambda each: np.isfinite(each).sum()))
    moves = np.diff(vectors, axis=0)
    usable = np.isfinite(seconds + moves.sum(axis=1)) & (seconds != 0) & moves.any(axis=1)
    if usable.sum() < max(_FEWEST_FIXES, 0.8 * usable.size):
        return np.inf
    velocity = moves[usable] / seconds[usable, None]
    changes, speeds = (np.linalg.norm(v, axis=1) for v in (np.diff(velocity, 2, axis=0), velocity))
    return float(np.median(changes) / np.median(speeds))


def _chosen(columns: Sequence[Column], settings: ReadSettings) -> _Found | None:
    chosen = [c for name in settings.columns.time or () if (c := names.find(columns, "time", name))]
    if settings.time_format in (None, "%Y %j") and (parts := time_parts.listed_parts(chosen)):
        return [], parts
    ends_in_clock = len(chosen) > 2 and not _counts_hours(chosen[-1])
    parts = (
        time_parts.listed_parts(chosen[:-1]) if ends_in_clock and not settings.time_format else {}
    )
    if parts and "hour" not in parts:
        return chosen[-1:], parts
    clock = time_parts.named_parts(chosen[1:])
    if not settings.time_format and "hour" in clock and _counts_hours(clock["hour"]):
        return chosen[:1], {r: c for r, c in clock.items() if r in time_parts.CLOCK_PARTS}
    return (chosen, {}) if chosen else None


def _of_the_fix(columns: Sequence[Column]) -> _Found | None:
    """Find a time that is named as the fix's own. Any other may be that of its message."""
    own = [each for each in names.every(columns, "time_of_fix") if len(set(each.sample)) > 1]
    full = [each for each in own if has_clock(each) or each.mostly(_EPOCH) or "since" in each.units]
    days = [each for each in own if each.mostly(f"({_DAY})({MIDNIGHT})?") and each not in full]
    clocks = [each for each in own if each.mostly(CLOCK)]
    if full:
        return sorted(full, key=lambda each: "local" in each.name.lower())[:1], {}
    if days and (clocks := clocks or [c for c in own if c.mostly(_DIGITS)]):
        return [days[0], clocks[0]], {}
    messages = [each for each in names.every(columns, "time") if has_clock(each)]
    return ([messages[0], clocks[0]], {}) if clocks and messages else None


def has_clock(column: Column) -> bool:
    """Say whether a column holds dates with a time of day, which is not always midnight."""
    is_full = column.mostly(_FULL) and not column.mostly(CLOCK)
    return is_full and not all(re.search(MIDNIGHT, c) for c in column.sample if ":" in c)


def _recognised(columns: Sequence[Column]) -> _Found | None:
    """Prefer one full timestamp; then a date with a time of day; then year, month and so on."""
    found = [
        column
        for group in names.candidates(columns, "time")
        for column in sorted(group, key=lambda each: "local" in each.name.lower())
    ]
    idle = [each for each in names.every(columns, "time_of_fix") if len(set(each.sample)) < 2]
    if any(map(has_clock, set(found) - set(idle))):
        found = [each for each in found if each not in idle]
    parts = time_parts.named_parts(columns)
    hours = [parts["hour"]] if "hour" in parts and not _counts_hours(parts["hour"]) else []
    clocks = [each for each in found if each.mostly(CLOCK)]
    days = [each for each in found if each.mostly(_DAY)]
    full = [each for each in found if each.mostly(_FULL) and each not in clocks]
    rest = [each for each in found if each not in clocks + days + full]
    midnights = [each for each in full if not has_clock(each)]
    clocks += hours + [each for each in rest if each.mostly(_DIGITS)]
    if clocks or "hour" in parts:  # A spreadsheet may add midnight to the date.
        days += midnights
    full = [each for each in full if each not in clocks + days]
    declared = [each for each in found if each.attributes.get("standard_name") == "time"]
    clock_parts = {r: c for r, c in parts.items() if r in time_parts.CLOCK_PARTS}
    has_hours = "hour" in parts and not hours
    if declared or full:
        return (declared or full)[:1], {}
    if days and clocks and (clocks[0].mostly(CLOCK) or not has_hours):
        return [days[0], clocks[0]], {}
    if time_parts.gives_date(parts):
        if has_hours or time_parts.has_fractions(parts) or not (clocks or rest):
            return [], parts
        if clocks:
            return clocks[:1], {r: c for r, c in parts.items() if r not in clock_parts}
    dated = [each for each in columns if each.mostly(_CERTAIN_DAY) and len(set(each.sample)) > 1]
    dated = dated or [each for each in rest if each.mostly(r"\d{5,6}(\.0+)?")]
    if clocks and clocks[0].mostly(CLOCK) and len(dated) == 1:  # Named or counted oddly.
        return [dated[0], clocks[0]], {}
    if days and has_hours:
        return days[:1], clock_parts
    return ((rest or found)[:1], {}) if found else None


def _counts_hours(column: Column) -> bool:
    """Tell hours from a clock under that name, such as 13:30 or 1330."""
    return not (
        column.mostly(CLOCK) or any(re.fullmatch(r"\d{3,6}(\.0+)?", c) for c in column.sample)
    )
