"""Whatever holds the user's drifters, as one track for each."""

import json
import logging
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from spindown import __version__
from spindown.api import ragged
from spindown.api.bars import progress_bar
from spindown.errors import SettingsError, SpindownError, UnreadableError
from spindown.readers.catalog import SetAside
from spindown.readers.formats import read_file
from spindown.readers.warnings import each_warning_once
from spindown.settings.download import REMOTE_SOURCES
from spindown.settings.reading import ReadSettings
from spindown.sources.files import choose_files
from spindown.sources.joining import join_by_id
from spindown.tracks.track import Track

log = logging.getLogger(__name__)

_Part: TypeAlias = str | os.PathLike[str] | pd.DataFrame | xr.Dataset
Drifters: TypeAlias = _Part | Iterable[_Part]

_NAMES_SHOWN = 3
_FAULTS_SHOWN = 10


@dataclass(frozen=True)
class Fleet:
    """Drifters as they were read.

    Attributes
    ----------
    source
        What to call them in messages and attributes.
    settings
        The sections of the settings by which they were read or simulated.
    faults
        The files that could not be read.
    """

    tracks: list[Track]
    source: str
    settings: dict[str, Any]
    faults: list[SetAside] = field(default_factory=list)

    def to_dataset(self) -> xr.Dataset:
        dataset = ragged.ragged_dataset(self.tracks)
        return dataset.assign_attrs(
            title="Simulated drifters" if "true_damping_timescale" in dataset else "Drifters",
            source=self.source,
            settings=json.dumps(self.settings, ensure_ascii=False),
            faults=json.dumps([asdict(fault) for fault in self.faults], ensure_ascii=False),
            featureType="trajectory",
            Conventions="CF-1.10",
            spindown_version=__version__,
        )


def read_fleet(drifters: Drifters, read: ReadSettings) -> Fleet:
    """Read every part of a source, and join the records that share an id."""
    is_one = isinstance(drifters, str | Mapping) or hasattr(drifters, "columns")
    given = list(drifters) if isinstance(drifters, Iterable) and not is_one else [drifters]
    if not given:
        raise SpindownError("The list of sources is empty.")
    with (
        each_warning_once(),
        progress_bar("Reading", len(given), "sources", shown=len(given) > 1) as bar,
    ):
        parts = []
        for one in given:
            parts.append(_read_part(one, read, alone=len(given) == 1))
            bar.update()
    names = list(dict.fromkeys(part.source for part in parts))
    source = ", ".join(names[:_NAMES_SHOWN])
    if len(names) > _NAMES_SHOWN:
        source += f" and {len(names) - _NAMES_SHOWN:,} more"
    tracks = join_by_id(track for part in parts for track in part.tracks)
    faults = [fault for part in parts for fault in part.faults]
    lines = "".join(f"\n  {f.name}: {f.reason}: {f.detail}" for f in faults[:_FAULTS_SHOWN])
    if not tracks:
        raise SpindownError(f"Nothing in {source} could be read:{lines or ' it holds no drifter'}")
    if faults:
        log.warning("WARNING: %d fault(s) leave the results incomplete:%s", len(faults), lines)
    return Fleet(tracks, source, parts[0].settings, faults)


def _has_been_read(drifters: object) -> bool:
    """Tell whether this is what `read_drifters` returns, or a part of it."""
    return (
        isinstance(drifters, xr.Dataset)
        and drifters.attrs.keys() >= {"source", "settings", "faults", "spindown_version"}
        and ragged.has_ragged_layout(drifters)
    )


def _read_part(part: object, read: ReadSettings, alone: bool) -> Fleet:
    settings = {"read": read.plain()}
    if isinstance(part, str | os.PathLike):
        return _read_path(os.fspath(part), read, alone)
    if (lazy := sys.modules.get("dask.dataframe")) and isinstance(part, lazy.DataFrame):
        part = part.compute()
    if not isinstance(part, pd.DataFrame | xr.Dataset):
        raise SpindownError(
            f"Drifters cannot be read from an object of type {type(part).__name__}. Give a path, "
            "a pandas DataFrame, an xarray Dataset, or a list of these."
        )
    if isinstance(part, xr.Dataset):
        _check_row_sizes(part)
        if _has_been_read(part):
            return _read_again(part, read)

    from spindown.readers.memory import read_dataset, read_frame  # Slow to import.

    if isinstance(part, pd.DataFrame):
        return Fleet(list(read_frame(part, read)), "the DataFrame", settings)
    return Fleet(list(read_dataset(part, read)), "the Dataset", settings)


def _read_path(path: str, read: ReadSettings, alone: bool) -> Fleet:
    if path in ("demo", *REMOTE_SOURCES) and not Path(path).exists():
        raise SpindownError(
            f"{path} is a source of the workflow: `spindown run --config source={path}`. "
            "In Python, give a path, or try `spindown.simulate_drifters()`."
        )
    if "://" not in path and not (path and Path(path).expanduser().exists()):
        raise SpindownError(f"{path!r} does not exist. The working folder is {Path.cwd()}.")
    files = choose_files(path)
    count = len(files.readable)
    with progress_bar("Reading", count, "files", shown=alone and count > 1) as bar:

        def read_one(file: Path, _: object) -> list[Track]:
            bar.update()
            if not (tracks := list(read_file(file, read))):
                raise UnreadableError(f"{file}: it holds no drifter")
            return tracks

        tracks = [track for some in files.read_each(read_one) for track in some]
    return Fleet(tracks, path, {"read": read.plain()}, files.faults)


def _read_again(dataset: xr.Dataset, read: ReadSettings) -> Fleet:
    settings = json.loads(dataset.attrs["settings"])
    if read not in (ReadSettings(), ReadSettings(**settings.get("read", {}))):
        raise SettingsError(
            "These drifters have been read already, with other settings. Give `read` to the call "
            "of `read_drifters` that reads their source."
        )
    faults = [SetAside(**fault) for fault in json.loads(dataset.attrs["faults"])]
    return Fleet(list(ragged.tracks_in(dataset)), dataset.attrs["source"], settings, faults)


def _check_row_sizes(dataset: xr.Dataset) -> None:
    """Refuse what `isel(traj=...)` leaves of a ragged Dataset: its ids with other drifters' rows.

    CF allows spare rows at the end, but those are empty.
    """
    if "rowsize" in dataset and "time" in dataset and dataset["time"].dims == ("obs",):
        counted, rows = int(dataset["rowsize"].sum()), dataset.sizes["obs"]
        spare = dataset["time"][counted:]
        if counted > rows or (spare.dtype.kind == "M" and spare.notnull().any()):
            raise SpindownError(
                f"The Dataset has {rows:,} rows, but its `rowsize` adds up to {counted:,}, as "
                "after indexing `traj` or `obs` alone. To choose drifters, give `fit_drifters` "
                '`select={"ids": [...]}`, or use `clouddrift.ragged.subset`.'
            )
