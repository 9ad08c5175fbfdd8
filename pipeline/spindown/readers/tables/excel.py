"""Excel workbooks. Each sheet is read as the text that it would be if it were saved with tabs."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from spindown.errors import UnreadableError
from spindown.readers.columns.table import Table
from spindown.readers.errors import LARGEST_BINARY, check_rows, check_size
from spindown.readers.tables import text
from spindown.readers.tables.decoding import open_zip
from spindown.settings.reading import ReadSettings

# Given a damaged workbook, the libraries fail in nearly every way that Python has.
FAULTS = (Exception,)

_DEFAULT_TITLE = re.compile(r"(?i)(sheet|tabelle|feuil|hoja|foglio|blad|ark|planilha|data) ?\d*")

_Sheets = Iterator[tuple[str, Iterable[Sequence[Any]]]]


def tables(path: Path, name: str, settings: ReadSettings) -> Iterator[Table]:
    """Yield a table for each sheet. Of several sheets without ids, each is a drifter."""
    with path.open("rb") as file:
        sheets = _xlsx_sheets(path) if file.read(2) == b"PK" else _xls_sheets(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # About styles and extensions.
        texts = {title: _as_text(rows, settings.max_rows) for title, rows in sheets}
    found = {
        title: text.text_table(name, partial(iter, [content]), settings, {"format": "Excel"})
        for title, content in texts.items()
        if content
    }
    several = sum(bool(table.columns) for table in found.values()) > 1
    for title, table in found.items():
        own_name = f"{name}-{title}" if _DEFAULT_TITLE.fullmatch(title) else title
        if several and settings.columns.id != "":
            table.notes["id"] = "no column; each sheet's name serves"
            table = replace(table, name=own_name)
        yield replace(table, part=f"sheet {title!r}")


def _xlsx_sheets(path: Path) -> _Sheets:
    import openpyxl

    with open_zip(path, LARGEST_BINARY) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise UnreadableError("this is a zip archive, and no .xlsx workbook. Unpack it")
    with (
        path.open("rb") as file,
        closing(openpyxl.load_workbook(file, True, data_only=True, keep_links=False)) as book,
    ):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # The stated size is often wrong.
            yield sheet.title, sheet.iter_rows(values_only=True)


def _xls_sheets(path: Path) -> _Sheets:
    import xlrd

    check_size(path.stat().st_size, path.stat().st_size, LARGEST_BINARY)
    with xlrd.open_workbook(path, io.StringIO(), ragged_rows=True, on_demand=True) as book:

        def value(cell: Any) -> Any:
            if cell.ctype != xlrd.XL_CELL_DATE:
                return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment

        for sheet in book:
            yield sheet.name, ([*map(value, row)] for row in sheet.get_rows())


def _as_text(rows: Iterable[Sequence[Any]], max_rows: int) -> str:
    kept, cells, width = [], 0, 0
    for row in rows:
        values = [int(v) if isinstance(v, float) and v.is_integer() else v for v in row]
        while values and values[-1] in (None, ""):
            values.pop()
        cells, width = cells + len(row) + 1, max(width, len(values))
        kept += [values] if values else []
        check_rows(max(cells, width * len(kept)), max_rows, "cells in a sheet")
    content = io.StringIO()
    writer = csv.writer(content, delimiter="\t", lineterminator="\n")
    writer.writerows(row + [None] * (width - len(row)) for row in kept)
    return content.getvalue().replace("\r", "")
