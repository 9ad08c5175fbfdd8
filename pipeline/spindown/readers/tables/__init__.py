"""Tables of fixes, with one drifter or many: delimited text, compressed or not, and Parquet."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from spindown.settings.reading import ReadSettings
from spindown.tracks.track import Track

if TYPE_CHECKING:
    from spindown.readers.columns.rows import Rows

_TEXT = (".csv", ".csvp", ".tsv", ".tab", ".txt")
SUFFIXES = (*_TEXT, *(f"{suffix}.gz" for suffix in _TEXT), ".parquet", ".pq")


def read_table(path: Path, settings: ReadSettings) -> Iterator[Track]:
    """Yield each drifter of a table, in order of id."""
    yield from interpret_table(Path(path), settings).tracks()


def interpret_table(path: Path, settings: ReadSettings) -> "Rows":
    """Read a whole table, or raise `UnreadableError` with the file's name and the cause."""
    # Arrow is imported late, so that a job which only asks for SUFFIXES starts quickly.
    from spindown.readers.columns.interpret import interpret
    from spindown.readers.errors import errors_named
    from spindown.readers.tables import parquet, text

    suffix = next((each for each in SUFFIXES if path.name.lower().endswith(each)), path.suffix)
    name = path.name[: len(path.name) - len(suffix)] or path.name
    with errors_named(path, *text.FAULTS, *parquet.FAULTS):
        if parquet.is_parquet(path):
            return interpret(parquet.parquet_table(path, name), settings)
        return interpret(text.text_table(path, name, settings), settings)
