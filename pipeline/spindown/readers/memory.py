"""Drifters that are already in memory, read by the same rules as a file."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import cftime
import pandas as pd
import pyarrow as pa
import xarray as xr

from spindown.readers.cf.dataset import tables_of
from spindown.readers.cf.values import decoded
from spindown.readers.checks import checked_tracks
from spindown.readers.columns.cells import arrow, sample_of
from spindown.readers.columns.interpret import interpret
from spindown.readers.columns.table import SAMPLE_ROWS, Batch, Column, Table
from spindown.readers.errors import errors_named
from spindown.settings.reading import ReadSettings
from spindown.tracks.track import Track

_UNNAMED = "drifter"


def read_frame(frame: pd.DataFrame, settings: ReadSettings) -> Iterator[Track]:
    """Yield the drifters of a table with a row for each fix. Its index may hold times or ids.

    Without an id, the rows are one drifter, called "drifter".
    """
    with errors_named("the DataFrame", pa.ArrowException):
        yield from checked_tracks("the DataFrame", [interpret(frame_table(frame), settings)])


def frame_table(frame: pd.DataFrame) -> Table:
    """Return a DataFrame's columns, and the levels of its index, as a table."""
    series: list[tuple[str, pd.Series | pd.Index]] = [(str(k), v) for k, v in frame.items()]
    for number, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(number)
        unnamed = "time" if isinstance(level, pd.DatetimeIndex) else "index"
        series.append((unnamed if name is None else str(name), level))

    def cells(place: int, rows: int | None = None) -> pa.Array:
        return arrow(series[place][1].array[:rows])

    def batches(wanted: Sequence[Column]) -> Iterator[Batch]:
        yield {column: cells(column.place) for column in wanted}

    columns = [
        Column(place, name, sample=sample_of(cells(place, SAMPLE_ROWS)))
        for place, (name, _) in enumerate(series)
    ]
    return Table(_UNNAMED, columns, batches)


def read_dataset(dataset: xr.Dataset, settings: ReadSettings) -> Iterator[Track]:
    """Yield the drifters of a dataset in any of CF's layouts, such as CloudDrift's or TrajAn's.

    It may be decoded or not, and backed by dask. Besides the track itself, these are read:
    `gap`, `position_error` (m), `drogue_lost_date` with `end_date`, `drogue_status` (1 is
    attached), `location_type` (0 or "Argos", 1 or "GPS"), and `true_damping_timescale` (days).
    """
    with errors_named("the Dataset", KeyError, RuntimeError, ValueError):
        tables = dataset_tables(dataset, settings)
        yield from checked_tracks("the Dataset", (interpret(each, settings) for each in tables))


def dataset_tables(dataset: xr.Dataset, settings: ReadSettings) -> Iterator[Table]:
    """Yield a dataset's trajectories as tables, a group at a time."""
    name = Path(dataset.encoding.get("source") or _UNNAMED).stem
    model_dates = {
        key: _as_numbers(variable, dataset)
        for key, variable in dataset.variables.items()
        if _holds_model_dates(variable)
    }
    yield from tables_of(decoded(dataset.assign(model_dates)), name, settings)


def _as_numbers(dates: xr.Variable, dataset: xr.Dataset) -> xr.Variable:
    """Encode a model's dates again. xarray has turned the padding into the units' origin."""
    numbers = xr.coders.CFDatetimeCoder().encode(dates.to_base_variable().compute())
    is_real = numbers != 0
    for other in dataset.variables.values():
        if set(other.dims) >= set(dates.dims) and other.dtype.kind == "f":
            is_real = is_real | other.notnull().any(set(other.dims) - set(dates.dims))
    return xr.Variable(dates.dims, numbers.where(is_real).values, numbers.attrs)


def _holds_model_dates(variable: xr.Variable) -> bool:
    if variable.dtype != object or not variable.size:
        return False
    return isinstance(variable[(0,) * variable.ndim].values.item(), cftime.datetime)
