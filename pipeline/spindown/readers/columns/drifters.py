"""Telling a file's drifters apart."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spindown.earth.sphere import distance
from spindown.errors import UnreadableError
from spindown.readers.columns import names
from spindown.readers.columns.table import Column
from spindown.tracks.track import Track

_ROUNDED = re.compile(r"\d[.,]\d{1,9}E\+\d\d", re.IGNORECASE)
# What a text in some other code page turns into when it is read as Windows-1252.
_GARBLED = re.compile(r"[^ -~À-ÿ°–’]|[À-ÿ]{3}|[a-z][À-Þ]")
_FEWEST_ROWS_FOR_A_PATTERN = 20
_NEIGHBOURS = 12


def id_column(columns: Sequence[Column], setting: str | None) -> Column | None:
    """Return the column that names the drifter, passing over one that numbers the rows."""
    if setting is not None:
        return names.find(columns, "id", setting)
    declared = [each for each in columns if each.attributes.get("cf_role") == "trajectory_id"]
    found = names.every(columns, "id")
    return next(iter(declared + [c for c in found if c.sample and not _counts_rows(c)]), None)


def as_whole_numbers(ids: list[str]) -> list[str]:
    """Undo what a table of floating-point numbers does to ids: 44000.0 is drifter 44000."""
    whole = [re.fullmatch(r"(\d+)[.,]0", name) for name in ids]
    return [each[1] for each in whole if each] if all(whole) else ids


def check_ids(column: Column, ids: Sequence[str], rows: int, code_page_is_a_guess: bool) -> None:
    """Refuse ids that would merge drifters, split them or misspell them."""
    if len(ids) > max(1000, rows / 2):
        raise UnreadableError(
            f"{column} has {len(ids):,} different values in {rows:,} rows, so it does not name "
            'drifters. Name the right one in read.columns.id, or set that to "" if there is none'
        )
    for name in ids:
        if _ROUNDED.fullmatch(name):
            raise UnreadableError(
                f"{column}: a spreadsheet has rounded ids such as {name}, so different drifters "
                "may share one. Export them as text, or name another column in read.columns.id"
            )
        if code_page_is_a_guess and _GARBLED.search(name):
            raise UnreadableError(
                f"{column}: the id {name!r} is in an unknown code page. Set read.encoding"
            )


def check_is_one_drifter(track: Track, columns: Sequence[Column]) -> None:
    """Refuse rows without ids that hop between tracks: the next is far, yet a later one is near."""
    rows = np.flatnonzero(np.isfinite(track.time + track.lat + track.lon))
    if rows.size < _FEWEST_ROWS_FOR_A_PATTERN:
        return
    rows = rows[np.argsort(track.time[rows], kind="stable")]
    places = np.unique(np.linspace(0, rows.size - _NEIGHBOURS - 1, 2000).astype(int))
    here, later = rows[places], rows[places + np.arange(1, _NEIGHBOURS + 1)[:, None]]
    metres = distance(track.lat[here], track.lon[here], track.lat[later], track.lon[later])
    nearest = np.where(metres > 0, metres, np.inf)[1:].min(axis=0)
    if np.mean(metres[0] > np.maximum(5 * nearest, 200)) > 0.3:
        raise UnreadableError(
            "the positions hop between several drifters, but none of the columns "
            f"{names.listed(columns)} is known as an id. Name it in read.columns.id, or set that "
            'to "" if this is a single drifter'
        )


def axis_of_time(time: NDArray[Any], default: int) -> int:
    """Return the axis of a matrix of times along which they rise more often."""
    earlier, later = (time[:-1], time[:, :-1]), (time[1:], time[:, 1:])
    rises = [np.sum(b > a) / max(np.sum(b == b), 1) for a, b in zip(earlier, later, strict=True)]
    return int(np.argmax(rises)) if abs(rises[0] - rises[1]) > 0.2 else default


def _counts_rows(column: Column) -> bool:
    if len(column.sample) < 5 or not all(cell.isdecimal() for cell in column.sample):
        return False
    return len(set(column.sample)) == len(column.sample) and (
        np.median(abs(np.diff(np.array(column.sample, float)))) == 1
    )
