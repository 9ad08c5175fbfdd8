"""Latitude and longitude in degrees north and east, whichever way a file counts them."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spindown.arrays import Floats
from spindown.earth.sphere import distance, wrap_longitude
from spindown.errors import UnreadableError
from spindown.readers.columns import names
from spindown.readers.columns.cells import UnparsedCells, as_text, numbers
from spindown.readers.columns.names import bare_name, words
from spindown.readers.columns.rows import Rows
from spindown.readers.columns.table import Batch, Column, Table
from spindown.settings.reading import ReadSettings
from spindown.tracks.identity import located_fixes
from spindown.tracks.track import Track

# The directions, the largest value that is not a fill, and the setting for the sign.
_AXES = {
    "lat": ("north", "south", 90, "latitude_positive"),
    "lon": ("east", "west", 1e5, "longitude_positive"),
}
_TWO_LAPS = 720  # degrees
_FASTEST_MEDIAN = 3.5  # m/s
_FEWEST_FIXES = 24
_LENGTHS = r"(?i)k?m|(kilo)?met(er|re)s?|ft|feet|nmi|miles?"
_NOT_GEOGRAPHIC = r"grid_(lat|long)itude|projection_[xy]_coordinate"
# A heading's factor, as in "min*1e5", "deg x 10^7", "latitudeE7" or "1e-7 degrees".
_FACTOR = re.compile(
    r"(?:(?<![\d.])1e|(?-i:E)|_e|10\^|10\*\*)[-+]?0?([1-9])\b|[*x×] ?1(0+)\b", re.I
)
_SIGN = re.compile(r"(positive|\bpos\b|\+ ?ve|(?<!\w)\+(?![\d/]))|negative|\bneg\b|-ve\b")
_WAY = re.compile(r"\b(north|south|east|west)(?:ward|ern)?s?\b")


class Coordinate:
    """Gathers latitudes or longitudes (`role` "lat" or "lon") batch by batch."""

    def __init__(self, role: str, column: Column, table: Table, settings: ReadSettings) -> None:
        self.role, self.column = role, column
        self._forward, self._backward, self._limit, self._setting = _AXES[role]
        self._letters = (self._forward[0] + self._backward[0]).upper()
        self._positive = getattr(settings, self._setting)
        self._check_is_geographic()
        self._parts = self._parts_among(table.columns, settings)
        self._hemisphere = next(filter(self._is_hemisphere, table.columns), None)
        described = (str(column.attributes.get(key, "")) for key in ("long_name", "comment"))
        self._remarks = "\n".join([table.remarks, *described])
        self.columns = [each for each in (column, *self._parts, self._hemisphere) if each]
        self._is_packed = bool(re.search("(?i)ddmm|nmea", f"{column.name} {column.units}"))
        self.has_minutes = bool(self._parts) or self._is_packed
        self.units = f"degrees {'and minutes ' * self.has_minutes}{self._forward}"
        self._unparsed = UnparsedCells(column)
        self._batches: list[Floats] = []

    def add(self, batch: Batch) -> None:
        values = numbers(batch[self.column], self._letters)
        self._unparsed.add(batch[self.column], values)
        values /= _factor(self.column, values, min(self._limit, _TWO_LAPS))
        if self._is_packed:
            hundreds = np.trunc(values / 100)
            values = self._with_part(hundreds, values - 100 * hundreds, 60, self.column)
        if self._parts and np.sum(values % 1 > 0) > values.size / 10:
            raise UnreadableError(
                f"{self.column} does not hold whole degrees throughout, so {self._parts[0]} cannot "
                "be their minutes. Write the positions in decimal degrees"
            )
        for part, size in zip(self._parts, (60, 3600), strict=False):
            cells = numbers(batch[part])
            values = self._with_part(values, cells / _factor(part, cells, 60), size, part)
        if self._hemisphere:
            letters = pc.ascii_upper(as_text(batch[self._hemisphere]))
            backward = np.asarray(pc.starts_with(letters, self._letters[1]))
            values[backward] = -abs(values[backward])
        self._batches.append(values)

    def degrees(self) -> Floats:
        """Return every row's value; NaN where it is missing or out of range."""
        self._unparsed.check(
            "degrees",
            f"Write them as -12.51 or 12°30.6'{self._letters[1]}; or, if the column is the wrong "
            f"one, name another in read.columns.{self.role}",
        )
        values, self._batches = np.concatenate(self._batches), []
        units = set(words(f"{self.column.name} {self.column.units}"))
        if units & {"rad", "radian", "radians"}:
            values, self.units = np.degrees(values), f"radians {self._forward}"
        beyond = abs(values) > self._limit
        if 2 * beyond.sum() > np.isfinite(values).sum() and np.unique(values[beyond]).size > 2:
            raise _not_degrees(self.column, values[beyond][0], self.role)
        values[beyond] = np.nan
        if self._counts_backward(units, values):
            values *= -1
            self.units = self.units.replace(self._forward, self._backward)
        return values

    def _check_is_geographic(self) -> None:
        units = names.stated_units(self.column, self.role)
        standard_name = str(self.column.attributes.get("standard_name"))
        is_length = re.fullmatch(_LENGTHS, units) and re.search(r"[(\[]", self.column.name)
        if (
            is_length
            or re.fullmatch(_LENGTHS, self.column.units)
            or re.fullmatch(_NOT_GEOGRAPHIC, standard_name)
        ):
            raise UnreadableError(
                f"{self.column} holds positions on a grid or a plane, in {units or 'no units'}. "
                "Convert them to latitude and longitude"
            )

    def _with_part(self, values: Floats, part: Floats, size: int, column: Column) -> Floats:
        """Add minutes or seconds, of which `size` make a degree. Either may carry the sign."""
        if np.sum(abs(part) > 60) > part.size / 2:
            raise UnreadableError(
                f"{column} does not hold {'minutes' if size == 60 else 'seconds'} of arc. Write "
                "the positions in decimal degrees"
            )
        sign = np.where(np.signbit(values) | (part < 0), -1, 1)
        return sign * (abs(values) + np.where(abs(part) > 60, np.nan, abs(part)) / size)

    def _parts_among(self, columns: Sequence[Column], settings: ReadSettings) -> list[Column]:
        """Find the minutes, and any seconds, of whole degrees.

        They are as set; or named so; or they follow the degrees, before a hemisphere or under no
        name of their own.
        """
        _, *listed = settings.columns.parts(self.role) or [""]
        if listed:
            return [column for name in listed if (column := names.find(columns, self.role, name))]
        taken = {c for name in settings.columns.chosen() for c in names.named(columns, name)}
        after = {each.place - self.column.place: each for each in columns if each not in taken}
        parts: list[Column] = []
        for place, unit in ((1, "min"), (2, "sec")):
            if not _is_whole([self.column, *parts][-1]):
                break
            named = [c for c in after.values() if names.part_of_a_degree(c) == unit]
            own = [c for c in named if bare_name(c).startswith(self.role)]
            named = [c for c in named if not bare_name(c).startswith(tuple(_AXES))]
            beside = after.get(place)
            is_lettered = any(
                later in after and after[later].mostly(f"[{self._letters}]")
                for later in range(place + 1, 4)
            )
            if own:
                parts.append(own[0])
            elif beside and (beside in named or (_could_be_sixtieths(beside, is_lettered))):
                parts.append(beside)
            else:
                break
        return parts

    def _is_hemisphere(self, other: Column) -> bool:
        """Recognise a column of N and S, or of E and W, beside the degrees or named for them."""
        directions = f"(?i)[{self._letters}]|{self._forward}|{self._backward}"
        is_beside = other.place in (
            self.column.place - 1,
            [self.column, *self._parts][-1].place + 1,
        )
        named = re.search(f"{self.role}|hemisphere|^{self._letters.lower()}$", bare_name(other))
        return bool(named or is_beside) and other.mostly(directions)

    def _counts_backward(self, units: set[str], values: Floats) -> bool:
        if self._hemisphere or self.column.mostly(f"(?i).*[{self._letters}]|[{self._letters}].*"):
            return False
        if self._positive:
            return bool(self._positive == self._backward)
        forward, backward = (
            units & {name, name[0], f"deg{name[0]}"} for name in (self._forward, self._backward)
        )
        if forward or not backward:
            self._check_remarks()
            return False
        if (values < 0).any() or units & {"negative", "neg"}:
            raise UnreadableError(
                f"{self.column}: the heading says {self._backward}, so negative values could lie "
                f"either way. Set read.{self._setting} to {self._forward} or {self._backward}"
            )
        return True

    def _check_remarks(self) -> None:
        """Stop at a note that calls west (or south) positive. Prose is too loose to act upon."""
        for line in self._remarks.splitlines():
            if _reverses(line[:1000].lower(), self.role):
                raise UnreadableError(
                    f"{self.column}: a note says {line.strip()[:100]!r}. Set read.{self._setting} "
                    f"to {self._backward} if that holds for this column, or else to {self._forward}"
                )


def wrap_later_laps(rows: Rows, column: Column) -> None:
    """Wrap the longitudes of a track that has gone twice round the world; blank others so large.

    A fill value stands still or alone, and a length or a packed angle changes too fast.
    """
    far = abs(rows.lon) > _TWO_LAPS
    if not far.any():
        return
    example, lon = rows.lon[far][0], rows.lon.copy()
    for own in rows.by_drifter():
        change = abs(np.diff(lon[own]))
        goes_on = (change > 0) & (change < 5)
        is_lap = np.append(goes_on, False) | np.append(False, goes_on)
        is_lap = np.isin(lon[own], lon[own][is_lap])
        if far[own].any() and _median_speed(rows.positions(own[far[own]])) > _FASTEST_MEDIAN:
            is_lap[:] = False
        rows.lon[own] = np.where(
            far[own], np.where(is_lap, wrap_longitude(lon[own]), np.nan), lon[own]
        )
    lost = far & np.isnan(rows.lon)
    if 2 * lost.sum() > np.isfinite(lon).sum() and np.unique(lon[lost]).size > 2:
        raise _not_degrees(column, example, "lon")


def check_has_fractions(track: Track, lat: Coordinate, lon: Coordinate) -> None:
    """Refuse positions in whole degrees, which mostly stand still: their minutes were not found."""
    whole = [c for c, v in ((lat, track.lat), (lon, track.lon)) if np.nansum(v % 1) == 0]
    if not whole or len(located_fixes(track)) < _FEWEST_FIXES:
        return
    is_still = len(whole) == 2 and track.velocity is None and _median_speed(track) == 0
    if is_still or (lat.has_minutes != lon.has_minutes and not whole[0].has_minutes):
        raise UnreadableError(
            f"{whole[0].column} holds whole degrees. List the minutes after them in "
            "read.columns.lat and read.columns.lon, as in [6, 7]"
        )


def _median_speed(track: Track) -> float:
    fixes = located_fixes(track)
    metres = distance(fixes.lat[:-1], fixes.lon[:-1], fixes.lat[1:], fixes.lon[1:])
    return float(np.median(metres / np.diff(fixes.time))) if metres.size else 0.0


def _not_degrees(column: Column, example: float, role: str) -> UnreadableError:
    return UnreadableError(
        f"{column}: values such as {example:g} are not decimal degrees {_AXES[role][0]}. Convert "
        f'them, or name the right column in read.columns.{role}. A heading may also say "ddmm.mm" '
        'or give a factor, as in "deg*1e7"'
    )


def _sample(column: Column) -> Floats:
    values = numbers(pa.array(column.sample, pa.string()))
    return (
        values[np.isfinite(values)] if 2 * np.isfinite(values).sum() > values.size else values[:0]
    )


def _is_whole(column: Column) -> bool:
    values = _sample(column)
    return bool(values.size and not (values % 1).any())


def _could_be_sixtieths(column: Column, is_lettered: bool) -> bool:
    """Say whether the column after whole degrees is their minutes, although no name says so."""
    is_unnamed = not column.name or column.name.isdecimal() or column.name.startswith("Unnamed")
    values = _sample(column)
    return bool(values.size and (is_lettered or (is_unnamed and np.median(abs(values)) <= 60)))


def _factor(column: Column, values: Floats, largest: float) -> float:
    """Return the factor that a heading gives, unless the values are too small to hold it."""
    found = _FACTOR.search(f"{column.name} {column.units}")
    if not found or not np.fmax.reduce(abs(values), initial=0) > largest:
        return 1.0
    return float(10 ** (int(found[1]) if found[1] else len(found[2])))


def _reverses(line: str, role: str) -> bool:
    """Say whether a line gives degrees west, or pairs west with positive or east with negative."""
    forward, backward = _AXES[role][:2]
    signs, ways = list(_SIGN.finditer(line)), list(_WAY.finditer(line))
    if not signs:
        way = rf"{backward[0]}({backward[1:]}(wards?)?)?\b"
        unit = r"((in|decimal|deg\w*|increas\w+|measured|counted|to|the|is|are)\W+)*"
        return bool(re.search(rf"\b{role}\w*\W+{unit}{way}(?! ?(and|or|/) ?{forward[0]})", line))
    for place, way_ in enumerate(ways):
        gaps = [max(way_.start() - sign.end(), sign.start() - way_.end()) for sign in signs]
        nearest = place if len(signs) == len(ways) else gaps.index(min(gaps))
        reversing = backward if signs[nearest][1] else forward
        if way_[1] == reversing and (role in line or gaps[nearest] < 12):
            return True
    return False
