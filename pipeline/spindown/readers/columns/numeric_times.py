"""Times that are numbers: so many units since an origin."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from spindown.arrays import Floats
from spindown.errors import UnreadableError
from spindown.readers.columns.calendars import REAL_CALENDARS, origin_of
from spindown.readers.columns.cells import numbers
from spindown.readers.columns.dates import Timestamps, parse_timestamps
from spindown.readers.columns.names import stated_units
from spindown.readers.columns.table import Column
from spindown.settings.reading import ReadSettings

_SECONDS_IN = {
    "weeks?": 604800,
    "d|days?": 86400,
    "h|hrs?|hours?": 3600,
    "mins?|minutes?": 60,
    "s|secs?|seconds?": 1,
    "ms|msecs?|millisec(ond)?s?": 1e-3,
    "us|microseconds?": 1e-6,
    "ns|nanoseconds?": 1e-9,
}
_SINCE = re.compile(r"([a-z]+)[ _]+(?:since|after|from|ref)[ _]+(.+)", re.IGNORECASE)
_DIGITS_OF_A_DATE = r"(19[7-9]|20\d)\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d([0-5]\d){0,2})?"
_MODEL_CALENDARS = ("noleap", "365_day", "all_leap", "366_day", "360_day", "julian")
_UNIX_RANGE = (1e9, 2.1e9)  # 2001 to 2036: outside it, a bare number could count from anything


def seconds_in(unit: str) -> float | None:
    return next((s for name, s in _SECONDS_IN.items() if re.fullmatch(name, unit.lower())), None)


@dataclass(frozen=True)
class TimeUnits:
    """Units of time, with the seconds in one, and the seconds since 1970 at a count of zero."""

    units: str
    unit: float
    origin: float
    in_utc: bool
    calendar: str = "standard"

    @staticmethod
    def of(column: Column, settings: ReadSettings) -> "TimeUnits | None":
        """Return the units of a column of numbers; None if it holds written dates."""
        chosen = settings.time_format
        values = numbers(pa.array(column.sample, pa.string()))
        values = values[np.isfinite(values)]
        if "%" in (chosen or "") or 2 * values.size < len(column.sample):
            return None
        if since := _SINCE.search(chosen or stated_units(column, "time") or column.name):
            calendar = str(column.attributes.get("calendar") or "standard").strip().lower()
            return _since(column, since[1], since[2], calendar)
        heading = f"{column.name} {column.units}".lower().replace("datenum", "matlab")
        if name := chosen or next((n for n in ("matlab", "excel") if n in heading), None):
            return _NAMED[name]
        if not values.size or _are_dates(column):
            return None
        earliest = 1e8 if re.search("unix|posix|epoch", heading) else _UNIX_RANGE[0]
        for prefix, unit in (("", 1), ("milli", 1e-3), ("micro", 1e-6), ("nano", 1e-9)):
            if earliest <= np.median(values) * unit < _UNIX_RANGE[1]:
                return TimeUnits(f"{prefix}seconds since 1970-01-01 (assumed)", unit, 0, True)
        raise UnreadableError(
            f"{column}: times such as {column.sample[0]} are numbers without an origin. Set "
            'read.time_format to "unix", "matlab", "excel" or units such as "days since 1950-01-01"'
        )

    def stamps(self, counts: Floats) -> Timestamps:
        """Return the times, to the millisecond."""
        seconds = np.round(counts * self.unit + self.origin, 3)
        return Timestamps.certain(seconds, 0 if self.in_utc else np.nan)


_NAMED = {
    "unix": TimeUnits("seconds since 1970-01-01", 1, 0, True),
    "matlab": TimeUnits("MATLAB's datenum", 86400, -719529 * 86400, False),
    "excel": TimeUnits("Excel's serial days", 86400, -25569 * 86400, False),
}


def _are_dates(column: Column) -> bool:
    """Tell numbers such as 2023042010 from counts."""
    if not column.mostly(_DIGITS_OF_A_DATE):
        return False
    return bool(np.isfinite(parse_timestamps(pa.array(column.sample)).clock[0]).mean() > 0.9)


def _since(column: Column, unit: str, origin: str, calendar: str) -> TimeUnits:
    units = f"{unit} since {origin}"
    try:
        if (length := seconds_in(unit)) is None:
            raise ValueError(f"{unit} have no fixed length")
        zero, in_utc = origin_of(origin, calendar)
    except (ValueError, TypeError) as error:
        advice = 'Set read.time_format to "matlab", or to units such as "days since 1950-01-01"'
        if calendar not in (*REAL_CALENDARS, *_MODEL_CALENDARS):
            advice = f"Its calendar must be standard, or one of {', '.join(_MODEL_CALENDARS)}"
        raise UnreadableError(
            f"{column}: the units {units!r} cannot be used: {error}. {advice}"
        ) from error
    if calendar not in REAL_CALENDARS:
        units += f", in the {calendar} calendar"
    return TimeUnits(units, length, zero, in_utc, calendar)
