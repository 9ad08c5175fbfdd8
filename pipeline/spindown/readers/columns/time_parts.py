"""Times that are spread over columns of numbers: year, month, day or day of the year, and so on."""

from collections.abc import Sequence

import numpy as np

from spindown.arrays import Floats
from spindown.errors import UnreadableError
from spindown.readers.columns import names
from spindown.readers.columns.cells import numbers
from spindown.readers.columns.table import Batch, Column

CLOCK_PARTS = {"hour": 3600, "minute": 60, "second": 1}

_ROLES = ("year", "month", "day", "day_of_year", "day_of_fix", *CLOCK_PARTS)
_LARGEST = {"hour": 24, "minute": 60, "second": 61}
_ROUNDING = 4.33  # seconds: half of a day's fourth decimal


def named_parts(columns: Sequence[Column]) -> dict[str, Column]:
    """Return the parts by role. A day with a fraction holds the clock, which is then left out."""
    parts = {role: column for role in _ROLES if (column := names.find(columns, role))}
    for role, before in (("month", "year"), ("minute", "hour")):  # Both may be headed "mm".
        for column in columns:
            if names.bare_name(column) == "mm" and _follows(column, parts.get(before)):
                parts.setdefault(role, column)
    if "day" in parts and not {"month", "day_of_year"} & parts.keys():
        is_late = not parts["day"].mostly(r"([0-2]?\d|3[01])([.,]\d*)?")
        if is_late or (has_fractions(parts) and _follows(parts["day"], parts.get("year"))):
            parts["day_of_year"] = parts.pop("day")
    if {"month", "day"} <= parts.keys():
        parts = {role: each for role, each in parts.items() if not role.startswith("day_of")}
    if has_fractions(parts):
        return {role: each for role, each in parts.items() if role not in CLOCK_PARTS}
    return parts


def listed_parts(columns: Sequence[Column]) -> dict[str, Column]:
    """Return the roles of the columns of a setting, if they are a year and smaller units."""
    parts = named_parts(columns)
    if gives_date(parts) and (len(parts) == len(columns) or has_fractions(parts)):
        return parts
    if len(columns) < 2 or not columns[0].mostly(r"(19|20)\d\d(\.0*)?"):
        return {}
    if not all(column.mostly(r"\d{1,3}([.,]\d*)?") for column in columns[1:]):
        return {}
    has_months = len(columns) > 2 and columns[1].mostly(r"(0?\d|1[0-2])(\.0*)?")
    roles = ("year", *(("month", "day") if has_months else ("day_of_year",)), *CLOCK_PARTS)
    return dict(zip(roles, columns, strict=False))


def gives_date(parts: dict[str, Column]) -> bool:
    by_year = {"day_of_year", "day_of_fix"} & parts.keys()
    return "year" in parts and bool(by_year or {"month", "day"} <= parts.keys())


def has_fractions(parts: dict[str, Column]) -> bool:
    days = [column for role, column in parts.items() if role.startswith("day")]
    return any(
        cell.replace(",", ".").partition(".")[2].strip("0") for c in days for cell in c.sample
    )


def date_seconds(parts: dict[str, Column], batch: Batch) -> Floats:
    """Return the date, with any fraction of its day, in seconds since 1970."""
    values = {role: numbers(batch[column]) for role, column in parts.items()}
    year = values["year"]
    year = np.where(year < 100, 1970 + (year - 70) % 100, year)
    if {"month", "day"} <= values.keys():
        month, day = values["month"], values["day"]
        valid = (month >= 1) & (month <= 12) & (day < _day(year, month + 1) - _day(year, month) + 1)
    else:
        month, day = np.ones_like(year), values.get("day_of_fix", values.get("day_of_year", year))
        # The year is that of the report, which may come just after the year of its fix has ended.
        year = year - np.nan_to_num(np.round((day - values.get("day_of_year", day)) / 365))
        valid = day < 367
        if ((day > 0) & (day < 1)).any():
            raise UnreadableError(
                "the days of the year count from 0, not from 1. Add 1 to them; or, within one "
                'year, name them in read.columns.time and set read.time_format to "days since '
                f'{year[(day > 0) & (day < 1)][0]:.0f}-01-01"'
            )
    seconds = 86400 * (_day(year, month) + day - 1)
    # Four decimals of a day cannot hold a whole minute: 0.0417 stands for 01:00:00.
    minutes = 60 * np.round(seconds / 60)
    rounded = (abs(day - day.round(4)) < 1e-9) & (abs(seconds - minutes) < _ROUNDING)
    return np.where(valid & (day >= 1), np.where(rounded, minutes, seconds.round(3)), np.nan)


def clock_seconds(parts: dict[str, Column], batch: Batch) -> Floats | float:
    """Return the seconds since midnight; NaN where a part is out of its range."""
    total: Floats | float = 0.0
    for role in (each for each in CLOCK_PARTS if each in parts):
        values = numbers(batch[parts[role]])
        valid = (values >= 0) & (values <= _LARGEST[role])
        total = total + np.where(valid, CLOCK_PARTS[role] * values, np.nan)
    return total


def _follows(column: Column, other: Column | None) -> bool:
    return other is not None and column.place == other.place + 1


def _day(year: Floats, month: Floats) -> Floats:
    """Return the first of the month in days since 1970."""
    months = 12 * (year - 1970) + month - 1
    valid = abs(months) < 1e5
    first = np.where(valid, months, 0).astype("int64").view("M8[M]").astype("M8[D]")
    return np.where(valid, first.astype(float), np.nan)
