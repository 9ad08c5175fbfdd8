"""Delimited text, split into cells by Arrow if the rows are regular, and else by Python."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from spindown.errors import UnreadableError
from spindown.readers.columns.cells import sample_of
from spindown.readers.columns.table import SAMPLE_ROWS, Batch, Column, Table
from spindown.readers.errors import check_rows
from spindown.readers.tables import spaces
from spindown.readers.tables.decoding import blocks
from spindown.readers.tables.header import (
    DELIMITERS,
    MOST_COLUMNS,
    SEARCHED_LINES,
    Header,
    find_header,
    first_rows,
    is_comment,
)
from spindown.settings.reading import ReadSettings

FAULTS = (csv.Error, pa.ArrowException)

_LONG, _SHORT = "more cells than the header", "fewer cells than the header"
_LONGEST_CELL = 20  # lines

Source = Callable[[], Iterator[str]]  # Yields the text anew, in blocks of whole rows.


def tables(path: Path, name: str, settings: ReadSettings) -> Iterator[Table]:
    notes = {"format": "text"}
    yield text_table(name, lambda: blocks(path, settings.encoding, notes), settings, notes)


def has_rows(path: Path) -> bool:
    """Tell whether a file begins like a table of numbers."""
    return first_rows(first_lines(lambda: blocks(path, None, {}, 100_000))) is not None


def first_lines(source: Source) -> list[str]:
    return next(source(), "").split("\n", SEARCHED_LINES + SAMPLE_ROWS)[:-1]


def text_table(
    name: str,
    source: Source,
    settings: ReadSettings,
    notes: dict[str, str],
    known_header: Header | None = None,
) -> Table:
    """Make a table of a text. It has no columns if the text has no rows."""
    lines = first_lines(source)
    if not (header := known_header or find_header(lines, settings.columns)):
        return Table.of(name, {}, advice=_no_rows(lines))
    if len(header.names) > MOST_COLUMNS:
        raise UnreadableError(f"there are more than {MOST_COLUMNS:,} columns")
    if notes["format"] == "text":
        notes["format"] = f"text, separated by {DELIMITERS[header.delimiter]}"
    sample = "".join(f"{line}\n" for line in lines[header.lines :][:SAMPLE_ROWS])
    places = range(len(header.names))
    cells = _irregular_cells(sample, header, places, Counter())
    columns = [
        Column(place, header.names[place], header.units[place], sample_of(cells[place]))
        for place in places
    ]
    dropped: Counter[str] = Counter()

    def batches(wanted: Sequence[Column]) -> Iterator[Batch]:
        places, rows, lines = [column.place for column in wanted], 0, 0
        for number, block in enumerate(source()):
            data = block if number else block.split("\n", header.lines)[-1]
            lines += data.count("\n")
            check_rows(lines, settings.max_rows)
            cells = _cells(data, header, places, dropped)
            rows += len(cells[0])
            _check_widths(header, rows, dropped)
            if len(cells[0]):
                yield dict(zip(wanted, cells, strict=True))

    remarks = "\n".join(lines[: header.title_lines])
    advice = _no_header(columns) if header.is_numbered else ""
    return Table(name, columns, batches, notes, dropped, remarks=remarks, advice=advice)


def _cells(
    block: str, header: Header, places: Sequence[int], dropped: Counter[str]
) -> list[pa.Array]:
    """Return the cells in `places` of every row that is neither blank nor a comment."""
    blank = rf'(?m)^(?:[ \t{re.escape(header.delimiter)}]++|"")*+\n++'
    cells = None if re.match(blank, block) else _regular_cells(block, header, places)
    if cells and not pc.any(pc.equal(pc.ascii_trim_whitespace(cells[0]), "")).as_py():
        return cells
    block = re.sub(blank, "", block)
    return _regular_cells(block, header, places) or _irregular_cells(block, header, places, dropped)


def _regular_cells(block: str, header: Header, places: Sequence[int]) -> list[pa.Array] | None:
    """Return the cells if every line is one row of the header's width."""
    if header.by_place or (header.delimiter != " " and f'{header.delimiter} "' in block):
        return None
    block = header.joined(block)
    if header.delimiter == " ":
        block = "\n".join(" ".join(line.split()) for line in block.split("\n"))
    wanted = [str(place) for place in places]
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(block.encode()),
            arrow_csv.ReadOptions(
                use_threads=False,
                block_size=4 * len(block) + 1,
                column_names=[str(place) for place in range(len(header.names))],
            ),
            arrow_csv.ParseOptions(delimiter=header.delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != block.count("\n"):
        return None
    return [column.combine_chunks() for column in table.columns]


def _irregular_cells(
    block: str, header: Header, places: Sequence[int], dropped: Counter[str]
) -> list[pa.Array]:
    """Return the cells, skipping comments and counting the rows that do not fit the header.

    A short row is padded, unless spaces part its cells: any of them may then be the missing one.
    """
    width, quoted = len(header.names), '"' in block
    columns: list[list[str]] = [[] for _ in places]
    for row in _split_rows(block, header):
        if quoted and any(cell.count("\n") > _LONGEST_CELL for cell in row):
            raise UnreadableError(f"a quote is never closed, in the row {str(row)[:80]}")
        if not row or (is_comment(row[0]) and len(row) != width):
            continue
        if len(row) > width and "".join(row[width:]).strip():
            dropped[_LONG] += 1
        elif len(row) < width and header.delimiter == " ":
            dropped[_SHORT] += 1
        else:
            for column, place in zip(columns, places, strict=True):
                column.append(row[place] if place < len(row) else "")
    return [pa.array(column, pa.string()) for column in columns]


def _split_rows(block: str, header: Header) -> Iterable[list[str]]:
    if header.delimiter != " ":
        text = io.StringIO(header.joined(block))
        yield from csv.reader(text, delimiter=header.delimiter, skipinitialspace=True)
        return
    for line in block.split("\n"):
        row = [] if header.by_place else spaces.words(header.joined(line))
        if header.alignment and len(row) != len(header.names) and line.strip():
            row = [] if is_comment(line) else header.alignment.cells(line)
        yield row


def _check_widths(header: Header, rows: int, dropped: Counter[str]) -> None:
    advice = {
        _LONG: "Name every column; and with decimal commas, separate the cells with semicolons",
        _SHORT: "Write NaN in the empty cells, or separate the cells with commas",
    }
    for reason, count in dropped.items():
        if count > 0.1 * rows and (count > 5 or not rows):
            raise UnreadableError(
                f"{count:,} rows have {reason}'s {len(header.names)}. {advice[reason]}"
            )


def _no_rows(lines: Sequence[str]) -> str:
    first = next((line.strip() for line in lines if line.strip()), None)
    if first is None:
        return "it is empty"
    return (
        f"no header, and no rows of numbers, are in its first {SEARCHED_LINES:,} lines; "
        f"it begins {first[:80]!r}"
    )


def _no_header(columns: Sequence[Column]) -> str:
    shown = ", ".join(f"{c.name}: {c.sample[0][:30] if c.sample else ''}" for c in columns[:20])
    return (
        f"no header names the columns one to one. By position they begin {shown}. Give the "
        "positions as read.columns.time (a list, if it takes several), read.columns.lat, "
        "read.columns.lon and, if there is one, read.columns.id"
    )
