"""Files whose fixes make a table, with one drifter or many.

Each format has a decoder here: a module with `tables(path, name, settings)`, which yields
`Table`s, and `FAULTS`, the errors of its library. Decoders, and Arrow with them, are imported
late, so that a job which reads no table starts quickly.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from spindown.errors import UnreadableError
from spindown.readers.checks import checked_tracks
from spindown.readers.errors import NoFixesError, errors_named
from spindown.readers.tables import decoding
from spindown.readers.warnings import warn
from spindown.settings.reading import ReadSettings
from spindown.tracks.track import Track

if TYPE_CHECKING:
    from spindown.readers.columns.rows import Rows
    from spindown.readers.columns.table import Table

_SHOWN = 3
_TEXT = (".csv", ".csvp", ".tsv", ".tab", ".txt")
# A file with one of these suffixes and no fixes is a fault. Any other may be about something else.
_ALWAYS_FIXES = (*_TEXT, ".parquet", ".pq")
SUFFIXES = (
    *_ALWAYS_FIXES,
    *(".xlsx", ".xlsm", ".xls", ".mat", ".json", ".jsonl", ".geojson"),
    *(".kml", ".kmz", ".gpx", ".drf"),
)

# Each decoder, and a pattern for the file's suffix followed by a line end and its first characters.
_DECODERS = {
    "parquet": r".*\nPAR1",
    "matlab": r"\.mat\n|.*\nMATLAB \d\.\d MAT",
    "markup": r"\.km[lz]\n|\.gpx\n|.*\n\s*<(?s:.*)(?<=<)(\w+:)?(kml|gpx)\b",
    "excel": r".*\n(PK\x03\x04|\xd0\xcf\x11\xe0)",
    "json": r'\.(geo)?jsonl?\n|.*\n\s*(\{\s*"|\[\s*[\[{])',
    "ios": r"(?s:.{0,100})[\r\n]\*IOS HEADER",
    "text": "",
}
_NEVER_DATA = re.compile(r"~\$.*|.*(~|\.(bak|orig|old|tmp|part|partial|swp))")


def is_table(path: Path) -> bool:
    """Tell whether a file may hold a table: by its suffix, or else by its first lines."""
    if _NEVER_DATA.fullmatch(path.name.lower()):
        return False
    if _name_and_suffix(path)[1] in SUFFIXES:
        return True
    from spindown.readers.tables import text

    try:
        return path.is_file() and (_decoder(path) in ("parquet", "ios") or text.has_rows(path))
    except (UnreadableError, OSError, *decoding.FAULTS, *text.FAULTS):
        return False


def read_table(
    path: Path, settings: ReadSettings, notes: dict[str, str] | None = None
) -> Iterator[Track]:
    """Yield each drifter of each of a file's tables, in order of id. Add to `notes` how."""
    return checked_tracks(path, _interpreted(Path(path), settings), notes)


@contextmanager
def open_tables(path: Path, settings: ReadSettings) -> Iterator[Iterator["Table"]]:
    """Give a file's tables. A failure to decode them within the block names the file."""
    with errors_named(path, *decoding.FAULTS):
        decoder = import_module(f"{__name__}.{_decoder(path)}")
    with errors_named(path, *decoding.FAULTS, *decoder.FAULTS):
        yield decoder.tables(path, _name_and_suffix(path)[0], settings)


def _interpreted(path: Path, settings: ReadSettings) -> Iterator["Rows"]:
    """Read a file's tables, or raise `UnreadableError` with the file's name and the cause.

    Of several tables, such as a workbook's sheets, those without fixes are passed over.
    """
    from spindown.readers.columns.interpret import interpret

    passed_over, found = [], False
    with open_tables(path, settings) as tables:
        for table in tables:
            try:
                with errors_named(table.part):
                    rows = interpret(table, settings)
            except NoFixesError as error:
                passed_over.append(str(error))
            else:
                found = True
                yield rows
        if not found:
            error_type = (
                UnreadableError if _name_and_suffix(path)[1] in _ALWAYS_FIXES else NoFixesError
            )
            raise error_type("; ".join(passed_over[:_SHOWN]) or "it holds no table")
    if passed_over:
        more = f"; and {len(passed_over) - _SHOWN:,} more" * (len(passed_over) > _SHOWN)
        warn(path, "passed over", f"passed over {'; '.join(passed_over[:_SHOWN])}{more}.")


def _name_and_suffix(path: Path) -> tuple[str, str]:
    plain = Path(re.sub(r"(?i)(?<=.)\.gz$", "", path.name))
    return (plain.name, "") if plain.suffix[1:].isdecimal() else (plain.stem, plain.suffix.lower())


def _decoder(path: Path) -> str:
    start = f"{_name_and_suffix(path)[1]}\n{decoding.first_characters(path)}"
    return next(name for name, pattern in _DECODERS.items() if re.match(pattern, start))
