"""Tracks in each of the archive's formats, written without the help of the package's own writer."""

import json
import re
import tempfile
from pathlib import Path

import netCDF4
import numcodecs
import numpy as np

from spindown.tracks.track import Positioning, Track

DAY = 86400.0
EPOCH = "seconds since 1970-01-01 00:00:00 UTC"
LOCATION_TYPES = {Positioning.UNKNOWN: "", Positioning.ARGOS: "Argos", Positioning.GPS: "GPS"}
_BLOSC = numcodecs.Blosc("lz4", 5, numcodecs.Blosc.SHUFFLE)


def wanderer(id, *, rows=300, lat=30.0, lon=-40.0, start=1.2e9 - 1.2e9 % DAY, drogue_lost=np.inf):
    """Return a simulated hourly track that every format holds exactly. More rows extend it."""
    noise = np.random.default_rng(int(id)).normal(size=(rows, 2))
    east, north = np.round(noise.T * 64) / 512
    return Track(
        str(id),
        time=start + 3600.0 * np.arange(rows),
        lat=lat + np.round(np.cumsum(north) * 32) / 1024,
        lon=(lon + np.round(np.cumsum(east) * 32) / 1024 + 180) % 360 - 180,
        velocity=east + 1j * north,
        gap=np.full(rows, 3600.0),
        drogue_lost=drogue_lost,
    )


def assert_same_track(read, expected):
    """Assert equal rows, in any order, to the single precision in which ERDDAP prints them."""
    assert read.id == expected.id
    order = np.argsort(read.time)
    np.testing.assert_array_equal(read.time[order], expected.time)
    for name, dtype in {"lat": "f4", "lon": "f4", "velocity": "c8"}.items():
        ours, theirs = getattr(read, name)[order], getattr(expected, name)
        np.testing.assert_array_equal(ours.astype(dtype), theirs.astype(dtype), err_msg=name)
    np.testing.assert_equal(read.drogue_lost, expected.drogue_lost)
    assert read.position_error is None
    assert read.positioning is expected.positioning


def dates(track):
    """Return the dates along `traj`, with NaN for "still attached" and 0 for "unknown"."""
    lost = {np.inf: np.nan}.get(track.drogue_lost, np.nan_to_num(track.drogue_lost))
    end = track.time[-1] - track.time[-1] % DAY
    return {"start_date": track.time[0], "end_date": end, "drogue_lost_date": lost}


def series(track):
    return {
        "time": track.time,
        "latitude": track.lat,
        "longitude": track.lon,
        "ve": track.velocity.real,
        "vn": track.velocity.imag,
        "gap": np.full(track.time.size, 3600.0) if track.gap is None else track.gap,
        "err_lat": np.full(track.time.size, 4.35e-8),
    }


def netcdf(track, version="2.01", container="NETCDF4"):
    """Return an hourly per-drifter file. Version "2.00" has that release's quirks."""
    old = version == "2.00"
    fill = -1e34 if old else -999999.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "drifter.nc")
        with netCDF4.Dataset(path, "w", format=container) as file:
            for name, size in {"traj": 1, "string_15": 15, "obs": track.time.size}.items():
                file.createDimension(name, size)
            if track.positioning:
                file.location_type = LOCATION_TYPES[track.positioning]
            id = (track.id[-8:] if old else track.id).ljust(15)
            file.createVariable("ID", "S1", ("traj", "string_15"))[0] = list(id)
            for name, values in (dates(track) | series(track)).items():
                variable = file.createVariable(
                    name,
                    "f4" if old and name != "time" else "f8",
                    ("traj", "obs")[: np.ndim(values) + 1],
                    fill_value=None if old else fill,
                )
                variable[0] = np.nan_to_num(values, nan=fill)
                variable.setncatts({"missing_value": "-1.e+34f" if old else fill})
            file["time"].setncatts(
                {"units": EPOCH} | ({"valid_min": -90.0, "valid_max": 90.0} if old else {})
            )
        return path.read_bytes()


def netcdf_from_header(track, header):
    """Return a file with every variable and attribute of a real header, in CDL."""
    text = header.read_text()
    values = dates(track) | series(track) | {"rowsize": track.time.size}
    attributes = {}
    for owner, name, value in re.findall(r"^\t\t(\w*):(\w+) = (.*) ;$", text, re.MULTILINE):
        attributes.setdefault(owner, {})[name] = value[1:-1] if value[0] == '"' else float(value)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "drifter.nc")
        with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
            file.setncatts(attributes[""])
            for name, size in re.findall(r"^\t(\w+) = (\d+) ;$", text, re.MULTILINE):
                file.createDimension(name, track.time.size if name == "obs" else int(size))
            for kind, name, dimensions in re.findall(
                r"^\t(\w+) (\w+)\((.*)\) ;$", text, re.MULTILINE
            ):
                dtype = {"char": "S1", "int": "i4", "double": "f8"}[kind]
                fill = attributes[name].pop("_FillValue", None)
                variable = file.createVariable(name, dtype, dimensions.split(", "), fill_value=fill)
                variable.setncatts(attributes[name])
                if name in values:
                    variable[0] = np.nan_to_num(values[name], nan=-999999)
            file["ID"][0] = list(track.id.ljust(15))
        return path.read_bytes()


def ragged_store(tracks, chunk=256, id_name="id", without=(), **per_drifter):
    """Return the files of a ragged Zarr store, by name."""
    names = {"latitude": "lat", "longitude": "lon"}
    variables = {
        id_name: np.array([int(track.id) for track in tracks]),
        "rowsize": np.array([track.time.size for track in tracks], "i4"),
        **{
            name: np.array([dates(track)[name] for track in tracks], "f4")
            for name in dates(tracks[0])
        },
        **per_drifter,
    }
    if all(track.positioning for track in tracks):
        variables["location_type"] = np.array([t.positioning == Positioning.GPS for t in tracks])
    along_traj = set(variables)
    for name in series(tracks[0]).keys() - without:
        dtype = "f8" if name in ("time", *names) else "f4"
        variables[names.get(name, name)] = np.concatenate(
            [series(track)[name] for track in tracks], dtype=dtype
        )
    metadata, files = {".zgroup": {"zarr_format": 2}, ".zattrs": {}}, {}
    for name, values in variables.items():
        length = values.size if name in along_traj else chunk
        metadata[f"{name}/.zarray"] = {
            "zarr_format": 2,
            "shape": [values.size],
            "chunks": [length],
            "dtype": values.dtype.str,
            "compressor": _BLOSC.get_config(),
            "filters": None,
            "fill_value": "NaN" if values.dtype.kind == "f" else None,
            "order": "C",
        }
        units = {"units": EPOCH} if name == "time" or name.endswith("_date") else {}
        metadata[f"{name}/.zattrs"] = {
            "_ARRAY_DIMENSIONS": ["traj" if name in along_traj else "obs"]
        } | units
        for number, piece in enumerate(
            np.pad(values, (0, -values.size % length)).reshape(-1, length)
        ):
            files[f"{name}/{number}"] = _BLOSC.encode(piece)
    metadata[".zmetadata"] = {"zarr_consolidated_format": 1, "metadata": dict(metadata)}
    return files | {name: json.dumps(content).encode() for name, content in metadata.items()}


def directory_row(track, death=3):
    start, end = (
        str(np.datetime64(int(time), "s"))[:16].replace("-", "/").replace("T", " ")
        for time in track.time[[0, -1]]
    )
    return f"{track.id:>15} 0 336 SVPB {start} -2.5 74.8 {end} -28.7 55.7 0000/00/00 00:00 {death}"


def write_table(path, track, rows=slice(None)):
    times = np.datetime_as_string(track.time.astype("i8").astype("M8[s]"), timezone="UTC")
    columns = times, track.lat, track.lon, track.velocity.real, track.velocity.imag
    lines = [",".join(map(str, [track.id, *row])) for row in zip(*columns, strict=True)]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(["id,time,latitude,longitude,ve,vn", *lines[rows], ""]))


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder
