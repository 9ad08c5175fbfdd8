"""What a file format hands over to be understood: headings, and cells in batches."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

SAMPLE_ROWS = 200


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
    gives_name
        The file itself calls its drifter `name`, which is otherwise made from the file's name.
    batches
        Yields the cells of the columns asked for.
    notes
        What was found out about the file, by topic. Reading the batches may add to it.
    dropped
        Rows that the batches leave out, by reason.
    declares_ids
        The file lists its drifters, so each counts even if it has no rows.
    remarks
        What is written above the rows, which may say how to read them.
    positioning
        What the file as a whole says of the system that located its drifters.
    part
        Where it is in a file that has several, such as a sheet's name.
    advice
        What to say if the time or the position is not found, in place of a list of the columns.
    """

    name: str
    columns: Sequence[Column]
    batches: Callable[[Sequence[Column]], Iterator[Batch]]
    notes: dict[str, str] = field(default_factory=dict)
    dropped: Counter[str] = field(default_factory=Counter)
    gives_name: bool = False
    declares_ids: bool = False
    remarks: str = ""
    positioning: str = ""
    part: str = ""
    advice: str = ""

    @classmethod
    def of(cls, name: str, cells: Batch, **details: Any) -> "Table":
        """Make a table of cells that are all at hand."""
        return cls(name, list(cells), lambda _: iter([cells]), **details)
