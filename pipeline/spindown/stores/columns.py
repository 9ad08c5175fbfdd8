"""The tables that pass between stages: named arrays of equal length, in one `.npz` file."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from spindown.files import written_aside

Columns = dict[str, np.ndarray]


def write_columns(path: Path, columns: Columns) -> None:
    with written_aside(path) as aside, aside.open("wb") as file:
        np.savez(file, allow_pickle=False, **columns)


def read_columns(path: Path) -> Columns:
    with np.load(path) as file:
        return dict(file)


def read_stacked(paths: Iterable[Path]) -> Columns:
    """Return the rows of several tables, one table after another. Tables may be empty."""
    tables = [table for table in map(read_columns, paths) if table]
    names = tables[0] if tables else ()
    return {name: np.concatenate([table[name] for table in tables]) for name in names}


def take(columns: Columns, rows: np.ndarray) -> Columns:
    """Return some rows, chosen by index or by mask."""
    return {name: values[rows] for name, values in columns.items()}
