"""Any numbers that a table gives along drifters' tracks, such as the wind or the ice cover."""

from collections.abc import Iterable, Set
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr
from numpy.typing import NDArray

from spindown.arrays import Floats
from spindown.errors import UnreadableError
from spindown.readers import cf
from spindown.readers.cf.values import open_dataset
from spindown.readers.columns import drifters, names
from spindown.readers.columns.calendars import in_real_calendar
from spindown.readers.columns.cells import Labels, UnparsedCells, numbers, sample_of
from spindown.readers.columns.table import SAMPLE_ROWS, Column, Table
from spindown.readers.columns.times import Times
from spindown.readers.errors import errors_named
from spindown.readers.memory import dataset_tables, frame_table
from spindown.readers.tables import open_tables
from spindown.settings.reading import ReadSettings
from spindown.settings.selection import plain_id

_NUMBER = r"(?i)[-+]?([\d.,]+(e[-+]?\d+)?|inf)|true|false"
_STAND_IN = {"standard_name": "latitude", "is_stand_in": True}


class Measurements(NamedTuple):
    """A table's rows.

    Attributes
    ----------
    ids, drifter
        The drifters, and each row's place among them.
    time
        Seconds since 1970 UTC, or NaN.
    values
        Every other column of numbers, with NaN where one is missing.
    """

    ids: list[str]
    drifter: NDArray[np.int32]
    time: Floats
    values: dict[Column, Floats]


def read_measurements(
    source: Path | pd.DataFrame | xr.Dataset, settings: ReadSettings, wanted: Set[str]
) -> list[Measurements]:
    """Read ids and times by the rules for fixes, and all other numbers. No position is needed.

    If several columns could be the id, that one serves which has most of the `wanted` ids.
    """
    with ExitStack() as stack:
        tables: Iterable[Table]
        if isinstance(source, Path) and source.suffix.lower() not in cf.SUFFIXES:
            tables = stack.enter_context(open_tables(source, settings))
        else:
            name = source if isinstance(source, Path) else f"the {type(source).__name__}"
            stack.enter_context(errors_named(name, pa.ArrowException, KeyError, ValueError))
            if isinstance(source, pd.DataFrame):
                tables = [frame_table(source)]
            else:
                if isinstance(source, Path):
                    source = stack.enter_context(open_dataset(source))
                tables = dataset_tables(_with_latitude(source, settings), settings)
        return [_measurements(table, settings, wanted) for table in tables]


def _with_latitude(dataset: xr.Dataset, settings: ReadSettings) -> xr.Dataset:
    """Give a stand-in to a Dataset that has no latitude, since its shape tells the layout."""
    variables = dataset.variables
    columns = [Column(0, str(name), attributes=one.attrs) for name, one in variables.items()]
    if settings.columns.lat or names.every(columns, "lat") or not variables:
        return dataset
    largest = max(variables.values(), key=lambda one: one.size)
    return dataset.assign(latitude=(largest.dims, np.zeros(largest.shape, np.int8), _STAND_IN))


def _measurements(table: Table, settings: ReadSettings, wanted: Set[str]) -> Measurements:
    times = Times.find(table, settings)
    if times is None:
        raise UnreadableError(
            f"none of the columns {names.listed(table.columns)} is known as the time. "
            "Name it in read.columns.time"
        )
    labels = {one: Labels() for one in drifters.id_columns(table.columns, settings.columns.id)}
    keys = [*times.columns, *labels]
    others = [one for one in table.columns if one not in keys and _may_hold_numbers(one)]
    batches: dict[Column, list[Floats]] = {column: [] for column in others}
    unparsed = {column: UnparsedCells(column) for column in others}
    for batch in table.batches([*keys, *others]):
        times.add(batch)
        for column, cells in labels.items():
            cells.add(batch[column])
        for column in list(batches):
            # A column that begins empty is judged by its first values, wherever they come.
            if not column.sample and not _holds_numbers(column, batch[column].drop_null()):
                del batches[column]
                continue
            batches[column].append(numbers(batch[column]))
            unparsed[column].add(batch[column], batches[column][-1])
    for column in batches:
        unparsed[column].check("numbers", "Correct them, or leave the column out")

    time = times.seconds()
    ids, drifter = [table.name], np.zeros(time.size, np.int32)
    if labels:
        chosen = max(labels.values(), key=lambda one: len(wanted & set(_spelt(one))))
        ids, drifter = _spelt(chosen), chosen.rows()
    values = {column: np.concatenate(parts) for column, parts in batches.items()}
    return Measurements(ids, drifter, in_real_calendar(time, drifter, times.calendar), values)


def _spelt(labels: Labels) -> list[str]:
    """Return the ids as the segments have them, with "" for that of the rows that have none."""
    ids = [plain_id(label) for label in labels.codes]
    whole = iter(drifters.as_whole_numbers([id for id in ids if id]))
    return [next(whole) if id else "" for id in ids]


def _may_hold_numbers(column: Column) -> bool:
    is_ours = column.name == "index" or "is_stand_in" in column.attributes
    return not is_ours and (not column.sample or column.mostly(_NUMBER))


def _holds_numbers(column: Column, cells: pa.Array) -> bool:
    """Tell whether the cells are numbers, or are all empty."""
    return not pa.types.is_nested(cells.type) and _may_hold_numbers(
        replace(column, sample=sample_of(cells)[:SAMPLE_ROWS])
    )
