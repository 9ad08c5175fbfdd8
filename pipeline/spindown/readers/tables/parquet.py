"""Parquet files, whose columns already have types: flat, or nested with a row for each drifter."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.parquet import ParquetFile

from spindown.errors import UnreadableError
from spindown.readers.columns import names
from spindown.readers.columns.cells import arrow, sample_of
from spindown.readers.columns.table import SAMPLE_ROWS, Batch, Column, Table
from spindown.readers.errors import check_depth, check_rows
from spindown.settings.reading import ReadSettings

FAULTS = (pa.ArrowException,)

_BATCH_ROWS = 250_000
_BATCH_DRIFTERS = 16


class _Leaf(NamedTuple):
    """A field at any depth, with the name of the column that it lies in."""

    column: str
    field: pa.Field
    cells: pa.Array


def tables(path: Path, name: str, settings: ReadSettings) -> Iterator[Table]:
    with ParquetFile(path) as file:
        schema, lat = file.schema_arrow, settings.columns.first("lat")
        is_nested = any(_lists_latitudes(field, lat) for field in schema)
        check_rows(_rows(file) if is_nested else file.metadata.num_rows, settings.max_rows)
        empty = pa.RecordBatch.from_pylist([], schema)
        first = next(file.iter_batches(_BATCH_DRIFTERS if is_nested else SAMPLE_ROWS), empty)
    leaves = _flat(first, lat)
    columns = [_column(place, leaf, "rowsize" in schema.names) for place, leaf in enumerate(leaves)]

    def batches(wanted: Sequence[Column]) -> Iterator[Batch]:
        keys = {each: (leaves[each.place].column, each.name) for each in wanted}
        outer = list(dict.fromkeys(column for column, _ in keys.values()))
        size = _BATCH_DRIFTERS if is_nested else _BATCH_ROWS
        with ParquetFile(path) as file:
            for batch in file.iter_batches(size, columns=outer, use_threads=False):
                cells = {(leaf.column, leaf.field.name): leaf.cells for leaf in _flat(batch, lat)}
                if uneven := [column for column, key in keys.items() if key not in cells]:
                    raise UnreadableError(f"{uneven[0]} is not as long as the latitudes")
                yield {column: arrow(cells[key]) for column, key in keys.items()}

    yield Table(name, columns, batches, {"format": "nested Parquet" if is_nested else "Parquet"})


def _rows(file: ParquetFile) -> int:
    """Return the number of values in the longest of the nested columns."""
    groups = [file.metadata.row_group(number) for number in range(file.num_row_groups)]
    places = range(file.metadata.num_columns)
    return int(max(sum(group.column(place).num_values for group in groups) for place in places))


def _column(place: int, leaf: _Leaf, is_clouddrift: bool) -> Column:
    metadata = (leaf.field.metadata or {}).items()
    attributes = {k.decode(errors="replace"): v.decode(errors="replace") for k, v in metadata}
    units = attributes.get("units", "epoch" if is_clouddrift and leaf.field.name == "time" else "")
    return Column(place, leaf.field.name, units, sample_of(leaf.cells[:SAMPLE_ROWS]), attributes)


def _flat(batch: pa.RecordBatch, lat: str | None) -> list[_Leaf]:
    """Open structures, and give each value in the lists of latitudes a row of its own."""
    leaves = _opened(map(_Leaf, batch.schema.names, batch.schema, batch.columns))
    while lead := next((leaf for leaf in leaves if _lists_latitudes(leaf.field, lat)), None):
        lengths = pc.list_value_length(lead.cells).fill_null(0)
        owners = np.repeat(np.arange(len(lengths)), lengths)
        leaves = _opened(
            _Leaf(column, field.with_type(field.type.value_type), cells.flatten())
            if _is_list(field)
            else _Leaf(column, field, cells.take(owners))
            for column, field, cells in leaves
            if not _is_list(field) or pc.list_value_length(cells).fill_null(0).equals(lengths)
        )
    return [leaf for leaf in leaves if not pa.types.is_nested(leaf.field.type)]


def _opened(leaves: Iterable[_Leaf]) -> list[_Leaf]:
    opened = []
    for column, field, cells in leaves:
        if pa.types.is_struct(field.type):
            inner = zip(field.type, cells.flatten(), strict=True)
            opened += _opened(_Leaf(column, *each) for each in inner)
        else:
            opened.append(_Leaf(column, field, cells))
    return opened


def _is_list(field: pa.Field) -> bool:
    return isinstance(field.type, pa.ListType | pa.LargeListType | pa.FixedSizeListType) and (
        not pa.types.is_map(field.type)
    )


def _lists_latitudes(
    field: pa.Field, lat: str | None, listed: bool = False, depth: int = 0
) -> bool:
    check_depth(depth)
    if _is_list(field):
        return _lists_latitudes(field.with_type(field.type.value_type), lat, True, depth + 1)
    if pa.types.is_struct(field.type):
        return any(_lists_latitudes(each, lat, listed, depth + 1) for each in field.type)
    return listed and (field.name == lat or bool(names.every([Column(-1, field.name)], "lat")))
