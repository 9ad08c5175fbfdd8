"""Reading a file's time, which may be spread over columns."""

import re
from collections.abc import Sequence
from datetime import UTC, tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spindown.arrays import Booleans, Floats
from spindown.errors import UnreadableError
from spindown.readers.columns import dates, names, time_parts
from spindown.readers.columns.cells import UnparsedCells, as_text, numbers, present
from spindown.readers.columns.clocks import DigitClocks, padded_for
from spindown.readers.columns.dates import ORDERS, Timestamps
from spindown.readers.columns.numeric_times import TimeUnits
from spindown.readers.columns.table import Batch, Column, Table
from spindown.readers.columns.time_columns import CLOCK, MIDNIGHT, NO_DATE, has_clock, time_columns
from spindown.settings.reading import ReadSettings, time_zone
from spindown.tracks.track import Track
from spindown.units import DAY

_LOCAL_TIMES = re.compile(
    r"(?i:\btimes?\b).{0,30}\b((?i:local)|(AK|[ECMP])[SD]T|CES?T|(UTC|GMT) ?[-+]0?[1-9]).*"
)
_UTC = re.compile(r"(UTC|GMT|Z)?[-+:.0]*", re.IGNORECASE)
_HAS_OFFSET = r".*:\d\d.*(Z|[-+]\d\d:?\d\d)"
_YEARS_1_TO_9999 = (-6.22e10, 2.5e11)


class Times:
    """Gathers times batch by batch, since only the whole column can tell day from month.

    Attributes
    ----------
    stamp
        The columns that, joined, give a date, a time of day, or both.
    parts
        Columns of numbers that give the rest, by role: "year" to "second".
    zone
        That of the times that give no offset: as set, as the heading says, or UTC.
    calendar
        That of the seconds, if it is a model's.
    is_encoded
        The times are a format's own timestamps, or counts from an origin, and not text.
    spelling
        How the times were understood, once they have been.
    """

    def __init__(
        self, stamp: Sequence[Column], parts: dict[str, Column], settings: ReadSettings
    ) -> None:
        self.stamp, self.parts, self.settings = stamp, parts, settings
        self.columns = [*stamp, *parts.values()]
        self.spelling, self.is_encoded = "dates", False
        self._unparsed = UnparsedCells(self.columns[0])
        self._batches: list[tuple[Floats, ...]] = []
        self._is_local: list[Booleans] = []
        self.zone = _zone(self.columns, settings)
        self._has_date = not time_parts.gives_date(parts)
        self._clocks = DigitClocks(f"{stamp[-1].name} {stamp[-1].units}" if stamp else "")
        # Days may be counted, as a spreadsheet does, in a column beside their time of day.
        is_counted = len(stamp) == 1 or (len(stamp) == 2 and settings.time_format)
        self._units = TimeUnits.of(stamp[0], settings) if is_counted and self._has_date else None
        self._is_near = len(stamp) == 2 and has_clock(stamp[0]) and stamp[1].mostly(CLOCK)
        self._check_has_date()
        self.calendar = self._units.calendar if self._units else "standard"

    @classmethod
    def find(cls, table: Table, settings: ReadSettings) -> "Times | None":
        """Return the table's time, unless the table says that it is in a zone which is not set."""
        found = time_columns(table.columns, settings)
        if not found:
            return None
        says_utc = any(c.mostly(_HAS_OFFSET) or re.search("(?i)utc|gmt", c.name) for c in found[0])
        zones = names.find(table.columns, "time_zone")
        if zones and not settings.time_zone and not all(map(_UTC.fullmatch, zones.sample)):
            raise UnreadableError(f"{zones} gives a time zone apart. Set read.time_zone to it")
        if (note := _LOCAL_TIMES.search(table.remarks)) and not (settings.time_zone or says_utc):
            raise UnreadableError(
                f"a note says {note[0][:80]!r}. Set read.time_zone, if only to UTC"
            )
        return cls(*found, settings)

    def add(self, batch: Batch) -> None:
        try:
            stamps = self._stamps(batch) if self.stamp else Timestamps.certain(np.zeros(1))
            later = time_parts.clock_seconds(self.parts, batch)
            if not self._has_date:
                self.spelling = ", ".join(self.parts).replace("_", " ")
                later = later + time_parts.date_seconds(self.parts, batch)
        except UnreadableError as error:
            raise UnreadableError(f"{self.columns[0]}: {error}") from error
        self._unparsed.add(batch[self.columns[0]], np.fmax.reduce(stamps.clock) + later)
        is_local = np.broadcast_to(np.isnan(stamps.offset), len(batch[self.columns[0]]))
        shift = later - np.nan_to_num(stamps.offset)
        shifted = {id(clock): _in_range(clock + shift) for clock in stamps.clock}
        self._batches.append(tuple(shifted[id(clock)] for clock in stamps.clock))
        self._is_local.append(is_local)

    def seconds(self) -> Floats:
        """Return every row's time in seconds since 1970 UTC; NaN if it is missing or ambiguous."""
        written, is_local = self.as_written()
        early, late = dates.to_utc(written, self.zone)
        return np.where(is_local, np.where(early == late, early, np.nan), written)

    def as_written(self) -> tuple[Floats, Booleans]:
        """Return every row's time in seconds since 1970, and which are in `zone` and not in UTC."""
        return self._in_order(), np.concatenate(self._is_local)

    def _in_order(self) -> Floats:
        advice = (
            'Give their pattern, or units such as "excel", as read.time_format; or name others in '
            "read.columns.time"
        )
        if self.parts:
            advice = (
                f"Check {names.listed(self.columns)}; or list the time's columns in "
                "read.columns.time, and give their pattern as read.time_format"
            )
        self._unparsed.check("times", advice)
        batches, self._batches = self._batches, []
        if all(each[0] is each[1] is each[2] for each in batches):
            return np.concatenate([each[0] for each in batches])
        readings = dict(zip(ORDERS, map(np.concatenate, zip(*batches, strict=True)), strict=True))
        order = self.settings.date_order or _only_order(readings, self.columns[0])
        self._check_order(readings, order)
        self.spelling += f", order {order}"
        return readings[order]

    def _stamps(self, batch: Batch) -> Timestamps:
        cells = batch[self.stamp[0]]
        is_date = pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type)
        self.is_encoded = len(self.stamp) == 1 and (is_date or bool(self._units))
        if len(self.stamp) == 1 and is_date:
            has_zone = getattr(cells.type, "tz", None)
            return Timestamps.certain(dates.seconds_of(cells), 0 if has_zone else np.nan)
        if self._units:
            self.spelling = self._units.units
            stamps = self._units.stamps(numbers(cells))
            if len(self.stamp) == 1:
                return stamps
            clock = pc.replace_substring_regex(as_text(batch[self.stamp[1]]), f"^{NO_DATE}", "")
            text = self._clocks.with_colons(pc.binary_join_element_wise("1970-01-01", clock, " "))
            later = dates.parse_timestamps(text)
            return Timestamps.certain(stamps.clock[0] // DAY * DAY + later.clock[0], later.offset)
        text, *more = (present(as_text(batch[column])) for column in self.stamp)
        if more or not self._has_date:
            text, *more = (pc.replace_substring_regex(c, f"^{NO_DATE}", "") for c in (text, *more))
        if self._is_near:
            return self._nearest(text, more[0])
        if more:
            day = pc.replace_substring_regex(text, MIDNIGHT, "")
            text = pc.binary_join_element_wise(day, *more, " ")
        if not self._has_date:
            text = pc.binary_join_element_wise("1970-01-01", text, " ")
        elif pattern := self.settings.time_format:
            self.spelling = pattern
            return _by_pattern(padded_for(pattern, text), pattern)
        text = self._clocks.with_colons(text)
        return dates.parse_timestamps(text, zone_is_set=self.settings.time_zone is not None)

    def _nearest(self, message: pa.Array, clock: pa.Array) -> Timestamps:
        """Put a fix's time of day on the day that brings it nearest to the time of its message."""
        self.spelling = "the second's time of day, on the day nearest to the first"
        sent, fixed = (
            dates.parse_timestamps(text, zone_is_set=self.settings.time_zone is not None)
            for text in (message, pc.binary_join_element_wise("1970-01-01", clock, " "))
        )
        days = (np.round((each - fixed.clock[0]) / DAY) for each in sent.clock)
        offset = np.where(np.isnan(fixed.offset), sent.offset, fixed.offset)
        return Timestamps(tuple(fixed.clock[0] + DAY * each for each in days), offset)

    def _check_has_date(self) -> None:
        """Refuse times that would all fall in 1900, for want of a date or of a year."""
        pattern = self.settings.time_format or ""
        if not self._has_date or self._units:
            return
        if len(self.stamp) == 1 and self.stamp[0].mostly(CLOCK):
            raise UnreadableError(
                f"{self.stamp[0]} has a time of day, but no date. List the date and the time of "
                "day in read.columns.time, as in [date, clock]"
            )
        if "%" in pattern and not re.search("%[YyGcxFDs]", pattern):
            raise UnreadableError(
                f"read.time_format is {pattern!r}, which has no year. It must cover the date as "
                f"well as the time of day, in {names.listed(self.stamp)}"
            )

    def _check_order(self, readings: dict[str, Floats], order: str) -> None:
        """Refuse an order that fails on many dates which another order can read."""
        failed = np.isnan(readings[order]) & np.isfinite(np.fmax.reduce(list(readings.values())))
        if failed.sum() > max(1, 0.001 * failed.size):
            raise UnreadableError(
                f"{self.columns[0]}: {failed.sum():,} dates cannot be in the order {order}. "
                "Check read.date_order; if the file mixes orders, write its dates as 2024-02-01"
            )


def _in_range(clock: Floats) -> Floats:
    earliest, latest = _YEARS_1_TO_9999
    return np.where((clock > earliest) & (clock < latest), clock, np.nan)


def check_has_clock(track: Track, columns: Sequence[Column]) -> None:
    """Refuse bare dates, with several positions for each: the time of day was not found."""
    rows = np.isfinite(track.time + track.lat + track.lon)
    days = np.unique(track.time[rows])
    are_dates = days.size > 1 and not (np.diff(days) % 86400).any()
    if are_dates and np.unique(track.lat[rows] + 1j * track.lon[rows]).size > 2 * days.size:
        raise UnreadableError(
            f"{columns[0]} has no time of day, yet a drifter has several positions a day. "
            "List the date and the time of day in read.columns.time, as in [date, clock]; if they "
            "are two cells under one heading, give each its own"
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
        if (unknown or "local" in heading.lower()) and not column.mostly(_HAS_OFFSET):
            raise UnreadableError(f"{column}: the time zone is not clear. Set read.time_zone")
    return UTC
