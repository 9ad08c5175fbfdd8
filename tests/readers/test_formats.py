"""Other shapes of the formats that are not text, and the limits of every format."""

import gzip
import io
import json
import struct
import subprocess
import sys
import zipfile
import zlib
from datetime import datetime
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from pyarrow import parquet
from scipy.io import savemat

from spindown.errors import UnreadableError
from spindown.readers.errors import NoFixesError
from spindown.readers.formats import Format, format_of, read_file
from spindown.settings.reading import ReadSettings

CASES = Path(__file__).parent / "cases"
IDS = ["a1", "b2"]
SECONDS = 1577836800 + 3600 * np.arange(6)
ISO = [f"2020-01-01T0{hour}:00:00Z" for hour in range(6)]
DATENUM = SECONDS / 86400 + 719529
LAT = 50 + np.arange(12).reshape(2, 6) / 8
LON = LAT - 70
SERIES = [{"time": ISO, "lat": LAT[n].tolist(), "lon": LON[n].tolist()} for n in range(2)]
FRAME = pd.concat(
    [pd.DataFrame(SERIES[n]).assign(buoy=IDS[n]) for n in range(2)], ignore_index=True
)
RECORDS = FRAME.to_dict("records")


def as_json(tree):
    return json.dumps(tree).encode()


def written(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def as_parquet(rows):
    return written(lambda file: parquet.write_table(pa.Table.from_pylist(rows), file))


def zipped(members):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, content in members.items():
                archive.writestr(name, content, compresslevel=6)

    return written(write)


def cells(*items):
    array = np.empty(len(items), object)
    array[:] = items
    return array


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def line(n):
    geometry = {"type": "LineString", "coordinates": np.transpose([LON[n], LAT[n]]).tolist()}
    return {"type": "Feature", "id": IDS[n], "properties": {"times": ISO}, "geometry": geometry}


def placemarks(n):
    return "".join(
        f"<Placemark><name>{time}</name><TimeStamp><when>{time}</when></TimeStamp>"
        f"<Point><coordinates>{lon},{lat},0</coordinates></Point></Placemark>"
        for time, lat, lon in zip(*SERIES[n].values(), strict=True)
    )


def sheet(n):
    times = [datetime.fromisoformat(each[:-1]) for each in ISO]
    rows = zip(times, LAT[n], LON[n], strict=True)
    return [["Date", "Time", "Lat", "Lon"], *([t.date(), t.time(), y, x] for t, y, x in rows)]


FOLDERS = "".join(f"<Folder><name>{IDS[n]}</name>{placemarks(n)}</Folder>" for n in range(2))
STRUCTS = np.array(
    [(IDS[n], DATENUM, LAT[n], LON[n]) for n in range(2)],
    [(name, object) for name in ("name", "mtime", "lat", "lon")],
)
SHAPES = {
    "records.json": as_json(RECORDS),
    "records.json.gz": gzip.compress(json.dumps(RECORDS).encode("utf-16")),
    "records.jsonl": b"\n".join(map(as_json, RECORDS)),
    "numbered records.json": as_json([{"id": f"fix {n}", **r} for n, r in enumerate(RECORDS)]),
    "pandas.json": FRAME.to_json().encode(),
    "split.json": FRAME.to_json(orient="split").encode(),
    "by id.json": as_json({"name": "cruise", "buoys": dict(zip(IDS, SERIES, strict=True))}),
    "positions.json": as_json(
        [
            {"id": r["buoy"], "t": r["time"], "at": {"lat": r["lat"], "lng": r["lon"]}}
            for r in RECORDS
        ]
    ),
    "last fix and track.json": as_json(
        [{"id": IDS[n], "lat": 1, "lon": 2, "track": RECORDS[6 * n :][:6]} for n in range(2)]
    ),
    "lines.geojson": as_json({"type": "FeatureCollection", "features": [line(0), line(1)]}),
    "points.kmz": zipped({"doc.kml": f"<kml><Document>{FOLDERS}</Document></kml>"}),
    "structs.mat": written(savemat, {"drift": STRUCTS}, do_compression=True),
    "cells.mat": written(
        savemat,
        {"id": cells(*IDS), "num": cells(DATENUM, DATENUM), "lat": cells(*LAT), "lon": cells(*LON)},
    ),
    "matrices.mat": written(savemat, {"id": IDS, "time": DATENUM, "lat": LAT.T, "lon": LON.T}),
    "wide matrices.mat": written(savemat, {"id": IDS, "t": [DATENUM] * 2, "lat": LAT, "lon": LON}),
    "sheets.xlsx": workbook(notes=[["Simulated"]], mute=sheet(0)[:1], a1=sheet(0), b2=sheet(1)),
    "lists.parquet": as_parquet([{"id": IDS[n], "sensors": [1], **SERIES[n]} for n in range(2)]),
    "records.parquet": as_parquet([{"fixes": RECORDS[:6]}, {"fixes": RECORDS[6:]}]),
    "text.001": FRAME.to_string().encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(name, content, **settings):
        (tmp_path / name).write_bytes(content)
        return list(read_file(tmp_path / name, ReadSettings(**settings)))

    return read


def assert_are_the_tracks(tracks, ids=IDS):
    assert [(track.id, track.dropped) for track in tracks] == [(id, {}) for id in ids]
    assert_array_equal([track.time for track in tracks], [SECONDS] * 2)
    assert_array_equal([(t.lat, t.lon) for t in tracks], list(zip(LAT, LON, strict=True)))


@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_gives_the_same_tracks(read, name):
    assert_are_the_tracks(read(name, SHAPES[name]))


def test_sheets_may_be_pieces_of_one_drifter(read):
    assert_are_the_tracks(read("x.xlsx", SHAPES["sheets.xlsx"], columns={"id": ""}), "xx")


def test_a_workbook_of_excel_97():
    assert_are_the_tracks(list(read_file(CASES.parent / "simulated.xls", ReadSettings())))


def test_a_matrix_without_names_is_read_by_position(read):
    matrix = np.transpose([np.repeat([1, 2], 6), np.tile(DATENUM, 2), LON.ravel(), LAT.ravel()])
    content = written(savemat, {"data": matrix})
    with pytest.raises(NoFixesError, match=r"'data'.*give positions"):
        read("a.mat", content)
    columns = {"id": 1, "time": 2, "lon": 3, "lat": 4}
    assert_are_the_tracks(read("a.mat", content, columns=columns, time_format="matlab"), "12")


def test_drifters_without_ids_or_fixes_stay_apart_and_do_not_vanish(read):
    few = [{"time": [], "lat": [], "lon": []}, {"time": ISO[0], "lat": 1, "lon": 2}]
    tracks = read("a.json", as_json({"name": "cruise", "drifters": SERIES + few}))
    assert {t.id: t.time.size for t in tracks} == {"a-0": 6, "a-1": 6, "a-2": 0, "a-3": 1}


@pytest.mark.parametrize(
    ("name", "content"),
    [("notes.md", b"time, lat and lon\n"), ("a.png", bytes(range(256)) * 9),
     ("a.csv.bak", SHAPES["text.001"]), ("~$a.xlsx", b"")],
    ids=range(4),
)  # fmt: skip
def test_what_is_no_table_is_of_no_known_format(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert format_of(tmp_path / name) is Format.UNKNOWN


@pytest.mark.parametrize(
    "name",
    ["oceansites.nc", "cf_spare_rows.nc", "matlab_v5.mat", "matlab_v7_3.mat", "one_sheet.xlsx",
     "spotter.json", "tracks.kml", "tracks.gpx", "ios_header.drf", "nested.parquet"],
)  # fmt: skip
@pytest.mark.parametrize("share", [0.01, 0.5])
def test_a_file_that_is_cut_off_is_refused(read, name, share):
    content = (CASES / name).read_bytes()
    with pytest.raises(UnreadableError, match=name):
        read(name, content[: int(share * len(content))])


def test_no_other_file_is_read(read, tmp_path):
    (tmp_path / "id.txt").write_text("secret")
    entity = f'<!DOCTYPE gpx [<!ENTITY id SYSTEM "{(tmp_path / "id.txt").as_uri()}">]>'
    gpx = (CASES / "tracks.gpx").read_text().partition("\n")[2].replace("T1", "&id;")
    with pytest.raises(UnreadableError, match="DOCTYPE"):
        read("a.gpx", (entity + gpx).encode())
    with h5py.File(tmp_path / "link.h5", "w", userblock_size=512) as file:
        file["linked"] = h5py.ExternalLink(str(CASES / "matlab_v7_3.mat"), "/")
    with pytest.raises(NoFixesError):
        read("a.mat", b"MATLAB 7.3" + (tmp_path / "link.h5").read_bytes()[10:])


@pytest.mark.parametrize("consolidated", [False, True])
def test_a_store_may_not_name_a_codec_that_runs_code(tmp_path, consolidated):
    store = tmp_path / "a.zarr"
    FRAME[["lat", "lon"]].to_xarray().to_zarr(store, zarr_format=2, consolidated=consolidated)
    metadata = store / (".zmetadata" if consolidated else "lat/.zarray")
    metadata.write_text(metadata.read_text().replace('"blosc"', '"pickle"'))
    with pytest.raises(UnreadableError, match=r"a.zarr: its codec is pickle"):
        list(read_file(store, ReadSettings()))


def endless(start, unit):
    """Return a gzip file of about 4 GB."""
    return gzip.compress(start) + 400 * gzip.compress(unit * (10_000_000 // len(unit)))


def matlab(element):
    packed = zlib.compress(element)
    return SHAPES["cells.mat"][:128] + struct.pack("<II", 15, len(packed)) + packed


def vast_netcdf(path):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", 2_000_000_000)
        for name in ("time", "lat", "lon"):
            file.createVariable(name, "f8", "time", chunksizes=[1000])


def vast_hdf5(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("lat", (2_000_000_000,), "f8", chunks=(1000,))
    path.write_bytes(b"MATLAB 7.3" + path.read_bytes()[10:])


CAPPED = """
import pathlib, resource, sys
from spindown.errors import UnreadableError
from spindown.readers.formats import read_file
from spindown.settings.reading import ReadSettings

resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
for path in sys.argv[1:]:
    try:
        list(read_file(pathlib.Path(path), ReadSettings()))
    except UnreadableError as error:
        print(error)
"""


def test_files_without_bounds_are_refused_within_a_cap_on_memory(tmp_path):
    start = b"time,lat,lon\n2020-01-01T00:00Z,1,2\n"
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    nested = b"".join(struct.pack("<II", 14, 8 * n) for n in range(50_000, -1, -1))
    files = {
        "blank.csv.gz": (endless(start, b"\n"), "expands"),
        "commas.csv.gz": (endless(start, b",,,\n"), "expands"),
        "line.csv.gz": (endless(start, b"1"), "a line is longer"),
        "wide.csv": (start.replace(b"lon", b"lon" + b",x" * 5000), "2,000 columns"),
        "lists.json.gz": (endless(b"[", b"[],"), "expands"),
        "deep.json": (b"[" * 1_000_000, "nested"),
        "deep.kml": (b"<kml>" + b"<a>" * 1_000_000, "nested"),
        "laughs.kml": (
            f'<!DOCTYPE kml [<!ENTITY e0 "a">{entities}]><kml>&e10;</kml>'.encode(),
            "DOCTYPE",
        ),
        "blank.kmz": (zipped({"doc.kml": b" " * 30_000_000}), "expands"),
        "blank.xlsx": (zipped({"xl/workbook.xml": b" " * 30_000_000}), "expands"),
        "large.mat": (matlab(struct.pack("<II", 14, 4_000_000_000)), "expands"),
        "deep.mat": (matlab(nested), "nested"),
        "vast.mat": (vast_hdf5, "expands"),
        "vast.nc": (vast_netcdf, "read.max_rows"),
    }
    for name, (content, _) in files.items():
        content(tmp_path / name) if callable(content) else (tmp_path / name).write_bytes(content)
    printed = subprocess.check_output(
        [sys.executable, "-c", CAPPED, *(tmp_path / name for name in files)], text=True, timeout=120
    )
    for message, (name, (_, cause)) in zip(printed.splitlines(), files.items(), strict=True):
        assert message.startswith(f"{tmp_path / name}: ")
        assert cause in message


@pytest.mark.parametrize("name", ["records.json", "sheets.xlsx", "lists.parquet", "text.001"])
def test_max_rows_holds_in_every_format(read, name):
    with pytest.raises(UnreadableError, match=r"read.max_rows"):
        read(name, SHAPES[name], max_rows=10)


def test_blank_rows_count_towards_max_rows(read):
    with pytest.raises(UnreadableError, match=r"read.max_rows"):
        read("a.csv", FRAME.to_csv().encode() + b"\n" * 100, max_rows=100)
