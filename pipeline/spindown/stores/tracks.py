"""Stores of 2-hourly tracks, as CF contiguous ragged arrays with CloudDrift's names."""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from spindown.files import read_json, written_aside
from spindown.stores.variables import PER_SEGMENT, TIME_UNITS, described
from spindown.stores.zarr_arrays import ArrayReader, ArrayWriter, write_array, write_metadata
from spindown.stores.zarr_store import STAMP, add_checksums, check_store, check_version
from spindown.tracks.track import GriddedTrack, Positioning, VelocityOrigin

_ROWS_PER_CHUNK = 2**19
_SERIES = ("lat", "lon", "ve", "vn")
# Most drifters have none of these, and so NaN, which takes no room. Older formats lack some.
_OPTIONAL_SERIES = {"local_step_hours": "f8", "position_noise": "f8", "gap_hours": "f4"}
_COORDINATES = {"traj": ("id",), "obs": ("time", "lat", "lon")}
_SCALARS = ("start", "source_step_hours", "drogue_lost", "true_damping_timescale")
_PER_TRACK = dict.fromkeys(_SCALARS, "f8") | {
    "id": "U",
    "rowsize": "i8",
    "velocity_origin": "i1",
    "positioning": "i1",
    "rows_used": "i8",
    "dropped": "U",
    "version": "U",
}

_ATTRIBUTES = {
    "id": described("drifter id", cf_role="trajectory_id"),
    "rowsize": described("number of samples of each drifter", sample_dimension="obs"),
    "start": described("time of the first sample, in seconds since 1970", "s"),
    "source_step_hours": described("typical time between the source's rows", "hour"),
    "drogue_lost": described(
        "time of drogue loss in seconds since 1970; inf if never, NaN if unknown", "s"
    ),
    "true_damping_timescale": PER_SEGMENT["true_damping_timescale"],
    "velocity_origin": described(
        "where the velocity came from",
        flag_values=[int(origin) for origin in VelocityOrigin],
        flag_meanings=" ".join(origin.name.lower() for origin in VelocityOrigin),
    ),
    "positioning": described(
        "system that located the drifter",
        flag_values=[int(system) for system in Positioning],
        flag_meanings=" ".join(system.name.lower() for system in Positioning),
    ),
    "rows_used": described("number of source rows that were not left out"),
    "dropped": described("number of source rows left out, by reason, as JSON"),
    "version": described("digest of the source record and the gridding settings"),
    "time": described("time", TIME_UNITS, standard_name="time"),
    "lat": described("latitude", "degrees_north", standard_name="latitude"),
    "lon": described("longitude", "degrees_east", standard_name="longitude"),
    "ve": described("eastward velocity", "m s-1", standard_name="eastward_sea_water_velocity"),
    "vn": described("northward velocity", "m s-1", standard_name="northward_sea_water_velocity"),
    "local_step_hours": described(
        "typical time between the source's rows here; NaN if it never changes", "hour"
    ),
    "position_noise": described(
        "standard error on each axis of an hour's mean position; NaN or 0 if unknown", "m"
    ),
    "gap_hours": described(
        "time between the real fixes around the sample; NaN or 0 if unknown", "hour"
    ),
}


def write_tracks(path: Path, tracks: Iterable[GriddedTrack], versions: Mapping[str, str]) -> None:
    """Replace the store at `path`, holding one track at a time.

    Each drifter's version, given by its id, tells a later run if its track is still good.
    """
    with written_aside(path) as aside:
        dtypes = dict.fromkeys(("time", *_SERIES), "f8") | _OPTIONAL_SERIES
        series = {name: ArrayWriter(aside / name, dtypes[name], _ROWS_PER_CHUNK) for name in dtypes}
        rows = []
        for track in tracks:
            for name, writer in series.items():
                if (values := _series_of(track, name)) is None:
                    writer.skip(track.lat.size)
                else:
                    writer.append(values)
            rows.append(_row_of(track) | {"version": versions[track.id]})

        simulated = np.isfinite([row["true_damping_timescale"] for row in rows]).any()
        title = f"{'Simulated drifter' if simulated else 'Drifter'} tracks, every 2 hours"
        metadata = {".zattrs": {"title": title, "featureType": "trajectory"} | STAMP}
        for name, dtype in _PER_TRACK.items():
            column = np.array([row[name] for row in rows], dtype)
            metadata[f"{name}/.zarray"] = write_array(aside / name, column)
            metadata[f"{name}/.zattrs"] = _attributes(name, "traj")
        for name, writer in series.items():
            metadata[f"{name}/.zarray"] = writer.close()
            metadata[f"{name}/.zattrs"] = _attributes(name, "obs")
        write_metadata(aside, metadata)
        add_checksums(aside)


def _series_of(track: GriddedTrack, name: str) -> np.ndarray | None:
    if name == "ve":
        return track.velocity.real
    if name == "vn":
        return np.where(np.isnan(track.velocity.real), np.nan, track.velocity.imag)
    return getattr(track, name)


def _row_of(track: GriddedTrack) -> dict[str, Any]:
    row = {name: value for name, value in vars(track).items() if name in _PER_TRACK}
    return row | {"rowsize": track.lat.size, "dropped": json.dumps(track.dropped)}


def _attributes(name: str, dimension: str) -> dict[str, Any]:
    """Return an array's attributes, with those from which xarray learns its dimension."""
    attributes = _ATTRIBUTES[name] | {"_ARRAY_DIMENSIONS": [dimension]}
    if name not in _COORDINATES[dimension]:
        attributes["coordinates"] = " ".join(_COORDINATES[dimension])
    return attributes


class TrackStore:
    """Reads whole tracks back from one store. Opening a damaged one raises DamagedError."""

    def __init__(self, path: Path) -> None:
        # Listed before the check, so that a chunk which goes missing after it is an error.
        chunks = {
            array.name: {one.name for one in array.glob("[0-9]*")} for array in path.glob("*")
        }
        self.has_checksums = check_store(path)
        metadata = read_json(path / ".zmetadata")["metadata"]
        check_version(metadata[".zattrs"], path)

        def reader(name: str) -> ArrayReader:
            return ArrayReader(path / name, metadata[f"{name}/.zarray"], chunks.get(name, set()))

        count = reader("id").size
        self._per_track: dict[str, list[Any]] = {  # Format 1 lacks these.
            name: [0] * count for name in ("positioning", "rows_used")
        }
        for name in _PER_TRACK:
            if f"{name}/.zarray" in metadata:
                self._per_track[name] = reader(name).read(0, count).tolist()
        present = (name for name in _OPTIONAL_SERIES if chunks.get(name))
        self._series = {name: reader(name) for name in (*_SERIES, *present)}
        self._row_of = {id: row for row, id in enumerate(self._per_track["id"])}
        self._offsets = np.cumsum([0, *self._per_track["rowsize"]]).tolist()
        self.versions: dict[str, str] = dict(
            zip(self._row_of, self._per_track["version"], strict=True)
        )

    def read(self, ids: Iterable[str]) -> Iterator[GriddedTrack]:
        """Yield the tracks in the store's order, decoding each chunk that they touch once."""
        return map(self.track, sorted(ids, key=self._row_of.__getitem__))

    def track(self, id: str) -> GriddedTrack:
        row = self._row_of[id]
        span = self._offsets[row : row + 2]
        series = {name: reader.read(*span) for name, reader in self._series.items()}
        values = {name: column[row] for name, column in self._per_track.items()}
        for name in _OPTIONAL_SERIES:
            known = name in series and not np.isnan(series[name][0])
            values[name] = series[name] if known else None
        velocity = np.empty(values["rowsize"], complex)
        velocity.real, velocity.imag = series["ve"], series["vn"]
        return GriddedTrack(
            id,
            lat=series["lat"],
            lon=series["lon"],
            velocity=velocity,
            velocity_origin=VelocityOrigin(values["velocity_origin"]),
            dropped=json.loads(values["dropped"]),
            positioning=Positioning(values["positioning"]),
            **{name: values[name] for name in (*_SCALARS, *_OPTIONAL_SERIES, "rows_used")},
        )
