"""Stores of 2-hourly tracks, as CF contiguous ragged arrays with CloudDrift's names."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import zarr
from numcodecs import Blosc, Zstd

from spindown.files import written_aside
from spindown.stores.variables import PER_SEGMENT, TIME_UNITS, described
from spindown.stores.zarr_store import STAMP, add_checksums, check_store, check_version
from spindown.tracks.track import GriddedTrack, Positioning, VelocityOrigin

_ROWS_PER_CHUNK = 2**19
_SERIES = ("lat", "lon", "ve", "vn")
# Most drifters have none of these, and so NaN, which takes no room. Older formats lack some.
_OPTIONAL_SERIES = ("local_step_hours", "position_noise", "gap_hours")
_COORDINATES = {"traj": ("id",), "obs": ("time", "lat", "lon")}
_SCALARS = ("start", "source_step_hours", "drogue_lost", "true_damping_timescale")

# All are lossless, and the quickest comes first. The last suits values rounded to a few decimals.
_COMPRESSORS = (
    Blosc("lz4", clevel=5, shuffle=Blosc.SHUFFLE, blocksize=2**20),
    Blosc("zstd", clevel=1, shuffle=Blosc.SHUFFLE, blocksize=2**22),
    Zstd(),
)
_WORTH_SAVING = 0.05  # A slower compressor must save this share of the uncompressed size.
_TRIAL_ROWS = 2**16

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


def write_tracks(path: Path, tracks: Sequence[GriddedTrack], versions: Sequence[str]) -> None:
    """Replace the store at `path`. Each version tells a later run if its track is still good."""
    per_track = {
        "id": np.array([track.id for track in tracks], dtype=str),
        "rowsize": np.array([track.lat.size for track in tracks], dtype=np.int64),
        "velocity_origin": np.array([track.velocity_origin for track in tracks], dtype=np.int8),
        "positioning": np.array([track.positioning for track in tracks], dtype=np.int8),
        "rows_used": np.array([track.rows_used for track in tracks], dtype=np.int64),
        "dropped": np.array([json.dumps(track.dropped) for track in tracks], dtype=str),
        "version": np.array(versions, dtype=str),
    } | {name: np.array([getattr(one, name) for one in tracks], dtype=float) for name in _SCALARS}
    simulated = np.isfinite(per_track["true_damping_timescale"]).any()
    title = f"{'Simulated drifter' if simulated else 'Drifter'} tracks, every 2 hours"
    with written_aside(path) as aside:
        attributes = {"title": title, "featureType": "trajectory"} | STAMP
        group = zarr.create_group(aside, zarr_format=2, attributes=attributes)
        for name, values in per_track.items():
            _write_array(group, name, "traj", values)
        for name in ("time", *_SERIES, *_OPTIONAL_SERIES):  # One at a time, to save memory.
            _write_array(group, name, "obs", _joined(name, tracks))
        zarr.consolidate_metadata(aside, zarr_format=2)
        add_checksums(aside)


def _joined(name: str, tracks: Sequence[GriddedTrack]) -> np.ndarray:
    """Return one series of all the tracks, end to end."""
    if name == "ve":
        series = [track.velocity.real for track in tracks]
    elif name == "vn":
        series = [np.where(np.isnan(one.velocity), np.nan, one.velocity.imag) for one in tracks]
    else:
        series = [getattr(track, name) for track in tracks]
    if all(values is None for values in series):
        return np.broadcast_to(np.nan, sum(track.lat.size for track in tracks))
    return np.concatenate(
        [
            np.full(track.lat.size, np.nan, np.float32) if values is None else values
            for track, values in zip(tracks, series, strict=True)
        ]
    )


def _write_array(group: zarr.Group, name: str, dimension: str, values: np.ndarray) -> None:
    """Write an array as xarray would. Importing that would take a shard's job a third longer."""
    attributes = _ATTRIBUTES[name] | {"_ARRAY_DIMENSIONS": [dimension]}
    if name not in _COORDINATES[dimension]:
        attributes["coordinates"] = " ".join(_COORDINATES[dimension])
    array = group.create_array(
        name,
        shape=values.shape,
        dtype=values.dtype,
        chunks=(min(_ROWS_PER_CHUNK, max(1, values.size)),),
        fill_value=np.nan if values.dtype.kind == "f" else None,
        compressors=_compressor_for(values),
        attributes=attributes,
        config={"write_empty_chunks": True},
    )
    if name not in _OPTIONAL_SERIES or not np.isnan(values).all():
        array[:] = values


def _compressor_for(values: np.ndarray) -> Blosc | Zstd:
    """Choose by a trial. A refresh writes a shard's whole store again, so speed counts too."""
    trial = np.ascontiguousarray(values[:_TRIAL_ROWS])
    sizes = [len(codec.encode(trial)) for codec in _COMPRESSORS]
    enough = min(sizes) + _WORTH_SAVING * trial.nbytes
    return next(codec for codec, size in zip(_COMPRESSORS, sizes, strict=True) if size <= enough)


class TrackStore:
    """Reads whole tracks back from one store. Opening a damaged one raises DamagedError."""

    def __init__(self, path: Path) -> None:
        self.has_checksums = check_store(path)
        self._group = zarr.open_consolidated(path, mode="r", zarr_format=2)
        check_version(self._group.attrs, path)
        names = ("id", "version", "rowsize", "velocity_origin", "dropped", *_SCALARS)
        self._per_track = {name: self._read(name).tolist() for name in names}
        self._per_track |= {  # Format 1 lacks these.
            name: self._read(name).tolist() if name in self._group else [0] * self._read("id").size
            for name in ("positioning", "rows_used")
        }
        present = (name for name in _OPTIONAL_SERIES if name in self._group)
        self._series = [*_SERIES, *(n for n in present if self._array(n).nchunks_initialized)]
        self._row_of = {id: row for row, id in enumerate(self._per_track["id"])}
        self._offsets = np.cumsum([0, *self._per_track["rowsize"]])
        self.versions: dict[str, str] = dict(
            zip(self._row_of, self._per_track["version"], strict=True)
        )

    def read(self, ids: Iterable[str]) -> list[GriddedTrack]:
        """Return the tracks in the store's order, reading each chunk that they touch once."""
        tracks: list[GriddedTrack] = []
        for rows in self._neighbours(sorted(self._row_of[id] for id in ids)):
            first = self._offsets[rows[0]]
            span = slice(first, self._offsets[rows[-1] + 1])
            series = {name: self._read(name, span) for name in self._series}
            for row in rows:
                own = slice(self._offsets[row] - first, self._offsets[row + 1] - first)
                tracks.append(self._track(row, {name: each[own] for name, each in series.items()}))
        return tracks

    def _neighbours(self, rows: list[int]) -> list[list[int]]:
        """Group ascending rows whose samples share a chunk."""
        groups: list[list[int]] = []
        reached = -1
        for row in rows:
            if self._offsets[row] // _ROWS_PER_CHUNK > reached:
                groups.append([])
            groups[-1].append(row)
            reached = self._offsets[row + 1] // _ROWS_PER_CHUNK
        return groups

    def _read(self, name: str, span: slice = slice(None)) -> np.ndarray:
        return np.asarray(self._array(name)[span])

    def _array(self, name: str) -> zarr.Array:
        array = self._group[name]
        assert isinstance(array, zarr.Array)
        return array

    def _track(self, row: int, series: dict[str, np.ndarray]) -> GriddedTrack:
        values = {name: column[row] for name, column in self._per_track.items()}
        for name in _OPTIONAL_SERIES:
            known = name in series and not np.isnan(series[name][0])
            values[name] = series[name].copy() if known else None
        return GriddedTrack(
            values["id"],
            lat=series["lat"].copy(),
            lon=series["lon"].copy(),
            velocity=series["ve"] + 1j * series["vn"],
            velocity_origin=VelocityOrigin(values["velocity_origin"]),
            dropped=json.loads(values["dropped"]),
            positioning=Positioning(values["positioning"]),
            **{name: values[name] for name in (*_SCALARS, *_OPTIONAL_SERIES, "rows_used")},
        )
