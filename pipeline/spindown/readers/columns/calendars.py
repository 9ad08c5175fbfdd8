"""The origins of CF's time units, and the calendars of models (CF conventions, section 4.4)."""

import re

import cftime
import numpy as np
from numpy.typing import NDArray

from spindown.arrays import Floats

REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")

_SECONDS = "seconds since 1970-01-01"
# UDUNITS' grammar. cftime reads a part of it, and passes over the rest in silence.
_ORIGIN = re.compile(
    r"(\d{4}|\d{3}(?=-)|1(?=-0?1-0?1\b))(?:[-/]?(\d\d?)(?:[-/]?(\d\d?))?)?"
    r"(?:[T _]+(\d\d?)(?::?(\d\d?)(?::?(\d\d?(?:\.\d*)?))?)?)?"
    r" *(Z|UTC|GMT)? *(?:([-+]|(?<= )(?=0?0:00))(\d\d?)(?::?(\d\d))?)?(?: UTC)?",
    re.IGNORECASE,
)


def origin_of(text: str, calendar: str) -> tuple[float, bool]:
    """Return an origin in seconds since the calendar's 1970, and whether it gives its zone."""
    if not (parts := _ORIGIN.fullmatch(text.strip())):
        raise ValueError("the origin must be written as 1950-01-01 or 1950-01-01 12:00:00 +01:00")
    year, month, day = (int(part or 1) for part in parts.groups()[:3])
    hour, minute, second, utc, sign, hours, minutes = parts.groups("")[3:]
    if not year and calendar in ("standard", "gregorian", "julian"):
        raise ValueError(f"the {calendar} calendar has no year 0")
    midnight = cftime.datetime(year, month, day, calendar=calendar, has_year_zero=not year or None)
    clock = 3600 * int(hour or 0) + 60 * int(minute or 0) + float(second or 0)
    offset = int(f"{sign}1") * (3600 * int(hours or 0) + 60 * int(minutes or 0))
    return float(cftime.date2num(midnight, _SECONDS)) + clock - offset, bool(utc or hours)


def in_real_calendar(seconds: Floats, drifter: NDArray[np.int32], calendar: str) -> Floats:
    """Move each drifter's model times, so that the first falls on the real date of that name.

    The steps between them are kept. Moving each time to its own date would open a hole on every
    day that the model lacks, and break the oscillation's phase there.
    """
    if calendar in REAL_CALENDARS:
        return seconds
    first = np.full(drifter.max(initial=0) + 1, np.nan)
    np.fmin.at(first, drifter, seconds)
    midnights = 86400 * (np.nan_to_num(first) // 86400)
    dates = cftime.num2date(midnights, _SECONDS, calendar)
    months = np.array([12 * (date.year - 1970) + date.month - 1 for date in dates], "M8[M]")
    days = months.astype("M8[D]").astype(float) + [date.day - 1 for date in dates]
    return seconds + (86400 * days - midnights)[drifter]
