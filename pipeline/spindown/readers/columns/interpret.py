"""Deciding what each column of a sheet is, and reading those that matter."""

import logging
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spindown.arrays import Booleans, Floats
from spindown.errors import UnreadableError
from spindown.readers.columns import drifters, names, quality, velocities
from spindown.readers.columns.cells import Labels, Misreads, numbers
from spindown.readers.columns.coordinates import Coordinate
from spindown.readers.columns.numeric_times import seconds_in
from spindown.readers.columns.reading import Reading
from spindown.readers.columns.sheet import GUESSED_CODE_PAGE, Column, Sheet
from spindown.readers.columns.times import Times
from spindown.settings.reading import ReadSettings

log = logging.getLogger(__name__)

_NUMBERS = ("ve", "vn", "gap", "position_error")
_LABELS = ("id", "location_class", "drogue_status")
_DATES = ("drogue_lost_date", "end_date")


def interpret(sheet: Sheet, settings: ReadSettings) -> Reading:
    """Read a sheet. Whatever is ambiguous raises `UnreadableError`, naming the setting for it."""
    gathered = _Gathered(sheet, settings)
    time, lat, lon = gathered.time.seconds(), gathered.lat.degrees(), gathered.lon.degrees()
    id_column = gathered.roles.get("id")
    sheet.notes["id"] = repr(id_column.name) if id_column else "no column; the file's name serves"
    for role, part, how in (
        ("time", gathered.time, gathered.time.spelling),
        ("latitude", gathered.lat, gathered.lat.units),
        ("longitude", gathered.lon, gathered.lon.units),
    ):
        sheet.notes[role] = f"{names.listed(part.columns)}: {how}"

    ids, drifter, dropped = _drifters(sheet, gathered, np.isnan(time) & np.isnan(lat + lon))
    reading = Reading(
        ids, drifter, time, lat, lon, np.zeros(time.size, bool), dropped=dropped, notes=sheet.notes
    )
    _add_quality(reading, gathered, settings)
    _add_velocity(reading, gathered, settings)
    _add_archive_variables(reading, gathered)
    if not id_column and settings.columns.id is None:
        drifters.check_is_one_drifter(reading.specimen(), sheet.columns)
    if unused := [column for column in sheet.columns if column not in gathered.columns]:
        reading.notes["not read"] = names.listed(unused)
    return reading


class _Gathered:
    """The cells of every column that plays a role, converted batch by batch to save memory."""

    def __init__(self, sheet: Sheet, settings: ReadSettings) -> None:
        self.time, self.lat, self.lon = _essentials(sheet.columns, settings)
        self.roles = _optional_roles(sheet.columns, settings)
        self.flags = _flag_columns(sheet.columns, self.roles, settings)
        self.velocity_flags = _all_candidates(sheet.columns, "velocity_quality")
        labelled = [self.roles[role] for role in _LABELS if role in self.roles]
        self.labels = {c: Labels() for c in labelled + self.flags + self.velocity_flags}
        self.dates = {
            role: Times([self.roles[role]], {}, ReadSettings(date_order=settings.date_order))
            for role in _DATES
            if role in self.roles
        }
        self._numbers: dict[str, list[Floats]] = {r: [] for r in _NUMBERS if r in self.roles}
        self._misreads = {role: Misreads(self.roles[role]) for role in self._numbers}
        essential = self.time.columns + self.lat.columns + self.lon.columns
        self.columns = list(dict.fromkeys([*essential, *self.roles.values(), *self.labels]))
        self._read(sheet, settings.max_rows)

    def numbers(self, role: str) -> Floats:
        """Hand over a column, which is then held here no longer."""
        self._misreads[role].check("numbers", "Correct them, or rename the column")
        return np.concatenate(self._numbers.pop(role))

    def _read(self, sheet: Sheet, max_rows: int) -> None:
        parts: list[Times | Coordinate] = [self.time, self.lat, self.lon, *self.dates.values()]
        rows = 0
        for batch in sheet.batches(self.columns):
            rows += len(batch[self.lat.column])
            if rows > max_rows:
                raise UnreadableError(
                    f"there are more than {max_rows:,} rows. Split the file into a folder of "
                    "smaller ones, or raise read.max_rows"
                )
            for part in parts:
                part.add(batch)
            for column, labels in self.labels.items():
                labels.add(batch[column])
            for role, batches in self._numbers.items():
                batches.append(numbers(batch[self.roles[role]]))
                self._misreads[role].add(batch[self.roles[role]], batches[-1])
        if not rows:
            raise UnreadableError("there are no rows of data")
        pa.default_memory_pool().release_unused()


def _essentials(
    columns: Sequence[Column], settings: ReadSettings
) -> tuple[Times, Coordinate, Coordinate]:
    time = Times.find(columns, settings)
    lat = names.find(columns, "lat", settings.columns.lat)
    lon = names.find(columns, "lon", settings.columns.lon)
    if time and lat and lon:
        return (
            time,
            Coordinate("lat", lat, columns, settings),
            Coordinate("lon", lon, columns, settings),
        )
    missing = [role for role, found in (("time", time), ("lat", lat), ("lon", lon)) if not found]
    raise UnreadableError(
        f"none of the columns {names.listed(columns)} is known as {' or '.join(missing)}. "
        f"Set {' and '.join(f'read.columns.{role}' for role in missing)}"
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
    if not found["drogue_lost_date"]:
        found["end_date"] = None
    if not found["location_class"] and settings.columns.location_class is None:
        classes = filter(quality.holds_classes, _all_candidates(columns, "quality"))
        found["location_class"] = next(classes, None)
    return {role: column for role, column in found.items() if column}


def _flag_columns(
    columns: Sequence[Column], roles: dict[str, Column], settings: ReadSettings
) -> list[Column]:
    if settings.columns.quality is not None:
        chosen = names.find(columns, "quality", settings.columns.quality)
        return [chosen] if chosen else []
    return [each for each in _all_candidates(columns, "quality") if each not in roles.values()]


def _all_candidates(columns: Sequence[Column], role: str) -> list[Column]:
    return [column for group in names.candidates(columns, role) for column in group]


def _drifters(
    sheet: Sheet, gathered: _Gathered, empty: Booleans
) -> tuple[list[str], NDArray[np.int32], Counter[str]]:
    """Return the ids, each row's place among them, and the count of rows that belong to none.

    `empty` rows, with neither time nor position, are footers and the like: they make no drifter.
    """
    column = gathered.roles.get("id")
    labels = list(gathered.labels[column].codes) if column else [sheet.name]
    codes = gathered.labels[column].rows() if column else np.zeros(empty.size, np.int32)
    if empty.all():
        empty = np.zeros_like(empty)
    nameless = np.array([label.lower() in ("", "nan") for label in labels])
    has_rows = np.bincount(codes[~empty], minlength=len(labels)) > 0
    real = ~nameless & (has_rows | sheet.declares_ids)
    ids = [label for label, is_real in zip(labels, real, strict=True) if is_real]
    if not ids:
        raise UnreadableError(f"{column} is empty. Name another in read.columns.id")
    if column and not sheet.declares_ids:
        drifters.check_ids(column, ids, codes.size, GUESSED_CODE_PAGE in sheet.notes.values())
    drifter = np.where(real, np.cumsum(real) - 1, len(ids)).astype(np.int32)[codes]
    drifter[empty] = len(ids)
    dropped = {
        "no time and no position": int(empty.sum()),
        "no id": int((nameless[codes] & ~empty).sum()),
    }
    return drifters.as_whole_numbers(ids), drifter, sheet.dropped + Counter(dropped)


def _add_quality(reading: Reading, gathered: _Gathered, settings: ReadSettings) -> None:
    places = [part.columns[0].place for part in (gathered.time, gathered.lat, gathered.lon)]
    for column in gathered.flags:
        labels = gathered.labels[column]
        reading.flagged |= quality.flagged(column, labels, settings.good_flags, places)
        reading.notes["quality flags"] = names.listed(gathered.flags)
    if classes := gathered.roles.get("location_class"):
        errors, invalid = quality.class_errors(gathered.labels[classes])
        reading.flagged |= invalid
        reading.position_error = errors
        reading.notes["weights"] = f"{classes.name!r}: Argos location classes"
    if radius := gathered.roles.get("position_error"):
        errors = gathered.numbers("position_error")
        fallback = np.nan if reading.position_error is None else reading.position_error
        unit = 1000 if names.stated_units(radius, "position_error") == "km" else 1
        reading.position_error = np.where(errors > 0, unit * errors, fallback)
        reading.notes["weights"] = f"{radius.name!r}: position errors"


def _add_velocity(reading: Reading, gathered: _Gathered, settings: ReadSettings) -> None:
    if "ve" not in gathered.roles:
        reading.notes["velocity"] = "no columns; it comes from the positions"
        return
    east, north = gathered.roles["ve"], gathered.roles["vn"]
    velocity = np.empty(reading.time.size, complex)
    velocity.real = velocities.components(gathered.numbers("ve"))
    velocity.imag = velocities.components(gathered.numbers("vn"))
    for column in gathered.velocity_flags:
        bad = quality.flagged(column, gathered.labels[column], settings.good_flags, [column.place])
        velocity[bad] = np.nan
    velocity[np.isnan(velocity)] = complex(np.nan, np.nan)
    reading.velocity = velocity
    size, how = velocities.velocity_units(east, north, reading.specimen(), settings)
    reading.notes["velocity"] = f"{names.listed([east, north])}: {how}"
    if size is None:
        log.warning("Velocities in %s and %s are %s.", east, north, how)
        reading.velocity = None
    else:
        velocity.view(float)[:] /= size


def _add_archive_variables(reading: Reading, gathered: _Gathered) -> None:
    """Add what the Global Drifter Program and CloudDrift give besides the track itself."""
    if gap := gathered.roles.get("gap"):
        reading.gap = gathered.numbers("gap") * (seconds_in(names.stated_units(gap, "gap")) or 1)
        reading.notes["gap"] = repr(gap.name)
    if status := gathered.roles.get("drogue_status"):
        reading.drogued = quality.yes_or_no(gathered.labels[status])
        reading.notes["drogue"] = repr(status.name)
    if lost := gathered.dates.get("drogue_lost_date"):
        reading.drogue_lost_date = lost.seconds()
        reading.notes["drogue"] = names.listed(lost.columns)
    if end := gathered.dates.get("end_date"):
        reading.end_date = end.seconds()
