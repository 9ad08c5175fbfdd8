"""Finding where the rows of a text begin, what parts their cells, and what names them."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import mode

from spindown.readers.columns import names
from spindown.readers.columns.table import Column
from spindown.readers.tables import spaces
from spindown.settings.reading import ColumnSettings

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
SEARCHED_LINES = 1000
MOST_COLUMNS = 2000

_COMMENT = re.compile(r"\s*(#|%|//)")
_UNITS = re.compile(r"\D*|1|.*(since|UTC[-+]|ISO|WGS|[a-z]\^?-[1-3]|/m\^?[23]|1e-3|0-360).*")
_NUMBER = re.compile(r"[NSEW]?[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+|[°º:].*)? ?[NSEW]?")
_DATE = r"\d{8}|\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}"
_CLOCK = r"\d\d?:\d"
_NOTHING_SET = ColumnSettings()


@dataclass(frozen=True)
class Header:
    """A table's column names and units, and the number of lines before its data.

    Attributes
    ----------
    title_lines
        The number of lines above the names.
    is_numbered
        No line names the columns, so their names are their positions.
    joins_clock
        A date and the time of day after it are two cells under one heading.
    alignment
        Where the columns stand, if spaces part them and they are aligned.
    by_place
        The cells must be told by where they stand, even in a row that has enough of them.
    """

    delimiter: str
    names: list[str]
    units: list[str]
    lines: int
    title_lines: int = 0
    is_numbered: bool = False
    joins_clock: bool = False
    alignment: spaces.Alignment | None = None
    by_place: bool = False

    def joined(self, text: str) -> str:
        """Make one cell of each date and its time of day, if they share a heading."""
        if not self.joins_clock:
            return text
        between = r"[ \t]+" if self.delimiter == " " else rf'"? *{re.escape(self.delimiter)} *"?'
        text = re.sub(rf"\b({_DATE}){between}(?={_CLOCK})", r"\1T", text)
        return re.sub(r"(?<=:\d\d) (?=([AP]M|UTC|GMT)\b)", "", text)


def split(line: str, delimiter: str) -> list[str]:
    """Return one line's trimmed cells."""
    if delimiter == " ":
        return spaces.words(line[:100_000])
    cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def find_header(lines: Sequence[str], settings: ColumnSettings) -> Header | None:
    """Return the header; one of positions if no line names the columns; None if there are no rows.

    It is the line that names the most of time, latitude and longitude. A title may name them too,
    but then the rows do not have as many cells as it has.
    """
    known, fits, number, delimiter = _likeliest(lines, settings)
    numbered = first_rows(lines)
    choices = []
    is_sure = known == 3 and (fits or not is_comment(lines[number]))
    if is_sure or (known and (not numbered or (fits and delimiter == numbered.delimiter))):
        choices.append((number, delimiter))
    if numbered:
        choices += [(each, numbered.delimiter) for each in _lines_above(lines, numbered)]
    headers = (_header_at(lines, number, delimiter) for number, delimiter in choices)
    return next(filter(None, headers), numbered)


def first_rows(lines: Sequence[str]) -> Header | None:
    """Find the rows by their numbers alone. The last lines show what a row is like."""
    last = [line for line in lines if re.search(r"\w", line) and not is_comment(line)][-20:]
    for delimiter in DELIMITERS:
        rows = [cells for line in last if _is_row(cells := split(line, delimiter))]
        if 3 * len(rows) > len(last):
            break
    else:
        return None
    width = mode(map(len, rows))

    def is_data(line: str, strict: bool) -> bool:
        cells = [] if is_comment(line) else split(line, delimiter)
        if strict:
            return len(cells) == width and _is_row(cells)
        return _is_row(cells) or (len(cells) == width and any(c[:4].isdigit() for c in cells))

    first = next(number for number, line in enumerate(lines) if is_data(line, strict=True))
    while first and is_data(lines[first - 1], strict=False):
        first -= 1
    return Header(delimiter, [str(n + 1) for n in range(width)], [""] * width, first, first, True)


def _is_row(cells: Sequence[str]) -> bool:
    with_digits = [cell for cell in cells if re.search(r"\d", cell)]
    return len(with_digits) > 2 and sum(bool(_NUMBER.fullmatch(c[:50])) for c in with_digits) > 1


def _likeliest(lines: Sequence[str], settings: ColumnSettings) -> tuple[int, bool, int, str]:
    """Return how many roles the best line names, whether the rows fit it, its number, its mark."""
    best, found = (0, False, False), (0, "")
    for number, line in enumerate(lines[:SEARCHED_LINES]):
        if len(re.findall(r"[^\W\d_]", line[:1000])) < 3:
            continue
        for delimiter in (each for each in DELIMITERS if each in line or each == " "):
            cells = _names(line, delimiter)
            if known := _known(cells[:MOST_COLUMNS], settings):
                rows = _rows(lines[number + 1 : number + 20], delimiter)[:3]
                fits = any(abs(len(split(row, delimiter)) - len(cells)) <= 1 for row in rows)
                if (score := (known, fits, delimiter != " ")) > best:
                    best, found = score, (number, delimiter)
        if best == (3, True, True):
            break
    return *best[:2], *found


def _lines_above(lines: Sequence[str], rows: Header) -> list[int]:
    """Return the lines just above the rows that have a word for each column, the upper first."""
    above: list[int] = []
    for number in [n for n in range(rows.lines) if re.search(r"\w", lines[n])][:-3:-1]:
        cells = _names(lines[number], rows.delimiter)
        if len(cells) != len(rows.names) or 2 * cells.count("") > len(cells):
            break
        above.insert(0, number)
    # Between spaces any sentence might pass for names, and the upper one is then a title.
    return above[-1:] if rows.delimiter == " " else above


def _header_at(lines: Sequence[str], number: int, delimiter: str) -> Header | None:
    """Take a line as the header; None if spaces part the cells and they do not match it."""
    cells = _names(lines[number], delimiter)
    units, first = _units(lines, number + 1, delimiter, cells)
    header = Header(delimiter, cells, _padded(_names(units, delimiter), len(cells)), first, number)
    rows = _rows(lines[first : first + 200], delimiter)
    if rows:
        header = replace(header, joins_clock=_share_a_heading(cells, split(rows[0], delimiter)))
    if delimiter != " " or not rows:
        return header
    return _matched_to_rows(header, _uncommented(lines[number]), _uncommented(units), rows)


def _matched_to_rows(header: Header, line: str, units: str, rows: Sequence[str]) -> Header | None:
    """Match headings to cells between spaces: in their order, or else by where they stand."""
    cells = header.names
    if sum(cell.endswith(",") for cell in cells) > 1:  # A list in a sentence.
        return None
    counted = [row for row in rows if len(split(header.joined(row), " ")) == len(cells)]
    first_row = split(header.joined(counted[0]), " ") if counted else []
    in_order = 2 * len(counted) > len(rows) and _dates_are_named(cells, first_row)
    for least_gap in (2, 1):
        if not (alignment := spaces.Alignment.of(line, rows, least_gap)):
            continue
        placed = replace(header, names=alignment.cells(line), units=alignment.cells(units))
        row = alignment.cells((counted or rows)[0])
        if _known(placed.names) < _known(cells) or not _dates_are_named(placed.names, row):
            continue
        if not in_order or _positions(placed.names, row) != _positions(cells, first_row):
            return replace(placed, alignment=alignment, by_place=True)
        if placed.names == cells:
            return replace(placed, alignment=alignment)
    if len(spaces.headings(units)) != len(cells):
        header = replace(header, units=[""] * len(cells))
    return header if in_order else None


def _share_a_heading(headings: Sequence[str], row: Sequence[str]) -> bool:
    """Say whether a date stands under a time's heading, and its clock under the next column's."""
    for place, (date, clock) in enumerate(pairwise(row[: len(headings) + 1])):
        if re.fullmatch(_DATE, date) and re.match(_CLOCK, clock):
            this, following = (Column(-1, n) for n in [*headings, "lat"][place : place + 2])
            if _names_a_time(following.name) or not _names_a_time(this.name):
                return False
            is_other = any(names.candidates([following], role) for role in ("id", "lat", "lon"))
            is_whole = re.search("time|stamp|zeit|utc|gmt", names.bare_name(this))
            return bool(is_other or is_whole or any(row[len(headings) :]))
    return False


def _dates_are_named(headings: Sequence[str], row: Sequence[str]) -> bool:
    """Say whether the first date stands under a time's heading, if any heading is known as one."""
    dated = [name for name, cell in zip(headings, row, strict=True) if re.match(r"\d+[-/]\w", cell)]
    return not dated or any(map(_names_a_time, dated)) or not any(map(_names_a_time, headings))


def _positions(headings: Sequence[str], row: Sequence[str]) -> list[str]:
    columns = [Column(place, name) for place, name in enumerate(headings)]
    return [row[each.place] for role in ("lat", "lon") for each in names.every(columns, role)]


def _names_a_time(heading: str) -> bool:
    return any(names.candidates([Column(-1, heading)], role) for role in ("time", "hour"))


def _rows(lines: Sequence[str], delimiter: str) -> list[str]:
    return [line for line in lines if line.strip(f"{delimiter} \t") and not is_comment(line)]


def _uncommented(line: str) -> str:
    return re.sub(r"^ *(#+|%+|//)(?= *\w)", lambda mark: " " * len(mark[0]), line[:100_000])


def _names(line: str, delimiter: str) -> list[str]:
    line = _uncommented(line)
    return spaces.headings(line) if delimiter == " " else split(line, delimiter)


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _known(cells: Sequence[str], settings: ColumnSettings = _NOTHING_SET) -> int:
    """Count how many of time, latitude and longitude the cells name."""
    columns = [Column(-1, cell[:200]) for cell in cells if cell and not cell[0].isdigit()]
    chosen = {role: settings.first(role) for role in ("time", "lat", "lon")}
    found = {
        role: bool((name and names.named(columns, name)) or names.candidates(columns, role))
        for role, name in chosen.items()
    }
    found["time"] = found["time"] or bool(names.candidates(columns, "year"))
    return sum(found.values())


def _units(lines: Sequence[str], start: int, delimiter: str, header: list[str]) -> tuple[str, int]:
    """Return the line of units, if there is one, and the number of the first line of data."""
    units = ""
    for number in range(start, len(lines)):
        cells = _names(lines[number], delimiter)
        if is_comment(lines[number]) and len(cells) != len(header):
            continue
        if "NaN" in cells or not all(_UNITS.fullmatch(cell[:200]) for cell in cells):
            return units, number
        if not units and cells != header and re.search(r"[^\W_]|°", "".join(cells)):
            units = lines[number]
    return units, len(lines)
