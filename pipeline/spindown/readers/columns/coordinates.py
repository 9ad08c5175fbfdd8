"""Latitude and longitude in degrees north and east, whichever way a file counts them."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from spindown.arrays import Floats
from spindown.errors import UnreadableError
from spindown.readers.columns.cells import UnparsedCells, as_text, numbers
from spindown.readers.columns.names import bare_name, words
from spindown.readers.columns.table import Batch, Column, Table
from spindown.settings.reading import ReadSettings

# The directions, the largest value that is not a fill, and the setting for the sign.
_AXES = {
    "lat": ("north", "south", 90, "latitude_positive"),
    "lon": ("east", "west", 720, "longitude_positive"),
}
_SIGN = re.compile(r"(positive|\bpos\b|\+ ?ve|(?<!\w)\+(?![\d/]))|negative|\bneg\b|-ve\b")
_WAY = re.compile(r"\b(north|south|east|west)(?:ward|ern)?s?\b")


class Coordinate:
    """Gathers latitudes or longitudes (`role` "lat" or "lon") batch by batch."""

    def __init__(self, role: str, column: Column, table: Table, settings: ReadSettings) -> None:
        self.role, self.column = role, column
        self._forward, self._backward, self._limit, self._setting = _AXES[role]
        self._letters = (self._forward[0] + self._backward[0]).upper()
        self._positive = getattr(settings, self._setting)
        self._minutes = self._minutes_among(table.columns)
        self._hemisphere = next(filter(self._is_hemisphere, table.columns), None)
        described = (str(column.attributes.get(key, "")) for key in ("long_name", "comment"))
        self._remarks = "\n".join([table.remarks, *described])
        self.columns = [each for each in (column, self._minutes, self._hemisphere) if each]
        self.units = f"degrees {self._forward}"
        self._unparsed = UnparsedCells(column)
        self._batches: list[Floats] = []

    def add(self, batch: Batch) -> None:
        values = numbers(batch[self.column], self._letters)
        self._unparsed.add(batch[self.column], values)
        if self._minutes:
            minutes = numbers(batch[self._minutes])
            if np.sum(abs(minutes) > 60) > minutes.size / 2:
                raise UnreadableError(
                    f"{self._minutes} does not hold minutes of arc. Write the positions in "
                    "decimal degrees"
                )
            sign = np.where(np.signbit(values) | (minutes < 0), -1, 1)
            values = sign * (abs(values) + np.where(abs(minutes) > 60, np.nan, abs(minutes)) / 60)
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
            raise UnreadableError(
                f"{self.column}: values such as {values[beyond][0]:g} are not decimal degrees "
                f"{self._forward}. Convert them, or name the right column in "
                f"read.columns.{self.role}"
            )
        values[beyond] = np.nan
        if self._counts_backward(units, values):
            values *= -1
            self.units = self.units.replace(self._forward, self._backward)
        return values

    def _minutes_among(self, columns: Sequence[Column]) -> Column | None:
        """Find the minutes after whole degrees: by their name, or by the hemisphere after them."""
        after = {each.place - self.column.place: each for each in columns}
        is_whole = all(re.fullmatch(r"-?\d+(\.0*)?", cell) for cell in self.column.sample)
        if not (is_whole and self.column.sample and 1 in after):
            return None
        is_lettered = 2 in after and after[2].mostly(f"[{self._letters}]")
        return after[1] if is_lettered or re.search("(?i)min", after[1].name) else None

    def _is_hemisphere(self, other: Column) -> bool:
        """Recognise a column of N and S, or of E and W, beside the degrees or named for them."""
        directions = f"(?i)[{self._letters}]|{self._forward}|{self._backward}"
        is_beside = other.place in (self.column.place - 1, (self._minutes or self.column).place + 1)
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
