"""Finding a file's time, which may be spread over columns, and bringing it to UTC."""

import re
from collections.abc import Sequence
from datetime import UTC, tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spindown.arrays import Floats
from spindown.errors import UnreadableError
from spindown.readers.columns import dates, names
from spindown.readers.columns.cells import UnparsedCells, as_text, numbers, present
from spindown.readers.columns.dates import ORDERS, Timestamps
from spindown.readers.columns.numeric_times import TimeUnits
from spindown.readers.columns.table import Batch, Column
from spindown.settings.reading import ReadSettings, time_zone

_CLOCK_PARTS = {"hour": 3600, "minute": 60, "second": 1}
_UTC = re.compile(r"(UTC|GMT|Z)?[-+:.0]*", re.IGNORECASE)
_MIDNIGHT = r"[T ]0?0:00(:00(\.0+)?)?$"
_YEARS_1_TO_9999 = (-6.2e10, 2.5e11)


class Times:
    """Gathers times batch by batch, since only the whole column can tell day from month.

    Attributes
    ----------
    stamp
        The columns that, joined, give a date and perhaps a time of day.
    parts
        Columns of numbers that give the rest, by role: "year" to "second".
    spelling
        How the times were understood, once they have been.
    """

    def __init__(
        self, stamp: Sequence[Column], parts: dict[str, Column], settings: ReadSettings
    ) -> None:
        self.stamp, self.parts, self.settings = stamp, parts, settings
        self.columns = [*stamp, *parts.values()]
        self.spelling = "dates"
        self._unparsed = UnparsedCells(self.columns[0])
        self._batches: list[tuple[Floats, ...]] = []
        self._zone = _zone(self.columns, settings)
        self._units = TimeUnits.of(stamp[0], settings) if len(stamp) == 1 else None

    @classmethod
    def find(cls, columns: Sequence[Column], settings: ReadSettings) -> "Times | None":
        """Prefer one full timestamp; then a date with a time of day; then year, month and so on."""
        zones = names.find(columns, "time_zone")
        if zones and not settings.time_zone and not all(map(_UTC.fullmatch, zones.sample)):
            raise UnreadableError(f"{zones} gives a time zone apart. Set read.time_zone to it")
        if settings.columns.time:
            stamp = [names.find(columns, "time", name) for name in settings.columns.time]
            return cls([each for each in stamp if each], {}, settings) if any(stamp) else None
        found = [
            column
            for group in names.candidates(columns, "time")
            for column in sorted(group, key=lambda each: "local" in each.name.lower())
        ]
        roles = ("year", "month", "day", *_CLOCK_PARTS)
        parts = {role: column for role in roles if (column := names.find(columns, role))}
        clocks = [each for each in found if each.mostly(r"\d\d?:\d\d[\d:.,]* ?[-+\w:. ]{0,7}")]
        days = [each for each in found if each.mostly(r"\d{8}|\w+[-/. ]+\w+[-/., ]+\d+")]
        full = [each for each in found if each.mostly(r".{6,}\d[:h]\d\d.*")]
        if clocks:  # A spreadsheet may add midnight to the date.
            days += [each for each in full if each.mostly(f".+{_MIDNIGHT}")]
        full = [each for each in full if each not in clocks + days]
        rest = [each for each in found if each not in clocks + days]
        declared = [each for each in found if each.attributes.get("standard_name") == "time"]
        if declared or full:
            return cls((declared or full)[:1], {}, settings)
        if days and (clock := clocks or [c for c in rest if c.mostly(r"\d{1,6}")]):
            return cls([days[0], clock[0]], {}, settings)
        if {"year", "month", "day"} <= parts.keys() and not clocks:
            return cls([], parts, settings)
        if days and "hour" in parts:
            return cls(days[:1], {r: c for r, c in parts.items() if r in _CLOCK_PARTS}, settings)
        return cls((rest or found)[:1], {}, settings) if found else None

    def add(self, batch: Batch) -> None:
        try:
            stamps = self._stamps(batch) if self.stamp else self._calendar_days(batch)
        except UnreadableError as error:
            raise UnreadableError(f"{self.columns[0]}: {error}") from error
        self._unparsed.add(batch[self.columns[0]], np.fmax.reduce(stamps.clock))
        later = sum(
            seconds * numbers(batch[self.parts[role]])
            for role, seconds in _CLOCK_PARTS.items()
            if role in self.parts
        )
        utc = {id(clock): self._in_utc(clock + later, stamps.offset) for clock in stamps.clock}
        self._batches.append(tuple(utc[id(clock)] for clock in stamps.clock))

    def seconds(self) -> Floats:
        """Return every row's time in seconds since 1970 UTC, or NaN."""
        self._unparsed.check(
            "times", "Give their pattern as read.time_format, or name another in read.columns.time"
        )
        batches, self._batches = self._batches, []
        if self._zone is not UTC:
            self.spelling += f", in {self._zone} unless they give an offset"
        if all(each[0] is each[1] is each[2] for each in batches):
            return np.concatenate([each[0] for each in batches])
        readings = dict(zip(ORDERS, map(np.concatenate, zip(*batches, strict=True)), strict=True))
        order = self.settings.date_order or _only_order(readings, self.columns[0])
        self._check_order(readings, order)
        self.spelling += f", order {order}"
        return readings[order]

    def _stamps(self, batch: Batch) -> Timestamps:
        cells = batch[self.stamp[0]]
        if len(self.stamp) == 1 and pa.types.is_temporal(cells.type):
            has_zone = getattr(cells.type, "tz", None)
            return Timestamps.certain(dates.seconds_of(cells), 0 if has_zone else np.nan)
        if self._units:
            self.spelling = self._units.units
            return self._units.stamps(numbers(cells))
        text, *more = (present(as_text(batch[column])) for column in self.stamp)
        if more:
            day = pc.replace_substring_regex(text, _MIDNIGHT, "")
            text = pc.binary_join_element_wise(day, *more, " ")
        if pattern := self.settings.time_format:
            self.spelling = pattern
            return _by_pattern(text, pattern)
        return dates.parse_timestamps(text, zone_is_set=self.settings.time_zone is not None)

    def _calendar_days(self, batch: Batch) -> Timestamps:
        year, month, day = (numbers(batch[self.parts[role]]) for role in ("year", "month", "day"))
        year = np.where(year < 100, 1970 + (year - 70) % 100, year)
        valid = (month >= 1) & (month <= 12) & (day >= 1) & (day < 32) & (abs(year) < 1e4)
        months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype("int64").view("M8[M]")
        first, following = (each.astype("M8[D]").astype(float) for each in (months, months + 1))
        days = first + day - 1
        return Timestamps.certain(np.where(valid & (days < following), 86400 * days, np.nan))

    def _in_utc(self, clock: Floats, offset: Floats | float) -> Floats:
        earliest, latest = _YEARS_1_TO_9999
        clock = np.where((clock > earliest) & (clock < latest), clock, np.nan)
        return np.where(np.isnan(offset), dates.to_utc(clock, self._zone), clock - offset)

    def _check_order(self, readings: dict[str, Floats], order: str) -> None:
        """Refuse an order that fails on many dates which another order can read."""
        failed = np.isnan(readings[order]) & np.isfinite(np.fmax.reduce(list(readings.values())))
        if failed.sum() > max(1, 0.001 * failed.size):
            raise UnreadableError(
                f"{self.columns[0]}: {failed.sum():,} dates cannot be in the order {order}. "
                "Check read.date_order; if the file mixes orders, write its dates as 2024-02-01"
            )


def _only_order(readings: dict[str, Floats], column: Column) -> str:
    """Return the order that reads the most dates, or the one that the heading spells out."""
    heading = re.sub(r"[^a-z]", "", names.stated_units(column, "time").lower())
    for order, spelt in zip(ORDERS, ("ddmmyy", "mmddyy", "yymmdd"), strict=True):
        if spelt in heading:
            return order
    counts = {order: np.isfinite(times).sum() for order, times in readings.items()}
    best = [order for order in ORDERS if counts[order] == max(counts.values())]
    # Days taken for two-digit years put a year between each day and the next.
    best = [order for order in best if not _yearly(readings[order])] or best
    first = readings[best[0]]
    for other in best[1:]:
        if (differ := np.flatnonzero(abs(readings[other] - first) > 0)).size:
            one, two = (np.datetime64(int(readings[o][differ[0]]), "s") for o in (best[0], other))
            raise UnreadableError(
                f"{column}: the dates are ambiguous: one is {one} if the order is {best[0]}, and "
                f"{two} if it is {other}. Set read.date_order to {' or '.join(best)}"
            )
    return best[0]


def _yearly(times: Floats) -> bool:
    days = np.unique(times[np.isfinite(times)] // 86400)
    years = np.unique(days // 365.25)
    return bool(years.size > 1 and days.size <= 12 * years.size and np.ptp(days) > 360)


def _by_pattern(text: pa.Array, pattern: str) -> Timestamps:
    import pandas as pd  # Arrow's own strptime turns 31 April into 1 May.

    try:
        times = pd.to_datetime(text.to_pandas(), format=pattern, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise UnreadableError(f"read.time_format cannot be used: {error}") from error
    has_zone = "%z" in pattern.lower()
    return Timestamps.certain(dates.seconds_of(pa.array(times)), 0 if has_zone else np.nan)


def _zone(columns: Sequence[Column], settings: ReadSettings) -> tzinfo:
    """Return the zone of times that give no offset: as set, as the heading says, or UTC."""
    if settings.time_zone:
        return time_zone(settings.time_zone) or UTC
    for column in columns:
        units = names.stated_units(column, "time")
        heading = f"{column.name} {column.units}"
        if "since" in heading:
            continue
        offset = re.search(r"(?:UTC|GMT) ?[-+]\d[\d:]*", heading, re.IGNORECASE)
        for name in [offset[0]] if offset else [units, *re.split(r"[ ,]+", units)]:
            if zone := dates.zone_named(name):
                return zone if zone.utcoffset(None) != UTC.utcoffset(None) else UTC
        unknown = re.fullmatch("[A-Z]{1,3}T", units.upper()) and units.upper() != "TEXT"
        has_offsets = column.mostly(r".*:\d\d.*(Z|[-+]\d\d:?\d\d)")
        if (unknown or "local" in heading.lower()) and not has_offsets:
            raise UnreadableError(f"{column}: the time zone is not clear. Set read.time_zone")
    return UTC
