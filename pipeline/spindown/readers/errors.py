"""What the readers refuse, and how they say so."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spindown.errors import UnreadableError

LARGEST_DOCUMENT = 100e6  # bytes of JSON or XML, which are held whole in memory
LARGEST_BINARY = 1e9  # bytes of a workbook or a MATLAB file, once decompressed
DEEPEST = 32
GUESSED_CODE_PAGE = "not Unicode; read as Windows-1252 (read.encoding names another)"

_MOST_EXPANSION = 200  # Deflate reaches about 1,000, on a run of one byte.
_ALWAYS_ALLOWED = 20e6


class NoFixesError(UnreadableError):
    """Nothing in a file is known as a time and a position: it may not be about drifters at all."""


@contextmanager
def errors_named(source: Path | str, *faults: type[Exception]) -> Iterator[None]:
    """Put the source's name on any complaint about it, and on the libraries' own `faults`.

    Without a name, errors pass as they are.
    """
    faults = (OSError, MemoryError, *faults) if source else ()
    try:
        yield
    except UnreadableError as error:
        raise type(error)(f"{source}: {error}" if source else str(error)) from error
    except faults as error:
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        raise UnreadableError(f"{source}: cannot be read: {cause}") from error


def check_rows(rows: int, max_rows: int, what: str = "rows") -> None:
    if rows > max_rows:
        raise UnreadableError(
            f"there are more than {max_rows:,} {what}. Split the file into a folder of smaller "
            "ones, or raise read.max_rows"
        )


def check_size(expanded: int, stored: int, largest: float = math.inf) -> None:
    """Refuse a file of `stored` bytes that expands as no real data do, or to beyond `largest`."""
    if expanded > max(_ALWAYS_ALLOWED, _MOST_EXPANSION * stored):
        raise UnreadableError(
            f"it expands to more than {_MOST_EXPANSION} times its size, as drifters' data do not. "
            "If it is sound, unpack it, or save its fixes as CSV"
        )
    if expanded > largest:
        raise UnreadableError(
            f"it holds more than {largest / 1e6:,.0f} MB, the limit for its format. Split it into "
            "a folder of smaller files, or save it as CSV, Parquet or NetCDF"
        )


def check_depth(depth: int) -> None:
    if depth > DEEPEST:
        raise UnreadableError(f"it is nested more than {DEEPEST} levels deep")
