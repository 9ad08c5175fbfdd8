"""The archive's directory files, `dirfl_*.dat`: one row of dates for each drifter."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from spindown.readers.gdp.values import DROGUE_UNKNOWN

_DATE = r"([0-9]{4}/[0-9]{2}/[0-9]{2} +[0-9]{2}:[0-9]{2})"
_DIRECTORY_ROW = re.compile(
    rf"\s*([0-9]+)\s.*?{_DATE}\s+\S+\s+\S+\s+{_DATE}\s+\S+\s+\S+\s+{_DATE}\s+(\S+)\s*"
)


@dataclass(frozen=True)
class DirectoryRow:
    """A drifter's row of the directory. Dates are seconds since 1970, NaN where none is given."""

    start: float
    end: float
    drogue_lost_date: float
    alive: bool


UNLISTED = DirectoryRow(math.nan, math.nan, DROGUE_UNKNOWN, alive=False)


def parse_directory(lines: Iterable[str]) -> dict[str, DirectoryRow]:
    """Return the well-formed rows of a directory file, by id."""
    directory = {}
    for row in filter(None, map(_DIRECTORY_ROW.fullmatch, lines)):
        try:
            start, end, lost = map(_seconds, row.group(2, 3, 4))
        except ValueError:
            continue
        directory[row[1]] = DirectoryRow(start, end, lost, alive=row[5] == "0")
    return directory


def _seconds(date: str) -> float:
    year, month, day, hour, minute = map(int, re.split(r"\D+", date))
    if year == 0:
        return math.nan
    return datetime(year, month, day, tzinfo=UTC).timestamp() + 3600 * hour + 60 * minute
