"""What the readers refuse, and how they say so."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spindown.errors import UnreadableError


class NoFixesError(UnreadableError):
    """Nothing in a file is known as a time and a position: it may not be about drifters at all."""


@contextmanager
def errors_named(source: Path | str, *faults: type[Exception]) -> Iterator[None]:
    """Put the source's name on any complaint about it, and on the libraries' own `faults`."""
    faults = (OSError, *faults)
    try:
        yield
    except UnreadableError as error:
        raise type(error)(f"{source}: {error}") from error
    except MemoryError as error:
        raise UnreadableError(f"{source}: it does not fit in memory. Split it") from error
    except faults as error:
        cause = getattr(error, "strerror", None) or error
        raise UnreadableError(f"{source}: cannot be read: {cause}") from error


def check_rows(rows: int, max_rows: int, what: str = "rows") -> None:
    if rows > max_rows:
        raise UnreadableError(
            f"there are more than {max_rows:,} {what}. Split the file into a folder of smaller "
            "ones, or raise read.max_rows"
        )
