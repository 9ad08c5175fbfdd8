"""The tables that pass between stages: named arrays of equal length, in one `.npz` file."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from spindown.checksums import DamagedError, unreadable
from spindown.digest import digest
from spindown.files import written_aside

Columns = dict[str, np.ndarray]

# A zip file has a checksum for each member, but none for its list of members or for their shapes.
_CONTENTS = "_contents"


def write_columns(path: Path, columns: Columns) -> None:
    with written_aside(path) as aside, aside.open("wb") as file:
        np.savez(file, allow_pickle=False, **columns, **{_CONTENTS: _contents(columns)})


def read_columns(path: Path) -> Columns:
    """Return a table, or raise DamagedError."""
    try:
        with path.open("rb") as stream, np.load(stream) as file:
            columns = dict(file)
        if str(columns.pop(_CONTENTS)) == _contents(columns):
            return columns
    except OSError as error:
        raise unreadable(path, error) from error
    except MemoryError:
        raise
    except Exception as error:  # What a damaged zip file raises depends on the byte that was hit.
        raise DamagedError(path) from error
    raise DamagedError(path)


def read_columns_if_sound(path: Path) -> Columns | None:
    """Return an earlier run's table, or None if it is absent, damaged or of an earlier format."""
    try:
        return read_columns(path)
    except DamagedError:
        return None


def _contents(columns: Columns) -> str:
    return digest({name: [one.dtype.str, one.shape] for name, one in columns.items()})


def from_rows(rows: Sequence[Mapping[str, Any]]) -> Columns:
    """Return rows as a table. A table with no row has no column."""
    return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}


def stack(tables: Iterable[Columns]) -> Columns:
    """Return the rows of several tables, one table after another.

    The tables are emptied column by column, so that their rows are never in memory twice.
    """
    filled = [table for table in tables if any(map(len, table.values()))]
    names = list(filled[0]) if filled else []
    return {name: np.concatenate([table.pop(name) for table in filled]) for name in names}


def take(columns: Columns, rows: np.ndarray) -> Columns:
    """Return some rows, chosen by index or by mask."""
    return {name: values[rows] for name, values in columns.items()}
