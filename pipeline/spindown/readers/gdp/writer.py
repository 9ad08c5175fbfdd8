"""Writing a drifter in the format of the hourly archive, v2.01."""

import math
from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import ArrayLike

from spindown.earth.sphere import wrap_longitude
from spindown.files import written_aside
from spindown.readers.gdp.netcdf import id_in_name
from spindown.readers.gdp.values import DROGUE_UNKNOWN, FILL, TIME_UNITS
from spindown.tracks.track import Positioning, Track

_ID_WIDTH = 15
_LOCATION_TYPES = {Positioning.ARGOS: "Argos", Positioning.GPS: "GPS"}
_MEANINGS = {
    "start_date": ("Time of the first observation", TIME_UNITS),
    "end_date": ("Time of the last observation", TIME_UNITS),
    "drogue_lost_date": ("Time of drogue loss (fill: still attached; 0: unknown)", TIME_UNITS),
    "time": ("Time", TIME_UNITS),
    "longitude": ("Longitude", "degrees_east"),
    "latitude": ("Latitude", "degrees_north"),
    "ve": ("Eastward velocity", "m/s"),
    "vn": ("Northward velocity", "m/s"),
    "gap": ("Time between the surrounding fixes", "s"),
}


def write_drifter(track: Track, folder: Path) -> Path:
    """Write `folder/drifter_hourly_{id}.nc`, with those of the archive's variables that we read.

    The id must be up to 15 digits, and the track must have a row. A track that knows its true
    damping timescale is titled as simulated.
    """
    path = folder / f"drifter_hourly_{track.id}.nc"
    if id_in_name(path.name) != track.id or len(track.id) > _ID_WIDTH:
        raise ValueError(f"the archive's ids are up to {_ID_WIDTH} digits, unlike {track.id!r}")
    with written_aside(path) as aside, netCDF4.Dataset(aside, "w", format="NETCDF4") as file:
        _describe(file, track)
        for name, date in _dates(track).items():
            _add(file, name, ("traj",), date)
        for name, values in _series(track).items():
            _add(file, name, ("traj", "obs"), values)
    return path


def _describe(file: netCDF4.Dataset, track: Track) -> None:
    file.setncatts({"title": "Drifting buoy", "featureType": "trajectory", "Conventions": "CF-1.6"})
    if track.positioning in _LOCATION_TYPES:
        file.location_type = _LOCATION_TYPES[track.positioning]
    if math.isfinite(track.true_damping_timescale):
        file.title = "A simulated drifting buoy: not an observation"
        file.true_damping_timescale = track.true_damping_timescale
    for name, size in {"traj": 1, "obs": track.time.size, "string_15": _ID_WIDTH}.items():
        file.createDimension(name, size)
    id = file.createVariable("ID", "S1", ("traj", "string_15"))
    id.setncatts({"long_name": "Buoy ID", "cf_role": "trajectory_id"})
    id[0] = np.frombuffer(track.id.ljust(_ID_WIDTH).encode(), dtype="S1")
    rowsize = file.createVariable("rowsize", "i4", ("traj",))
    rowsize.setncatts({"long_name": "Number of observations", "sample_dimension": "obs"})
    rowsize[0] = track.time.size


def _dates(track: Track) -> dict[str, float]:
    start, end = np.fmin.reduce(track.time), np.fmax.reduce(track.time)
    lost = DROGUE_UNKNOWN if math.isnan(track.drogue_lost) else track.drogue_lost
    never_drogued = lost == -math.inf
    return {
        "start_date": start,
        "end_date": end,
        "drogue_lost_date": start if never_drogued else lost,
    }


def _series(track: Track) -> dict[str, ArrayLike]:
    series = {"time": track.time, "longitude": wrap_longitude(track.lon), "latitude": track.lat}
    if track.velocity is not None:
        series |= {"ve": track.velocity.real, "vn": track.velocity.imag}
    if track.gap is not None:
        series["gap"] = track.gap
    return dict(series)


def _add(file: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], values: ArrayLike) -> None:
    long_name, units = _MEANINGS[name]
    variable = file.createVariable(name, "f8", dimensions, fill_value=FILL)
    variable.setncatts({"long_name": long_name, "units": units, "missing_value": FILL})
    variable[0] = np.where(np.isfinite(values), values, FILL)
