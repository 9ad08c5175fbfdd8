"""Tracks as a contiguous ragged Dataset with CloudDrift's names, and back again.

The way back is exact. The general reader would judge units and dates a second time.
"""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from spindown.arrays import Floats
from spindown.readers.gdp.values import DROGUE_UNKNOWN, positioning
from spindown.stores.variables import PER_SEGMENT, described
from spindown.tracks.track import Positioning, Track

_SYSTEMS = {Positioning.UNKNOWN: "", Positioning.ARGOS: "Argos", Positioning.GPS: "GPS"}
_REACH_OF_NANOSECONDS = 9e9  # seconds on either side of 1970

_ALONG_TRAJ: dict[str, dict[str, Any]] = {
    "id": {"long_name": "drifter id", "cf_role": "trajectory_id"},
    "rowsize": {"long_name": "number of fixes of each drifter", "sample_dimension": "obs"},
    "dropped": {"long_name": "number of source rows left out, by reason, as JSON"},
    "location_type": {"long_name": "system that located the drifter"},
    "drogue_lost_date": {"long_name": "time of drogue loss; missing if never, 1970 if unknown"},
    "true_damping_timescale": PER_SEGMENT["true_damping_timescale"],
}
_ALONG_OBS: dict[str, dict[str, Any]] = {
    "time": {"long_name": "time, UTC", "standard_name": "time"},
    "lat": described("latitude", "degrees_north", standard_name="latitude"),
    "lon": described("longitude", "degrees_east", standard_name="longitude"),
    "ve": described("eastward velocity", "m s-1", standard_name="eastward_sea_water_velocity"),
    "vn": described("northward velocity", "m s-1", standard_name="northward_sea_water_velocity"),
    "gap": described("time between the real fixes around an interpolated one", "s"),
    "position_error": described("standard error of the position", "m"),
    "drogue_status": described("1 if the drogue is attached, 0 if not; follows drogue_lost_date"),
}


def ragged_dataset(tracks: Sequence[Track]) -> xr.Dataset:
    """Return the rows that have a time and a position. A variable that no drifter has is absent."""
    tracks = [_located(track) for track in tracks]
    traj = {
        "id": np.array([track.id for track in tracks], dtype=object),
        "rowsize": np.array([track.time.size for track in tracks]),
        "dropped": np.array([json.dumps(track.dropped) for track in tracks], dtype=object),
    }
    if any(track.positioning for track in tracks):
        traj["location_type"] = np.array([_SYSTEMS[one.positioning] for one in tracks], object)
    if not np.isnan([track.drogue_lost for track in tracks]).all():
        traj["drogue_lost_date"] = _dates(np.array([_drogue_lost_date(one) for one in tracks]))
    if np.isfinite(truths := np.array([track.true_damping_timescale for track in tracks])).any():
        traj["true_damping_timescale"] = truths

    series = [_series(track) for track in tracks]
    obs = {
        name: np.concatenate([one.get(name, np.full(one["time"].size, np.nan)) for one in series])
        for name in _ALONG_OBS
        if any(name in one for one in series)
    }
    obs["time"] = _dates(obs["time"])
    return xr.Dataset(
        {name: ("traj", values, _ALONG_TRAJ[name]) for name, values in traj.items()}
        | {name: ("obs", values, _ALONG_OBS[name]) for name, values in obs.items()}
    ).set_coords(["id", "time"])


def has_ragged_layout(dataset: xr.Dataset) -> bool:
    """Tell whether a Dataset has all that `ragged_dataset` always gives, with its dates decoded."""
    dims = dict.fromkeys(["id", "rowsize", "dropped"], "traj")
    dims |= dict.fromkeys(["time", "lat", "lon"], "obs")
    dates = [dataset[name] for name in ("time", "drogue_lost_date") if name in dataset]
    return all(name in dataset and dataset[name].dims == (dims[name],) for name in dims) and all(
        one.dtype.kind == "M" for one in dates
    )


def tracks_in(dataset: xr.Dataset) -> Iterator[Track]:
    """Yield the tracks of a Dataset that `ragged_dataset` made."""
    traj = {name: dataset[name].values for name in _ALONG_TRAJ if name in dataset}
    obs = {name: dataset[name].values for name in _ALONG_OBS if name in dataset}
    obs["time"] = _seconds(obs["time"])
    unknown = np.full(dataset.sizes["traj"], np.nan)
    lost = unknown
    if "drogue_lost_date" in traj:
        dates = _seconds(traj["drogue_lost_date"])
        lost = np.select([np.isnan(dates), dates == DROGUE_UNKNOWN], [np.inf, np.nan], dates)
    ends = np.cumsum(traj["rowsize"], dtype=int)
    for k, (start, stop) in enumerate(zip([0, *ends], ends, strict=False)):
        rows = {name: np.array(values[start:stop], float) for name, values in obs.items()}
        known = {name: values for name, values in rows.items() if not np.isnan(values).all()}
        velocity = None
        if "ve" in known and "vn" in known:
            velocity = np.column_stack([known["ve"], known["vn"]]).view(complex).ravel()
        yield Track(
            str(traj["id"][k]),
            rows["time"],
            rows["lat"],
            rows["lon"],
            velocity=velocity,
            gap=known.get("gap"),
            position_error=known.get("position_error"),
            drogue_lost=float(lost[k]),
            true_damping_timescale=float(traj.get("true_damping_timescale", unknown)[k]),
            dropped=json.loads(traj["dropped"][k]),
            positioning=positioning(traj.get("location_type", unknown)[k]),
        )


def _located(track: Track) -> Track:
    """Leave out the rows without a time or a position, under the reasons that gridding gives."""
    timed = np.isfinite(track.time)
    kept = timed & ~np.isnan(track.lat) & ~np.isnan(track.lon)
    if kept.all():
        return track
    left_out = Counter({"no time": int((~timed).sum()), "no position": int((timed & ~kept).sum())})
    series: dict[str, Any] = {
        name: values[kept] for name, values in vars(track).items() if isinstance(values, np.ndarray)
    }
    return replace(track, **series, dropped=dict(Counter(track.dropped) + left_out))


def _series(track: Track) -> dict[str, Floats]:
    series = {name: vars(track).get(name) for name in _ALONG_OBS}
    if track.velocity is not None:
        series |= {"ve": track.velocity.real, "vn": track.velocity.imag}
    if not np.isnan(track.drogue_lost):
        series["drogue_status"] = (track.time < track.drogue_lost).astype(np.float32)
    return {name: values for name, values in series.items() if values is not None}


def _drogue_lost_date(track: Track) -> float:
    """Follow the Global Drifter Program: a drifter that never had one lost it at the start."""
    if np.isnan(track.drogue_lost) or not track.time.size:
        return DROGUE_UNKNOWN
    return track.time.min() if track.drogue_lost == -np.inf else track.drogue_lost


def _dates(seconds: Floats) -> np.ndarray:
    """Return dates to the microsecond, held as nanoseconds unless a stray year forbids it."""
    known = np.isfinite(seconds)
    fraction, whole = np.modf(np.where(known, seconds, 0))
    dates = whole.astype("M8[s]") + np.round(1e6 * fraction).astype("m8[us]")
    dates[~known] = np.datetime64("NaT")
    return dates.astype("M8[ns]") if (abs(whole) < _REACH_OF_NANOSECONDS).all() else dates


def _seconds(dates: np.ndarray) -> Floats:
    return (dates.astype("M8[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
