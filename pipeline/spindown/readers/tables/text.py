"""Delimited text, split into cells by Arrow if the rows are regular, and else by Python."""

import csv
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from spindown.errors import UnreadableError
from spindown.readers.columns.cells import sample_of
from spindown.readers.columns.table import SAMPLE_ROWS, Batch, Column, Table
from spindown.readers.tables.decoding import blocks
from spindown.readers.tables.header import (
    DELIMITERS,
    SEARCHED_LINES,
    Header,
    find_header,
    is_comment,
)
from spindown.settings.reading import ReadSettings

FAULTS = (EOFError, UnicodeError, csv.Error, zlib.error)

_MALFORMED = "more cells than the header"
_LONGEST_CELL = 20  # lines


def text_table(path: Path, name: str, settings: ReadSettings) -> Table:
    notes = {"format": "text"}
    with closing(blocks(path, settings.encoding, notes)) as text:
        lines = next(text, "").split("\n", SEARCHED_LINES + SAMPLE_ROWS)[:-1]
    header = find_header(lines, settings.columns)
    notes["format"] = f"text, separated by {DELIMITERS[header.delimiter]}"
    sample = "".join(f"{line}\n" for line in lines[header.lines :][:SAMPLE_ROWS])
    places = range(len(header.names))
    cells = _irregular_cells(_delimited(sample, header), header, places, Counter())
    columns = [
        Column(place, header.names[place], header.units[place], sample_of(cells[place]))
        for place in places
    ]
    dropped: Counter[str] = Counter()

    def batches(wanted: Sequence[Column]) -> Iterator[Batch]:
        places, rows = [column.place for column in wanted], 0
        for number, block in enumerate(blocks(path, settings.encoding, notes)):
            data = _delimited(block if number else block.split("\n", header.lines)[-1], header)
            cells = _regular_cells(data, header, places) or _irregular_cells(
                data, header, places, dropped
            )
            cells = _without_blank_rows(cells)
            rows += len(cells[0])
            _check_widths(header, rows, dropped[_MALFORMED])
            if len(cells[0]):
                yield dict(zip(wanted, cells, strict=True))

    return Table(name, columns, batches, notes, dropped)


def _delimited(block: str, header: Header) -> str:
    """Turn runs of spaces into single ones, keeping a date with its time if they share a name."""
    if header.delimiter != " ":
        return block
    block = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", block))
    first = next(csv.reader(io.StringIO(block.lstrip()), delimiter=" "), [])
    if len(first) > len(header.names):
        return re.sub(r"(?<=\d) (?=\d\d?:\d\d)", "T", block)
    return block


def _regular_cells(block: str, header: Header, places: Sequence[int]) -> list[pa.Array] | None:
    """Return the cells if every line is one row of the header's width."""
    if f'{header.delimiter} "' in block:
        return None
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
    """Return the cells, skipping comments, padding short rows and counting long ones."""
    width, quoted, rows = len(header.names), '"' in block, []
    for row in csv.reader(io.StringIO(block), delimiter=header.delimiter, skipinitialspace=True):
        if quoted and any(cell.count("\n") > _LONGEST_CELL for cell in row):
            raise UnreadableError(f"a quote is never closed, in the row {str(row)[:80]}")
        if not row or (is_comment(row[0]) and len(row) != width):
            continue
        if len(row) > width and "".join(row[width:]).strip():
            dropped[_MALFORMED] += 1
        else:
            rows.append(row + [""] * (width - len(row)))
    return [pa.array([row[place] for row in rows], pa.string()) for place in places]


def _without_blank_rows(cells: list[pa.Array]) -> list[pa.Array]:
    if not pc.any(pc.equal(pc.ascii_trim_whitespace(cells[0]), "")).as_py():
        return cells
    filled = pc.not_equal(pc.utf8_trim_whitespace(pc.binary_join_element_wise(*cells, "")), "")
    return [column.filter(filled) for column in cells]


def _check_widths(header: Header, rows: int, malformed: int) -> None:
    if malformed > 0.1 * rows and (malformed > 5 or not rows):
        raise UnreadableError(
            f"{malformed:,} rows have more cells than the header's {len(header.names)}. Name "
            "every column; and with decimal commas, separate the cells with semicolons"
        )
