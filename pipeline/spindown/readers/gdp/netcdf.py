"""The Global Drifter Program's NetCDF files of one drifter: hourly v2.00 and v2.01, 6-hourly."""

import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np

from spindown.errors import UnreadableError
from spindown.readers.gdp.values import (
    DROGUE_UNKNOWN,
    MOST_ROWS,
    TIME_UNITS,
    gdp_track,
    is_epoch_seconds,
    positioning,
)
from spindown.tracks.track import Track

_FILE_NAME = re.compile(r"drifter_(?:hourly_|6h_)?([0-9]+)\.nc")
_SERIES = {
    "time": "time",
    "latitude": "lat",
    "longitude": "lon",
    "ve": "ve",
    "vn": "vn",
    "gap": "gap",
}
_REQUIRED = ("time", "latitude", "longitude")
_SCALARS = ("ID", "drogue_lost_date", "end_date")
_SIGNATURES = (b"CDF", b"\x89HD")
_LIBRARY = threading.Lock()  # The NetCDF library is not thread-safe.


def id_in_name(name: str) -> str | None:
    """Return the id in one of the archive's file names. Those inside the files can be cut short."""
    match = _FILE_NAME.fullmatch(name)
    return match[1] if match else None


def is_drifter_file(path: Path) -> bool:
    """Tell whether a NetCDF file has the archive's layout for one drifter, whatever its name."""
    with _opened(path) as file:
        names = file.variables.keys()
        return names >= {"ID", "drogue_lost_date", *_REQUIRED} and (
            file["time"].shape[:-1] == (1,)
            and is_epoch_seconds(getattr(file["time"], "units", TIME_UNITS))
        )


def read_drifter(path: Path) -> Track:
    """Read one drifter, or raise UnreadableError.

    The library's own masking is off: the files' declared fill values and valid ranges are wrong.
    """
    with _opened(path) as file:
        _check_layout(file)
        series = {
            ours: file[theirs][:].ravel()
            for theirs, ours in _SERIES.items()
            if theirs in file.variables
        }
        return gdp_track(
            id_in_name(path.name) or _id_in_file(file) or path.stem,
            series,
            _date(file, "drogue_lost_date", DROGUE_UNKNOWN),
            _date(file, "end_date", math.nan),
            float(getattr(file, "true_damping_timescale", math.nan)),
            positioning(getattr(file, "location_type", "")),
        )


@contextmanager
def _opened(path: Path) -> Iterator[netCDF4.Dataset]:
    try:
        with path.open("rb") as stream:
            signature = stream.read(3)
        if signature not in _SIGNATURES:
            raise ValueError("it is not a NetCDF file" if signature else "the file is empty")
        # On disk, the missing end of a classic file reads as zeros. In memory, it is an error.
        memory = path.read_bytes() if signature == b"CDF" else None
        with _LIBRARY, netCDF4.Dataset(path, memory=memory) as file:
            file.set_auto_mask(False)
            yield file
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UnreadableError(f"{path}: damaged, cut off or out of reach ({cause})") from error
    except (ValueError, TypeError, IndexError) as error:
        raise UnreadableError(f"{path}: {error}") from error


def _check_layout(file: netCDF4.Dataset) -> None:
    if absent := [name for name in _REQUIRED if name not in file.variables]:
        raise ValueError(f"it has no variable {', '.join(absent)}")
    time = file["time"]
    shapes = {file[name].shape for name in _SERIES if name in file.variables}
    if shapes != {time.shape} or time.shape[:-1] not in ((), (1,)):
        raise ValueError("its variables are not the series of one drifter")
    if any(file[name].size > MOST_ROWS for name in ("time", *_SCALARS) if name in file.variables):
        raise ValueError(f"it has over {MOST_ROWS:,} rows")
    if not is_epoch_seconds(getattr(time, "units", TIME_UNITS)):
        raise ValueError(f"its times are in {time.units!r}, not {TIME_UNITS!r}")


def _date(file: netCDF4.Dataset, name: str, default: float) -> float:
    return float(file[name][:].item()) if name in file.variables else default


def _id_in_file(file: netCDF4.Dataset) -> str:
    values = np.ravel(file["ID"][:] if "ID" in file.variables else "")
    text = values.tobytes().decode("latin-1") if values.dtype.kind == "S" else str(values[0])
    return text.strip("\0 ")
