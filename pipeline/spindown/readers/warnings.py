"""Warnings about what is read. Each kind is given once, however many files or drifters earn it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

log = logging.getLogger(__name__)

_SHOWN = 5

# By kind, the first text for each subject.
_gathered: ContextVar[dict[str, dict[str, str]] | None] = ContextVar("warnings", default=None)


def warn(subject: Path | str, kind: str, text: str) -> None:
    """Warn of a file or a drifter: at once, or else when `each_warning_once` ends."""
    if (gathered := _gathered.get()) is None:
        log.warning("WARNING: %s%s", f"{subject}: " if subject else "", text)
    else:
        gathered.setdefault(kind, {}).setdefault(str(subject), text)


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Hold warnings back. Then give the first of each kind, with the names of the others."""
    if _gathered.get() is not None:
        yield
        return
    gathered: dict[str, dict[str, str]] = {}
    token = _gathered.set(gathered)
    try:
        yield
    finally:
        _gathered.reset(token)
        for kind, texts in gathered.items():
            first, *others = texts
            names = ", ".join(Path(name).name for name in others[:_SHOWN])
            more = f" and {len(others) - _SHOWN:,} more" * (len(others) > _SHOWN)
            warn(first, kind, texts[first] + f" Likewise {names}{more}." * bool(others))
