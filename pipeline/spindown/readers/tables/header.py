"""Finding the header of delimited text, below any title, with its delimiter and units."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from spindown.errors import UnreadableError
from spindown.readers.columns import names
from spindown.readers.columns.table import Column
from spindown.settings.reading import ColumnSettings

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
SEARCHED_LINES = 1000

_COMMENT = re.compile(r"\s*(#|%|//)")
_UNITS = re.compile(r"\D*|1|.*(since|UTC[-+]|ISO|WGS|[a-z]\^?-[1-3]|/m\^?[23]|1e-3|0-360).*")


@dataclass(frozen=True)
class Header:
    """A table's column names and units, and the number of lines before its data."""

    delimiter: str
    names: list[str]
    units: list[str]
    lines: int


def split(line: str, delimiter: str) -> list[str]:
    """Return one line's trimmed cells. Between spaces, units in brackets stay with their name."""
    if delimiter == " ":
        cells = re.findall(r'"[^"]*"|[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?|\S+', line)
        return [cell.strip('"') for cell in cells]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def find_header(lines: Sequence[str], settings: ColumnSettings) -> Header:
    """Take the line that names the most of time, latitude and longitude.

    A title may name them too, but then the rows do not have as many cells as it has.
    """
    best: tuple[tuple[int, bool, bool], int, str] | None = None
    for number, line in enumerate(lines[:SEARCHED_LINES]):
        if len(re.findall(r"[^\W\d_]", line[:1000])) < 3:
            continue
        for delimiter in (each for each in DELIMITERS if each in line):
            cells = _names(line, delimiter)
            if known := _known(cells, settings):
                fits = _fits(len(cells), lines[number + 1 : number + 20], delimiter)
                score = (known, fits, delimiter != " ")
                if best is None or score > best[0]:
                    best = score, number, delimiter
        if best and best[0] == (3, True, True):
            break
    if best is None:
        raise UnreadableError(_no_header(lines))
    _, number, delimiter = best
    cells = _names(lines[number], delimiter)
    units, first = _units(lines, number + 1, delimiter, cells)
    return Header(delimiter, cells, (units + [""] * len(cells))[: len(cells)], first)


def _names(line: str, delimiter: str) -> list[str]:
    return split(re.sub(r"^ *(#+|%+|//) *(?=\w)", "", line[:100_000]), delimiter)


def _known(cells: Sequence[str], settings: ColumnSettings) -> int:
    """Count how many of time, latitude and longitude the cells name."""
    columns = [Column(0, cell) for cell in cells if cell and not cell[0].isdigit()]
    chosen = {"time": settings.time and settings.time[0], "lat": settings.lat, "lon": settings.lon}
    found = {
        role: bool((name and names.named(columns, name)) or names.candidates(columns, role))
        for role, name in chosen.items()
    }
    found["time"] = found["time"] or bool(names.candidates(columns, "year"))
    return sum(found.values())


def _fits(width: int, lines: Sequence[str], delimiter: str) -> bool:
    """Say whether the next lines have about that many cells."""
    rows = [line for line in lines if line.strip(f"{delimiter} ") and not is_comment(line)][:3]
    widths = [len(split(line[:100_000], delimiter)) for line in rows]
    return bool(rows) and any(abs(each - width) <= 1 for each in widths)


def _units(
    lines: Sequence[str], start: int, delimiter: str, header: list[str]
) -> tuple[list[str], int]:
    """Return the row of units, if there is one, and the number of the first line of data."""
    units: list[str] = []
    for number in range(start, len(lines)):
        cells = split(lines[number], delimiter)
        if is_comment(lines[number]) and len(cells) != len(header):
            continue
        if not all(_UNITS.fullmatch(cell) for cell in cells):
            return units, number
        if not units and cells != header and re.search(r"[^\W_]|°", "".join(cells)):
            units = cells
    return units, len(lines)


def _no_header(lines: Sequence[str]) -> str:
    first = next((line.strip() for line in lines if line.strip()), None)
    if first is None:
        return "the file is empty"
    return (
        f"no header names a time, a latitude and a longitude; the file begins {first[:80]!r}. "
        "Add one, or give its names in read.columns.time, read.columns.lat and read.columns.lon"
    )
