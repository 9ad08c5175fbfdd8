"""What a file format hands over to be understood: headings, and cells in batches."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa

from spindown.errors import UnreadableError

SAMPLE_ROWS = 200
GUESSED_CODE_PAGE = "not Unicode; read as Windows-1252 (read.encoding names another)"


@dataclass(frozen=True, eq=False)
class Column:
    """A table's column, or a NetCDF variable.

    Attributes
    ----------
    place
        Its number in the file, from 0.
    units
        As declared outside the name: in a row of units, or an attribute.
    sample
        Its first few values that are not empty, as text.
    """

    place: int
    name: str
    units: str = ""
    sample: Sequence[str] = ()
    attributes: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"column {self.name!r}"

    def mostly(self, pattern: str) -> bool:
        """Say whether most of the sample fits a regular expression."""
        fitting = sum(bool(re.fullmatch(pattern, cell[:100])) for cell in self.sample)
        return 2 * fitting > len(self.sample)


Batch = Mapping[Column, pa.Array]


@dataclass(frozen=True)
class Table:
    """Rows that hold whole drifters.

    Attributes
    ----------
    name
        The drifter's id if no column gives one.
    batches
        Yields the cells of the columns asked for.
    notes
        What was found out about the file, by topic. Reading the batches may add to it.
    dropped
        Rows that the batches leave out, by reason.
    declares_ids
        The file lists its drifters, so each counts even if it has no rows.
    """

    name: str
    columns: Sequence[Column]
    batches: Callable[[Sequence[Column]], Iterator[Batch]]
    notes: dict[str, str] = field(default_factory=dict)
    dropped: Counter[str] = field(default_factory=Counter)
    declares_ids: bool = False


@contextmanager
def errors_named(path: Path, *faults: type[Exception]) -> Iterator[None]:
    """Put the file's name on any complaint about it, and on the libraries' own `faults`."""
    faults = (OSError, *faults)
    try:
        yield
    except UnreadableError as error:
        raise UnreadableError(f"{path}: {error}") from error
    except faults as error:
        cause = getattr(error, "strerror", None) or error
        raise UnreadableError(f"{path}: cannot be read: {cause}") from error
