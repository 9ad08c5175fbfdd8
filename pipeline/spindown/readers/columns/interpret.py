"""Deciding what each column of a table is, and reading those that matter."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from spindown.arrays import Floats
from spindown.errors import UnreadableError
from spindown.readers.columns import (
    coordinates,
    drifters,
    drogues,
    names,
    quality,
    summer_time,
    velocities,
)
from spindown.readers.columns.calendars import in_real_calendar
from spindown.readers.columns.cells import Labels, UnparsedCells, numbers
from spindown.readers.columns.coordinates import Coordinate
from spindown.readers.columns.numeric_times import seconds_in
from spindown.readers.columns.rows import Rows
from spindown.readers.columns.table import Column, Table
from spindown.readers.columns.times import Times, check_has_clock
from spindown.readers.errors import NoFixesError, check_rows
from spindown.settings.reading import ReadSettings
from spindown.tracks.track import Positioning

_NUMBERS = ("gap", "position_error", "true_damping_timescale")
_LABELS = ("location_class", "drogue", "positioning")
_DATES = ("drogue_lost_date", "end_date")


def interpret(table: Table, settings: ReadSettings) -> Rows:
    """Read a table. Whatever is ambiguous raises `UnreadableError`, naming the setting for it."""
    parsed = _ParsedColumns(table, settings)
    clock, is_local = parsed.time.as_written()
    lat, lon = parsed.lat.degrees(), parsed.lon.degrees()
    rows = drifters.rows_by_id(table, {c: parsed.labels[c] for c in parsed.ids}, clock, lat, lon)
    zone = summer_time.bring_to_utc(rows, is_local, parsed.time)
    rows.time = in_real_calendar(rows.time, rows.drifter, parsed.time.calendar)
    for role, part, how in (
        ("time", parsed.time, parsed.time.spelling + zone),
        ("latitude", parsed.lat, parsed.lat.units),
        ("longitude", parsed.lon, parsed.lon.units),
    ):
        table.notes[role] = f"{names.listed(part.columns)}: {how}"
    coordinates.wrap_later_laps(rows, parsed.lon.column)
    _add_quality(rows, parsed, settings)
    _add_velocity(rows, parsed, settings)
    _add_drogue(rows, parsed, settings)
    _add_positioning(rows, parsed, table)
    _add_archive_variables(rows, parsed)
    longest = rows.longest_track()
    if not parsed.ids and settings.columns.id is None:
        drifters.check_is_one_drifter(longest, table.columns)
    check_has_clock(longest, parsed.time.columns)
    coordinates.check_has_fractions(longest, parsed.lat, parsed.lon)
    if unused := [column for column in table.columns if column not in parsed.columns]:
        rows.notes["not read"] = names.listed(unused)
    return rows


class _ParsedColumns:
    """The cells of every column that plays a role, converted batch by batch to save memory."""

    def __init__(self, table: Table, settings: ReadSettings) -> None:
        self.time, self.lat, self.lon = _essentials(table, settings)
        self.roles = _optional_roles(table.columns, settings)
        self.ids = drifters.id_columns(table.columns, settings.columns.id)
        self.velocities = velocities.candidate_pairs(table.columns, settings.columns)
        self.flags = _flag_columns(table.columns, self.roles, settings)
        self.velocity_flags = names.every(table.columns, "velocity_quality")
        labelled = [self.roles[role] for role in _LABELS if role in self.roles]
        self.labels = {c: Labels() for c in self.ids + labelled + self.flags + self.velocity_flags}
        self.dates = {r: _dates(self.roles[r], settings) for r in _DATES if r in self.roles}
        numeric = [self.roles[role] for role in _NUMBERS if role in self.roles]
        numeric += [column for pair in self.velocities for column in pair]
        self._numbers: dict[Column, list[Floats]] = {column: [] for column in numeric}
        self._unparsed = {column: UnparsedCells(column) for column in numeric}
        essential = self.time.columns + self.lat.columns + self.lon.columns
        optional = [*self.roles.values(), *self.labels, *numeric]
        self.columns = list(dict.fromkeys(essential + optional))
        self._read(table, settings.max_rows)

    def numbers(self, column: Column, advice: str = "rename the column") -> Floats:
        """Hand over a column, which is then held here no longer."""
        self._unparsed[column].check("numbers", f"Correct them, or {advice}")
        return np.concatenate(self._numbers.pop(column))

    def _read(self, table: Table, max_rows: int) -> None:
        parts: list[Times | Coordinate] = [self.time, self.lat, self.lon, *self.dates.values()]
        rows = 0
        for batch in table.batches(self.columns):
            rows += len(batch[self.lat.column])
            check_rows(rows, max_rows)
            for part in parts:
                part.add(batch)
            for column, labels in self.labels.items():
                labels.add(batch[column])
            for column, batches in self._numbers.items():
                batches.append(numbers(batch[column]))
                self._unparsed[column].add(batch[column], batches[-1])
        if not (rows or table.declares_ids):
            raise NoFixesError("there are no rows of data")
        pa.default_memory_pool().release_unused()


def _essentials(table: Table, settings: ReadSettings) -> tuple[Times, Coordinate, Coordinate]:
    columns, chosen = table.columns, settings.columns
    if not columns:
        raise NoFixesError(table.advice)
    lat, lon = (names.find(columns, role, chosen.first(role)) for role in ("lat", "lon"))
    time = Times.find(table, settings)
    if time and lat and lon:
        return (
            time,
            Coordinate("lat", lat, table, settings),
            Coordinate("lon", lon, table, settings),
        )
    missing = [role for role, found in (("time", time), ("lat", lat), ("lon", lon)) if not found]
    raise NoFixesError(
        table.advice
        or f"none of the columns {names.listed(columns)} is known as {' or '.join(missing)}. "
        f"Set {' and '.join(f'read.columns.{role}' for role in missing)}"
    )


def _dates(column: Column, settings: ReadSettings) -> Times:
    """Prepare to read one of the archive's dates, whose bare numbers are seconds since 1970."""
    is_bare = "since" not in column.units and column.mostly(r"-?[\d.]+(e\+?\d+)?")
    time_format = "unix" if is_bare else None
    return Times(
        [column], {}, ReadSettings(date_order=settings.date_order, time_format=time_format)
    )


def _optional_roles(columns: Sequence[Column], settings: ReadSettings) -> dict[str, Column]:
    found = {
        role: names.find(columns, role, getattr(settings.columns, role, None))
        for role in (*_NUMBERS, *_LABELS, *_DATES)
    }
    if settings.columns.drogue is not None:
        found["drogue_lost_date"] = None
    if found["drogue_lost_date"]:
        found["drogue"] = None
    else:
        found["end_date"] = None
    if not found["location_class"] and settings.columns.location_class is None:
        classes = filter(quality.holds_classes, names.every(columns, "quality"))
        found["location_class"] = next(classes, None)
    return {role: column for role, column in found.items() if column}


def _flag_columns(
    columns: Sequence[Column], roles: dict[str, Column], settings: ReadSettings
) -> list[Column]:
    if settings.columns.quality is not None:
        chosen = names.find(columns, "quality", settings.columns.quality)
        return [chosen] if chosen else []
    states = filter(quality.tells_the_living, names.every(columns, "life"))
    return [
        *(each for each in names.every(columns, "quality") if each not in roles.values()),
        *states,
    ]


def _add_quality(rows: Rows, parsed: _ParsedColumns, settings: ReadSettings) -> None:
    places = [part.columns[0].place for part in (parsed.time, parsed.lat, parsed.lon)]
    for column in parsed.flags:
        labels = parsed.labels[column]
        # Beside a quality flag, the good flags that are set are that one's.
        is_second = column is not parsed.flags[0] and names.every([column], "life")
        rows.flag(
            quality.flagged(column, labels, None if is_second else settings.good_flags, places)
        )
        rows.notes["quality flags"] = names.listed(parsed.flags)
    if classes := parsed.roles.get("location_class"):
        errors, invalid = quality.class_errors(parsed.labels[classes])
        rows.flag({quality.BAD: invalid})
        rows.position_error = errors
        rows.notes["weights"] = f"{classes.name!r}: Argos location classes"
    if radius := parsed.roles.get("position_error"):
        errors = parsed.numbers(radius)
        fallback = np.nan if rows.position_error is None else rows.position_error
        unit = 1000 if names.stated_units(radius, "position_error") == "km" else 1
        rows.position_error = np.where(errors > 0, unit * errors, fallback)
        rows.notes["weights"] = f"{radius.name!r}: position errors"


def _add_velocity(rows: Rows, parsed: _ParsedColumns, settings: ReadSettings) -> None:
    if not parsed.velocities:
        rows.notes["velocity"] = "no columns; it comes from the positions"
        return
    advice = 'set read.columns.ve and read.columns.vn to "" to do without'
    columns = dict.fromkeys(column for pair in parsed.velocities for column in pair)
    values = {column: velocities.components(parsed.numbers(column, advice)) for column in columns}
    for flag in parsed.velocity_flags:
        marked = quality.flagged(flag, parsed.labels[flag], settings.good_flags, [flag.place])
        for component in values.values():
            component[marked[quality.BAD] | marked[quality.INTERPOLATED]] = np.nan
    velocities.add_best_pair(rows, parsed.velocities, values, settings)


def _add_drogue(rows: Rows, parsed: _ParsedColumns, settings: ReadSettings) -> None:
    dates = {
        role: in_real_calendar(times.seconds(), rows.drifter, times.calendar)
        for role, times in parsed.dates.items()
    }
    rows.drogue_lost_date, rows.end_date = dates.get("drogue_lost_date"), dates.get("end_date")
    if lost := parsed.roles.get("drogue_lost_date"):
        rows.notes["drogue"] = f"{lost.name!r}: the date of its loss"
    elif column := parsed.roles.get("drogue"):
        rows.drogued = drogues.states(column, parsed.labels[column], rows.drifter < len(rows.ids))
        rows.notes["drogue"] = f"{column.name!r}: its state in each row"
        if rows.drogued is None:
            some = ", ".join(label[:20] for label in list(parsed.labels[column].codes)[:5])
            cause = f"values such as {some} are not a state, with 1 for attached and 0 for lost"
            if settings.columns.drogue:
                raise UnreadableError(f'{column}: {cause}. Set read.columns.drogue to ""')
            rows.notes["drogue"] = f"unknown; in {column}, {cause}"
            rows.warnings["drogue"] = f"The drogue's state is {rows.notes['drogue']}."


def _add_positioning(rows: Rows, parsed: _ParsedColumns, table: Table) -> None:
    """Go by a column of systems; then by Argos classes; then by a name such as `gps_latitude`."""
    for role in ("positioning", "location_class"):
        column = parsed.roles.get(role)
        if column and (systems := quality.systems(column, parsed.labels[column])).any():
            rows.positioning, rows.notes["positioning"] = systems, repr(column.name)
            return
    if system := quality.system_named(table.positioning or parsed.lat.column.name):
        rows.positioning = np.broadcast_to(np.int8(system), rows.time.shape)
        rows.notes["positioning"] = "Argos" if system is Positioning.ARGOS else "GPS"


def _add_archive_variables(rows: Rows, parsed: _ParsedColumns) -> None:
    """Add what the Global Drifter Program and CloudDrift give besides the track itself."""
    if gap := parsed.roles.get("gap"):
        rows.gap = parsed.numbers(gap) * (seconds_in(names.stated_units(gap, "gap")) or 1)
        rows.notes["gap"] = repr(gap.name)
    if truth := parsed.roles.get("true_damping_timescale"):
        rows.true_damping_timescale = parsed.numbers(truth)
