"""Telling a file's drifters apart."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spindown.arrays import Booleans, Floats
from spindown.earth.sphere import distance
from spindown.errors import UnreadableError
from spindown.readers.columns import names
from spindown.readers.columns.cells import Labels
from spindown.readers.columns.rows import Rows
from spindown.readers.columns.table import Column, Table
from spindown.readers.errors import GUESSED_CODE_PAGE
from spindown.settings.selection import plain_id
from spindown.tracks.identity import blocks, is_tangled, located_rows
from spindown.tracks.track import Track
from spindown.units import DAY

_ROUNDED = re.compile(r"\d[.,]\d{1,9}E\+\d\d", re.IGNORECASE)
# What a text in some other code page turns into when it is read as Windows-1252.
_GARBLED = re.compile(r"[^ -~À-ÿ°–’]|[À-ÿ]{3}|[a-z][À-Þ]")
_FEWEST_ROWS_FOR_A_PATTERN = 20
_NEIGHBOURS = 12
_MOST_ID_COLUMNS = 4
_TOLERATED_SHARE = 0.1  # of the rows, without an id or under one that several drifters share
_SHORTEST_BLOCK = 10  # rows, on average
_ERROR, _FASTEST = 2000.0, 3.5  # m and m/s: what may lie between one drifter's fixes

NUMBERED = "(the file's name, numbered)"
_NO_ID, _SHARED_ID = "no id", "several drifters under one id"


def id_columns(columns: Sequence[Column], setting: str | None) -> list[Column]:
    """Return the columns that may name the drifter, the likeliest first. None numbers the rows."""
    if setting is not None:
        return [column] if (column := names.find(columns, "id", setting)) else []
    if declared := [c for c in columns if c.attributes.get("cf_role") == "trajectory_id"]:
        return declared[:1]
    found = [c for c in names.every(columns, "id") if c.sample and not _counts_rows(c)]
    return (found[:1] + [c for c in found[1:] if _repeats(c)])[:_MOST_ID_COLUMNS]


def rows_by_id(
    table: Table, ids: Mapping[Column, Labels], time: Floats, lat: Floats, lon: Floats
) -> Rows:
    """Give each row to a drifter, by the first of the columns `ids` that tells them all apart.

    If none does, the first serves, and the tracks that share an id are told apart by their order.
    """
    columns: list[Column | None] = [*ids] or [None]
    tried = []
    for column in columns:
        try:
            rows = _labelled(table, column, ids[column] if column else None, time, lat, lon)
        except UnreadableError:
            if column is columns[0]:
                raise
            continue
        members = enumerate(rows.by_drifter())
        tangled = [place for place, own in members if is_tangled(rows.positions(own))]
        tried.append((rows, column, tangled))
        if not tangled and rows.dropped[_NO_ID] <= _TOLERATED_SHARE * time.size:
            tried = tried[-1:]
            break
    rows, column, tangled = tried[0]
    if column:
        table.notes["id"] = repr(column.name)
    table.notes.setdefault("id", "no column; the file's name serves")
    if column is None or column.name == NUMBERED:
        numbers = {id: id.removeprefix(table.name).removeprefix("-") for id in rows.ids}
        rows.places = {} if table.gives_name and not column else numbers
    if 2 * rows.dropped[_NO_ID] > time.size and not table.declares_ids:
        raise UnreadableError(
            f"{column} is empty in {rows.dropped[_NO_ID]:,} of {time.size:,} rows, and the tracks "
            "do not show whose they are. Fill it in, or name another in read.columns.id"
        )
    if tangled:
        _untangle(rows, tangled, column, table)
    return rows


def _labelled(
    table: Table,
    column: Column | None,
    labels: Labels | None,
    time: Floats,
    lat: Floats,
    lon: Floats,
) -> Rows:
    """Return the rows with the ids of one column, and count those that belong to no drifter.

    Rows with neither time nor position are footers and the like: they make no drifter.
    """
    empty = np.isnan(time) & np.isnan(lat + lon)
    if empty.all():
        empty = np.zeros_like(empty)
    places = {"": 0}
    spelt = map(plain_id, labels.codes if labels else [table.name])
    merged = [0 if id.lower() == "nan" else places.setdefault(id, len(places)) for id in spelt]
    codes = np.array(merged, np.int32)[labels.rows() if labels else np.zeros(time.size, np.int32)]
    if not table.declares_ids and np.sum((codes == 0) & ~empty) > _TOLERATED_SHARE * time.size:
        codes = _filled_in(codes, Track("", time, lat, lon))
    real = (np.bincount(codes[~empty], minlength=len(places)) > 0) | table.declares_ids
    real[0] = False
    ids = [id for id, is_real in zip(places, real, strict=True) if is_real]
    if not ids:
        raise UnreadableError(f"{column} is empty. Name another in read.columns.id")
    if column and not table.declares_ids:
        _check_ids(column, ids, codes.size, GUESSED_CODE_PAGE in table.notes.values())
    drifter = np.where(real, np.cumsum(real) - 1, len(ids)).astype(np.int32)[codes]
    drifter[empty] = len(ids)
    lost = {"no time and no position": int(empty.sum()), _NO_ID: int(np.sum((codes == 0) & ~empty))}
    dropped = table.dropped + Counter(lost)
    return Rows(as_whole_numbers(ids), drifter, time, lat, lon, dropped=dropped, notes=table.notes)


def _filled_in(codes: NDArray[np.int32], track: Track) -> NDArray[np.int32]:
    """Give rows without an id, of code 0, that of the unbroken track on which they lie.

    Where a file has one id, that goes for the rows after a hole or a wild fix too.
    """
    rows = located_rows(track)
    if not rows.size:
        return codes
    before, after = rows[:-1], rows[1:]
    seconds = track.time[after] - track.time[before]
    seconds *= 1 if np.sign(seconds).sum() >= 0 else -1
    metres = distance(track.lat[before], track.lon[before], track.lat[after], track.lon[after])
    linked: Booleans = seconds >= 0
    if np.unique(codes[codes > 0]).size > 1:
        linked &= (seconds <= DAY) & (metres <= _ERROR + _FASTEST * seconds)
    starts = np.flatnonzero(np.append(True, ~linked))
    highest = np.maximum.reduceat(codes[rows], starts)
    lowest = np.minimum.reduceat(np.where(codes[rows] > 0, codes[rows], codes.max()), starts)
    only = np.repeat(np.where(highest == lowest, highest, 0), np.diff(starts, append=rows.size))
    filled = codes.copy()
    filled[rows] = np.where(codes[rows] > 0, codes[rows], only)
    return filled


def _untangle(rows: Rows, tangled: Sequence[int], column: Column | None, table: Table) -> None:
    """Make a record of each block of rows in which the time runs on. Drop what has no blocks."""
    members, mixed = rows.by_drifter(), []
    rows.drifter[rows.drifter == len(rows.ids)] = -1
    for place in tangled:
        parts = [members[place][part] for part in blocks(rows.positions(members[place]))]
        is_shuffled = _SHORTEST_BLOCK * len(parts) > members[place].size
        if is_shuffled or any(is_tangled(rows.positions(part)) for part in parts):
            mixed.append(place)
            continue
        for part in parts[1:]:
            rows.drifter[part] = len(rows.ids)
            rows.ids.append(rows.ids[place])
    lost = np.isin(rows.drifter, mixed)
    rows.drifter[rows.drifter < 0] = len(rows.ids)
    if not mixed:
        return
    if column is None:
        raise _several_drifters(table.columns)
    text = (
        f"in {column}, {', '.join(rows.ids[place] for place in mixed[:5])} stands for several "
        "drifters that are adrift at once. Name a column that tells them apart in read.columns.id, "
        "or give each its own id"
    )
    if lost.mean() > _TOLERATED_SHARE:
        raise UnreadableError(text)
    rows.flag({_SHARED_ID: lost})
    rows.warnings["shared id in a table"] = f"{text}. Their {lost.sum():,} rows are dropped."


def as_whole_numbers(ids: list[str]) -> list[str]:
    """Undo what a table of floating-point numbers does to ids: 44000.0 is drifter 44000."""
    whole = [re.fullmatch(r"(\d+)[.,]0", name) for name in ids]
    return [each[1] for each in whole if each] if all(whole) else ids


def _check_ids(column: Column, ids: Sequence[str], rows: int, code_page_is_a_guess: bool) -> None:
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
        raise _several_drifters(columns, ', or set that to "" if this is a single drifter')


def _several_drifters(columns: Sequence[Column], alternative: str = "") -> UnreadableError:
    return UnreadableError(
        "the positions hop between several drifters, but none of the columns "
        f"{names.listed(columns)} is known as an id. Name it in read.columns.id{alternative}"
    )


def axis_of_time(time: NDArray[Any], default: int) -> int:
    """Return the axis of a matrix of times along which they rise more often."""
    earlier, later = (time[:-1], time[:, :-1]), (time[1:], time[:, 1:])
    rises = [np.sum(b > a) / max(np.sum(b == b), 1) for a, b in zip(earlier, later, strict=True)]
    return int(np.argmax(rises)) if abs(rises[0] - rises[1]) > 0.2 else default


def _repeats(column: Column) -> bool:
    return len(set(column.sample)) < len(column.sample)


def _counts_rows(column: Column) -> bool:
    if len(column.sample) < 5 or not all(cell.isdecimal() for cell in column.sample):
        return False
    return len(set(column.sample)) == len(column.sample) and (
        np.median(abs(np.diff(np.array(column.sample, float)))) == 1
    )
