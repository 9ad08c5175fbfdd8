"""The flat tables, `segments.csv` and `atlas.csv`. Arrow writes them far faster than pandas."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

_ROWS_AT_ONCE = 2**13


def write_csv(columns: Mapping[str, np.ndarray], path: Path) -> None:
    """Write columns of numbers or text, with an empty cell for NaN."""
    types = {
        name: pa.string() if values.dtype.kind in "OU" else pa.from_numpy_dtype(values.dtype)
        for name, values in columns.items()
    }
    schema, size = pa.schema(types), max(map(len, columns.values()))
    with pyarrow.csv.CSVWriter(path, schema) as writer:
        for first in range(0, size, _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            batch = [pa.array(columns[name][rows], types[name], from_pandas=True) for name in types]
            writer.write(pa.record_batch(batch, schema))
