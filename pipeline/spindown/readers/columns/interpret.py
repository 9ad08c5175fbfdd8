"""Deciding what each column of a table is, and reading those that matter."""

import logging
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spindown.arrays import Booleans, Floats
from spindown.errors import UnreadableError
from spindown.readers.columns import drifters, drogues, names, quality, velocities
from spindown.readers.columns.calendars import in_real_calendar
from spindown.readers.columns.cells import Labels, UnparsedCells, numbers
from spindown.readers.columns.coordinates import Coordinate
from spindown.readers.columns.numeric_times import seconds_in
from spindown.readers.columns.rows import Rows
from spindown.readers.columns.table import Column, Table
from spindown.readers.columns.times import Times, check_has_clock
from spindown.readers.errors import GUESSED_CODE_PAGE, NoFixesError, check_rows
from spindown.settings.reading import ReadSettings
from spindown.settings.selection import plain_id
from spindown.tracks.track import Positioning

log = logging.getLogger(__name__)

_NUMBERS = ("ve", "vn", "gap", "position_error", "true_damping_timescale")
_LABELS = ("id", "location_class", "drogue", "positioning")
_DATES = ("drogue_lost_date", "end_date")


def interpret(table: Table, settings: ReadSettings) -> Rows:
    """Read a table. Whatever is ambiguous raises `UnreadableError`, naming the setting for it."""
    parsed = _ParsedColumns(table, settings)
    time, lat, lon = parsed.time.seconds(), parsed.lat.degrees(), parsed.lon.degrees()
    id_column = parsed.roles.get("id")
    if id_column:
        table.notes["id"] = repr(id_column.name)
    table.notes.setdefault("id", "no column; the file's name serves")
    for role, part, how in (
        ("time", parsed.time, parsed.time.spelling),
        ("latitude", parsed.lat, parsed.lat.units),
        ("longitude", parsed.lon, parsed.lon.units),
    ):
        table.notes[role] = f"{names.listed(part.columns)}: {how}"

    ids, drifter, dropped = _drifters(table, parsed, np.isnan(time) & np.isnan(lat + lon))
    time = in_real_calendar(time, drifter, parsed.time.calendar)
    rows = Rows(ids, drifter, time, lat, lon, dropped=dropped, notes=table.notes)
    _add_quality(rows, parsed, settings)
    _add_velocity(rows, parsed, settings)
    _add_drogue(rows, parsed, settings)
    _add_positioning(rows, parsed, table)
    _add_archive_variables(rows, parsed)
    if not id_column and settings.columns.id is None:
        drifters.check_is_one_drifter(rows.longest_track(), table.columns)
    check_has_clock(rows.longest_track(), parsed.time.columns)
    if unused := [column for column in table.columns if column not in parsed.columns]:
        rows.notes["not read"] = names.listed(unused)
    return rows


class _ParsedColumns:
    """The cells of every column that plays a role, converted batch by batch to save memory."""

    def __init__(self, table: Table, settings: ReadSettings) -> None:
        self.time, self.lat, self.lon = _essentials(table, settings)
        self.roles = _optional_roles(table.columns, settings)
        self.flags = _flag_columns(table.columns, self.roles, settings)
        self.velocity_flags = names.every(table.columns, "velocity_quality")
        labelled = [self.roles[role] for role in _LABELS if role in self.roles]
        self.labels = {c: Labels() for c in labelled + self.flags + self.velocity_flags}
        self.dates = {r: _dates(self.roles[r], settings) for r in _DATES if r in self.roles}
        self._numbers: dict[str, list[Floats]] = {r: [] for r in _NUMBERS if r in self.roles}
        self._unparsed = {role: UnparsedCells(self.roles[role]) for role in self._numbers}
        essential = self.time.columns + self.lat.columns + self.lon.columns
        self.columns = list(dict.fromkeys([*essential, *self.roles.values(), *self.labels]))
        self._read(table, settings.max_rows)

    def numbers(self, role: str) -> Floats:
        """Hand over a column, which is then held here no longer."""
        advice = "rename the column"
        if role in ("ve", "vn"):
            advice = 'set read.columns.ve and read.columns.vn to "" to do without'
        self._unparsed[role].check("numbers", f"Correct them, or {advice}")
        return np.concatenate(self._numbers.pop(role))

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
            for role, batches in self._numbers.items():
                batches.append(numbers(batch[self.roles[role]]))
                self._unparsed[role].add(batch[self.roles[role]], batches[-1])
        if not (rows or table.declares_ids):
            raise NoFixesError("there are no rows of data")
        pa.default_memory_pool().release_unused()


def _essentials(table: Table, settings: ReadSettings) -> tuple[Times, Coordinate, Coordinate]:
    columns, chosen = table.columns, settings.columns
    if not columns:
        raise NoFixesError(table.advice)
    lat, lon = names.find(columns, "lat", chosen.lat), names.find(columns, "lon", chosen.lon)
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
        for role in (*_NUMBERS, *_LABELS[1:], *_DATES)
    }
    found["id"] = drifters.id_column(columns, settings.columns.id)
    if not (found["ve"] and found["vn"]):
        if settings.columns.ve or settings.columns.vn:
            raise UnreadableError("a velocity needs both read.columns.ve and read.columns.vn")
        found["ve"] = found["vn"] = None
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
    return [each for each in names.every(columns, "quality") if each not in roles.values()]


def _drifters(
    table: Table, parsed: _ParsedColumns, empty: Booleans
) -> tuple[list[str], NDArray[np.int32], Counter[str]]:
    """Return the ids, each row's place among them, and the count of rows that belong to none.

    `empty` rows, with neither time nor position, are footers and the like: they make no drifter.
    """
    column = parsed.roles.get("id")
    spelt = list(parsed.labels[column].codes) if column else [table.name]
    places: dict[str, int] = {}
    merged = [places.setdefault(plain_id(label), len(places)) for label in spelt]
    labels = list(places)
    codes = parsed.labels[column].rows() if column else np.zeros(empty.size, np.int32)
    codes = np.array(merged, np.int32)[codes]
    if empty.all():
        empty = np.zeros_like(empty)
    nameless = np.array([label.lower() in ("", "nan") for label in labels], bool)
    has_rows = np.bincount(codes[~empty], minlength=len(labels)) > 0
    real = ~nameless & (has_rows | table.declares_ids)
    ids = [label for label, is_real in zip(labels, real, strict=True) if is_real]
    if not ids:
        raise UnreadableError(f"{column} is empty. Name another in read.columns.id")
    if column and not table.declares_ids:
        drifters.check_ids(column, ids, codes.size, GUESSED_CODE_PAGE in table.notes.values())
    drifter = np.where(real, np.cumsum(real) - 1, len(ids)).astype(np.int32)[codes]
    drifter[empty] = len(ids)
    dropped = {
        "no time and no position": int(empty.sum()),
        "no id": int((nameless[codes] & ~empty).sum()),
    }
    return drifters.as_whole_numbers(ids), drifter, table.dropped + Counter(dropped)


def _add_quality(rows: Rows, parsed: _ParsedColumns, settings: ReadSettings) -> None:
    places = [part.columns[0].place for part in (parsed.time, parsed.lat, parsed.lon)]
    for column in parsed.flags:
        labels = parsed.labels[column]
        rows.flag(quality.flagged(column, labels, settings.good_flags, places))
        rows.notes["quality flags"] = names.listed(parsed.flags)
    if classes := parsed.roles.get("location_class"):
        errors, invalid = quality.class_errors(parsed.labels[classes])
        rows.flag({quality.BAD: invalid})
        rows.position_error = errors
        rows.notes["weights"] = f"{classes.name!r}: Argos location classes"
    if radius := parsed.roles.get("position_error"):
        errors = parsed.numbers("position_error")
        fallback = np.nan if rows.position_error is None else rows.position_error
        unit = 1000 if names.stated_units(radius, "position_error") == "km" else 1
        rows.position_error = np.where(errors > 0, unit * errors, fallback)
        rows.notes["weights"] = f"{radius.name!r}: position errors"


def _add_velocity(rows: Rows, parsed: _ParsedColumns, settings: ReadSettings) -> None:
    if "ve" not in parsed.roles:
        rows.notes["velocity"] = "no columns; it comes from the positions"
        return
    east, north = parsed.roles["ve"], parsed.roles["vn"]
    velocity = np.empty(rows.time.size, complex)
    velocity.real = velocities.components(parsed.numbers("ve"))
    velocity.imag = velocities.components(parsed.numbers("vn"))
    for column in parsed.velocity_flags:
        marked = quality.flagged(column, parsed.labels[column], settings.good_flags, [column.place])
        velocity[marked[quality.BAD] | marked[quality.INTERPOLATED]] = np.nan
    velocity[np.isnan(velocity)] = complex(np.nan, np.nan)
    rows.velocity = velocity
    size, how = velocities.velocity_units(east, north, rows.longest_track(), settings)
    rows.notes["velocity"] = f"{names.listed([east, north])}: {how}"
    if size is None:
        log.warning("Velocities in %s and %s are %s.", east, north, how)
        rows.velocity = None
    else:
        velocity.view(float)[:] /= size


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
            log.warning("The drogue's state is %s.", rows.notes["drogue"])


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
        rows.gap = parsed.numbers("gap") * (seconds_in(names.stated_units(gap, "gap")) or 1)
        rows.notes["gap"] = repr(gap.name)
    if "true_damping_timescale" in parsed.roles:
        rows.true_damping_timescale = parsed.numbers("true_damping_timescale")
