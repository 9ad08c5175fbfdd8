"""NOAA's text files: the 6-hourly `buoydata_*.dat[.gz]`."""

import io
import logging
import zlib
from collections.abc import Iterator
from csv import QUOTE_NONE
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from spindown.arrays import Booleans, Floats
from spindown.earth.sphere import wrap_longitude
from spindown.errors import UnreadableError
from spindown.readers.gdp.directory import UNLISTED, DirectoryRow, parse_directory
from spindown.readers.gdp.lines import blocks_of_lines
from spindown.readers.gdp.values import MOST_ROWS, blank_fills, gdp_track
from spindown.readers.paths import directory_files
from spindown.tracks.track import Track

log = logging.getLogger(__name__)

# The three variances that end each row are not read. `speed` shows that `vn` is not cut short.
_COLUMNS = ("id", "month", "day", "year", "lat", "lon", "temperature", "ve", "vn", "speed")
_MOST_ROWS = MOST_ROWS // 6
_READ_ERRORS = (OSError, EOFError, ValueError, OverflowError, zlib.error)


def read_buoydata(path: Path) -> Iterator[Track]:
    """Stream the drifters of a 6-hourly text file, with drogue dates from the directory beside it.

    Each run of rows with one id is a track. Malformed rows are dropped and counted.
    """
    directory = _read_directories(path)
    unlisted = 0
    try:
        for rows in _runs_of_one_id(path):
            track = _track(rows, directory)
            unlisted += track.id not in directory
            yield track
    except _READ_ERRORS as error:
        raise UnreadableError(f"{path}: not a whole 6-hourly text file ({error})") from error
    if unlisted:
        log.warning(
            "%s: no dirfl_*.dat beside it lists %d of its drifters, so their drogues are unknown.",
            path,
            unlisted,
        )


def _read_directories(buoydata: Path) -> dict[str, DirectoryRow]:
    directory: dict[str, DirectoryRow] = {}
    for path in directory_files(buoydata):
        try:
            for lines in blocks_of_lines(path):
                directory |= parse_directory(line.decode("latin-1") for line in lines)
        except _READ_ERRORS as error:
            raise UnreadableError(f"{path}: not a whole directory file ({error})") from error
    return directory


def _runs_of_one_id(path: Path) -> Iterator[Floats]:
    """Yield blocks of rows. A malformed row stays with the drifter before it."""
    run = np.empty((0, len(_COLUMNS)))
    for block in _blocks(path):
        rows = np.concatenate([run, block])
        valid = np.flatnonzero(_is_valid(rows))
        starts = valid[1:][np.diff(rows[valid, 0]) != 0]
        *finished, run = np.split(rows, starts)
        yield from finished
        if len(run) > _MOST_ROWS:
            raise ValueError(f"one drifter has over {_MOST_ROWS:,} rows")
    if not _is_valid(run).any():
        raise ValueError("no row has an id, a date and the other columns")
    yield run


def _blocks(path: Path) -> Iterator[Floats]:
    # pandas refuses a block in which no row has all the columns, so each starts with one that has.
    full_row = b"0 " * len(_COLUMNS)
    for lines in blocks_of_lines(path):
        table = pd.read_csv(
            io.BytesIO(b"\n".join([full_row, *lines])),
            sep=r"\s+",
            header=None,
            names=_COLUMNS,
            usecols=range(len(_COLUMNS)),
            low_memory=False,
            quoting=QUOTE_NONE,
            encoding="latin-1",
        )
        yield table.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=np.float64)[1:]


def _is_valid(rows: Floats) -> Booleans:
    _, month, day, year = rows[:, :4].T
    dated = (month >= 1) & (month <= 12) & (day >= 1) & (day < 32) & (year > 1900) & (year < 2200)
    return dated & np.isfinite(rows).all(axis=1)


def _track(rows: Floats, directory: dict[str, DirectoryRow]) -> Track:
    valid = _is_valid(rows)
    ids, month, day, year, lat, lon, _, ve, vn, _ = rows[valid].T
    months = (12 * (year - 1970) + month - 1).astype(np.int64).astype("datetime64[M]")
    series = {
        "time": months.astype("datetime64[s]").astype(np.int64) + np.round((day - 1) * 86400),
        "lat": lat,
        "lon": wrap_longitude(blank_fills(lon)),
        "ve": blank_fills(ve) / 100,
        "vn": blank_fills(vn) / 100,
    }
    id = f"{ids[0]:.0f}"
    listed = directory.get(id, UNLISTED)
    track = gdp_track(id, series, listed.drogue_lost_date, listed.end)
    return track if valid.all() else replace(track, dropped={"malformed": int((~valid).sum())})
