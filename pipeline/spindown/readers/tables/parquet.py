"""Parquet files, whose columns already have types."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from spindown.readers.columns.cells import sample_of
from spindown.readers.columns.table import SAMPLE_ROWS, Batch, Column, Table

FAULTS = (pa.ArrowException,)

_BATCH_ROWS = 250_000


def is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def parquet_table(path: Path, name: str) -> Table:
    from pyarrow.parquet import ParquetFile  # Slow to import, and text does without.

    with ParquetFile(path) as file:
        first = next(file.iter_batches(SAMPLE_ROWS), None)
        columns = [
            Column(
                place,
                field.name,
                units=(field.metadata or {}).get(b"units", b"").decode(errors="replace"),
                sample=sample_of(first[place]) if first else (),
            )
            for place, field in enumerate(file.schema_arrow)
            if not pa.types.is_nested(field.type)
        ]

    def batches(wanted: Sequence[Column]) -> Iterator[Batch]:
        with ParquetFile(path) as file:
            names = [column.name for column in wanted]
            for batch in file.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
                yield {column: _decoded(batch[column.name]) for column in wanted}

    return Table(name, columns, batches, {"format": "Parquet"})


def _decoded(cells: pa.Array) -> pa.Array:
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
