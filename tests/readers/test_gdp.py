"""The archive's formats on disk, and their quirks."""

import csv
import gzip
import json
import shutil
import tracemalloc
from dataclasses import replace
from datetime import datetime

import netCDF4
import numpy as np
import pytest
import xarray as xr

from spindown.errors import UnreadableError
from spindown.readers.formats import read_file
from spindown.readers.gdp import lines
from spindown.readers.gdp.directory import parse_directory
from spindown.readers.gdp.values import blank_fills, drogue_lost
from spindown.readers.gdp.writer import write_drifter
from spindown.settings.reading import ReadSettings
from support import mock_formats as formats
from support.mock_archive import User, assert_holds, reasons
from support.mock_formats import DAY, assert_same_track, wanderer

ROW = "{} 3 {} 1988 -1.242 274.772 25.224 -49.214 36.778 61.438 0.57830D-04 0.87099E-04 0.7D-02\n"


def read(path):
    return list(read_file(path, ReadSettings()))


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("fill", [-999999, -1e34, 999.999, 9.969209968386869e36, np.inf, np.nan])
@pytest.mark.parametrize("others", [[0, -90, 360], [3600, 2**30], [0, 1000, 43200], []])
def test_every_fill_value_is_missing_and_nothing_else(fill, dtype, others):
    blanked = blank_fills(np.array([*others, fill], dtype))
    np.testing.assert_array_equal(blanked, [*others, np.nan])


@pytest.mark.parametrize(
    ("date", "end_date", "meaning"),
    [
        (-999999, 9000 * DAY, np.inf),
        (-1e34, 9000 * DAY, np.inf),
        (np.nan, 9000 * DAY, np.inf),
        (0, 9000 * DAY, np.nan),
        (seconds("1979-01-01T00:00Z"), 9000 * DAY, np.nan),
        (9000 * DAY, 9000 * DAY, np.inf),
        (9000 * DAY, np.nan, np.inf),
        (8999 * DAY, np.nan, 8999 * DAY),
        (9000 * DAY, 9100 * DAY, 9000 * DAY),
    ],
)
def test_drogue_sentinels(date, end_date, meaning):
    np.testing.assert_equal(drogue_lost(date, end_date, last_time=9000.7 * DAY), meaning)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("drifter_hourly_{}.nc", {}),
        ("drifter_6h_{}.nc", {"container": "NETCDF3_CLASSIC"}),
        ("drifter_{}.nc", {"version": "2.00"}),
        ("renamed {}.nc", {}),
    ],
)
def test_netcdf_files_of_each_release(fleet, tmp_path, name, options):
    files = {name.format(track.id): formats.netcdf(track, **options) for track in fleet}
    assert_holds(User(tmp_path, formats.write_files(tmp_path / "gdp", files)).survey(), fleet)


@pytest.mark.parametrize("rows", [1, 76])
def test_a_file_made_to_the_real_header(shared, tmp_path, rows):
    track = wanderer(116117, rows=rows)
    path = tmp_path / "drifter_6h_116117.nc"
    header = shared / "reference" / "drifter_6h_116117.cdl"
    path.write_bytes(formats.netcdf_from_header(track, header))
    assert_same_track(*read(path), track)


@pytest.mark.parametrize("container", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.8])
def test_a_cut_off_netcdf_file_is_unreadable_not_zeros(tmp_path, container, share):
    content = formats.netcdf(wanderer(1), container=container)
    path = tmp_path / "drifter_hourly_1.nc"
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(UnreadableError, match=path.name):
        read(path)


@pytest.mark.parametrize("rows", [1, 2, 40])
def test_a_tiny_classic_file_is_not_taken_for_a_cut_off_one(tmp_path, rows):
    path = tmp_path / "drifter_6h_1.nc"
    path.write_bytes(formats.netcdf(wanderer(1, rows=rows), container="NETCDF3_CLASSIC"))
    assert_same_track(*read(path), wanderer(1, rows=rows))


def test_written_drifters_read_back(fleet, tmp_path):
    for track in fleet:
        (back,) = read(write_drifter(track, tmp_path))
        assert_same_track(back, track)
        np.testing.assert_array_equal(back.gap, track.gap)
        assert np.isnan(back.true_damping_timescale)


def test_a_simulated_drifter_says_so(tmp_path):
    path = write_drifter(replace(wanderer(1), true_damping_timescale=2.5), tmp_path)
    assert read(path)[0].true_damping_timescale == 2.5
    with netCDF4.Dataset(path) as file:
        assert "simulated" in file.title


def test_the_writer_takes_no_path_for_an_id(tmp_path):
    with pytest.raises(ValueError, match="digits"):
        write_drifter(replace(wanderer(1), id="1/../../1"), tmp_path / "fleet")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("id_name", "chunk"), [("id", 100), ("ID", 1024)])
def test_a_ragged_store(fleet, tmp_path, id_name, chunk):
    files = formats.ragged_store(fleet, chunk, id_name, true_damping_timescale=np.full(5, 2.5))
    tracks = read(formats.write_files(tmp_path, files))
    for track, expected in zip(tracks, fleet, strict=True):
        assert_same_track(track, expected)
        assert track.true_damping_timescale == 2.5


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_ragged_store_saved_again_in_format_3(fleet, tmp_path):
    original = formats.write_files(tmp_path / "old.zarr", formats.ragged_store(fleet))
    dataset = xr.open_zarr(original, decode_times=False, chunks=None).drop_encoding()
    dataset["id"] = dataset["id"].astype(str).astype(object)
    dataset.to_zarr(tmp_path / "new.zarr", zarr_format=3)
    assert_holds(User(tmp_path, tmp_path / "new.zarr").survey(), fleet)


@pytest.mark.parametrize("share", [None, 0, 0.9])
def test_a_bad_chunk_on_disk_is_a_fault_and_never_a_gap(fleet, tmp_path, share):
    files = formats.ragged_store(fleet)
    content = files.pop("lat/5")
    if share is not None:
        files["lat/5"] = content[: int(share * len(content))]
    catalog = User(tmp_path, formats.write_files(tmp_path / "gdp.zarr", files)).survey()
    assert_holds(catalog, fleet[:-1])
    assert reasons(catalog.faults) == {fleet[-1].id: "unreadable"}
    assert "lat/5" in catalog.faults[0].detail


def test_a_store_whose_rowsize_is_wrong_is_unreadable(fleet, tmp_path):
    files = formats.ragged_store(fleet, rowsize=np.full(5, 299))
    with pytest.raises(UnreadableError, match="rowsize"):
        read(formats.write_files(tmp_path, files))


def test_the_real_text_files(shared):
    tracks = read(shared / "drifters" / "six_hourly" / "buoydata_1_5000.dat")
    assert {t.id: t.time.size for t in tracks} == {"7702986": 760, "7702987": 1351, "7704821": 2071}
    first = tracks[0]
    assert first.time[1] == seconds("1988-03-08T06:00Z")
    assert (first.lat[1], first.lon[1]) == pytest.approx((-1.242, 274.772 - 360))
    assert np.isnan(first.velocity[0])
    assert first.velocity[1] == pytest.approx(-0.49214 + 0.36778j)
    assert [t.drogue_lost for t in tracks] == [seconds("1988-08-26T00:00Z"), np.inf, np.inf]


def test_the_real_directory_rows(shared):
    text = (shared / "drifters" / "six_hourly" / "dirfl_15001_current.dat").read_text()
    lives = parse_directory(text.splitlines())
    assert len(lives) == 6
    assert lives["300534061708520"].drogue_lost_date == seconds("2022-06-27T23:09Z")
    assert lives["300534061383130"].alive
    assert np.isnan(lives["300534061383130"].drogue_lost_date)


def test_text_is_streamed_across_blocks_and_bad_rows_are_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "_BLOCK_BYTES", 250)
    rows = [ROW.format(id, 1 + n / 4) for id in (5, 300534065477080) for n in range(7)]
    rows[0] = rows[0][:20] + "\n"
    rows[2] = rows[2].replace("-1.242", "*****")
    rows[-1] = rows[-1][:60] + "\n"
    path = tmp_path / "buoydata_15001_current.dat.gz"
    path.write_bytes(gzip.compress("".join(rows).encode()))
    tracks = read(path)
    assert [(t.id, t.time.size, t.dropped) for t in tracks] == [
        ("5", 5, {"malformed": 2}),
        ("300534065477080", 6, {"malformed": 1}),
    ]
    assert tracks[1].time[0] == seconds("1988-03-01T00:00Z")
    assert np.isnan(tracks[1].drogue_lost)


@pytest.mark.parametrize(
    ("suffix", "content"),
    [
        pytest.param(".dat", b"", id="empty"),
        pytest.param(".dat", b"<html>\n", id="web page"),
        pytest.param(".dat", ROW.format("9" * 400, 1).encode(), id="huge number"),
        pytest.param(".dat.gz", gzip.compress(ROW.format(1, 1).encode())[:-9], id="cut short"),
        pytest.param(".dat", (ROW.format(1, 1) + ROW.format(1, 2))[:-50].encode(), id="half a row"),
    ],
)
def test_a_broken_text_file_is_unreadable(tmp_path, suffix, content):
    path = tmp_path / f"buoydata_1{suffix}"
    path.write_bytes(content)
    with pytest.raises(UnreadableError, match=path.name):
        read(path)


@pytest.mark.parametrize(
    ("name", "unit", "cause"),
    [
        ("buoydata_1.dat", "1 ", "line of over 1000 bytes"),
        ("dirfl_1.dat", "1 ", "line of over 1000 bytes"),
        ("buoydata_1.dat.gz", "\n", "expands"),
        ("buoydata_1.dat.gz", ROW.format(1, 1) + ROW.format(2, 1), "expands"),
        ("dirfl_1.dat.gz", "\n", "expands"),
    ],
)
def test_an_endless_text_file_is_refused_from_its_beginning(tmp_path, name, unit, cause):
    (tmp_path / "buoydata_1.dat").write_text(ROW.format(1, 1))
    content = unit.encode() * (2**22 // len(unit))
    (tmp_path / name).write_bytes((gzip.compress(content) if ".gz" in name else content) * 10)
    tracemalloc.start()
    with pytest.raises(UnreadableError, match=f"{name}.*{cause}"):
        read(tmp_path / (name if "buoydata" in name else "buoydata_1.dat"))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2**24


def test_a_text_file_with_one_endless_drifter_is_refused(tmp_path):
    (path := tmp_path / "buoydata_1.dat").write_text(ROW.format(1, 1) + "0\n" * 400_000)
    with pytest.raises(UnreadableError, match="over 333,333 rows"):
        read(path)


def test_a_netcdf_file_that_declares_endless_rows_is_refused(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "drifter_hourly_1.nc", "w") as file:
        file.createDimension("obs", 10**11)
        for name in ("time", "latitude", "longitude"):
            file.createVariable(name, "f8", ("obs",), chunksizes=[1000])
    with pytest.raises(UnreadableError, match="over 2,000,000 rows"):
        read(path)


@pytest.mark.parametrize(("name", "key"), [("end_date", "shape"), ("lat", "chunks")])
def test_a_store_that_declares_endless_arrays_is_refused(fleet, tmp_path, name, key):
    files = formats.ragged_store(fleet)
    del files[".zmetadata"]
    endless = json.loads(files[f"{name}/.zarray"]) | {key: [10**11]}
    formats.write_files(tmp_path, files | {f"{name}/.zarray": json.dumps(endless).encode()})
    with pytest.raises(UnreadableError, match=r"has .*over [\d,]+ (drifters|values)"):
        read(tmp_path)


def test_a_new_directory_file_is_noticed(shared, tmp_path):
    real = shared / "drifters" / "six_hourly"
    user = User(tmp_path, shutil.copy(real / "buoydata_1_5000.dat", tmp_path))
    user.survey()
    shutil.copy(real / "dirfl_1_5000.dat", tmp_path)
    assert user.survey().changes["drifters_changed"] == 3


@pytest.mark.parametrize("id", ["8707978", "300234062321360"])
def test_real_erddap_replies_are_read_to_the_last_digit(shared, id):
    path = shared / "drifters" / "erddap" / f"{id}.csv"
    rows = list(csv.DictReader(path.read_text().splitlines()))[1:]
    (track,) = read(path)
    assert track.id == id
    assert track.time.tolist() == [seconds(row["time"]) for row in rows]
    assert track.lat.tolist() == [float(row["latitude"]) for row in rows]
    assert track.lon.tolist() == [float(row["longitude"]) for row in rows]
    assert track.velocity.tolist() == [complex(float(row["ve"]), float(row["vn"])) for row in rows]
