"""Folders on disk: what is read, what is reported, and repeated ids."""

from dataclasses import replace

import numpy as np
import pytest

from spindown.errors import SpindownError
from spindown.readers.catalog import SetAside
from spindown.readers.gdp.writer import write_drifter
from spindown.readers.paths import fingerprint
from spindown.readers.spool import Spool
from spindown.sources.load import load_tracks
from support import mock_formats as formats
from support.mock_archive import User, assert_holds, ids, reasons, serve
from support.mock_formats import wanderer


def write_table(path, track, rows=slice(None)):
    times = np.datetime_as_string(track.time.astype("i8").astype("M8[s]"), timezone="UTC")
    columns = times, track.lat, track.lon, track.velocity.real, track.velocity.imag
    lines = [",".join(map(str, [track.id, *row])) for row in zip(*columns, strict=True)]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(["id,time,latitude,longitude,ve,vn", *lines[rows], ""]))


def test_a_folder_is_searched_through_but_not_for_our_own_files(server, tmp_path, caplog):
    write_drifter(wanderer(1), tmp_path / "a" / "é b")
    write_table(tmp_path / "mine.csv", wanderer(2))
    formats.write_files(tmp_path / "gdp.zarr", formats.ragged_store([wanderer(3)]))
    (tmp_path / "notes.docx").touch()
    (tmp_path / "a" / "loop").symlink_to(tmp_path)
    before = fingerprint(tmp_path)

    write_drifter(wanderer(4), tmp_path / ".hidden")
    User(tmp_path, "hourly", serve(server, "hourly", [wanderer(5)])).survey()
    write_table(tmp_path / "results" / "segments.csv", wanderer(6))
    catalog = User(tmp_path, tmp_path).survey()
    assert (ids(catalog), catalog.faults) == (["1", "2", "3"], [])
    assert catalog.changes["files_of_unknown_format"] == 1
    assert "notes.docx" in caplog.text
    assert fingerprint(tmp_path) == before
    (tmp_path / "gdp.zarr" / "lat" / "0").write_bytes(b"other")
    assert fingerprint(tmp_path) != before


def test_an_unreadable_file_is_named_and_costs_no_other(tmp_path, caplog):
    folder = formats.write_files(tmp_path / "data", {"drifter_hourly_1.nc": b"", "broken.nc": b"x"})
    write_drifter(wanderer(2), folder)
    catalog = User(tmp_path, folder).survey()
    assert reasons(catalog.faults) == {"broken.nc": "unreadable"}
    assert "broken.nc" in caplog.text
    empty, sound = load_tracks(catalog.entries)
    assert empty == SetAside("1", "unreadable", f"{folder}/drifter_hourly_1.nc: the file is empty")
    assert sound.id == "2"


@pytest.mark.parametrize(
    ("files", "message"),
    [({"a.pdf": b""}, r"holds no drifters.*\.csv"), ({"a.nc": b""}, r"a\.nc: the file is empty")],
)
def test_a_source_with_nothing_to_read_says_why(tmp_path, files, message):
    with pytest.raises(SpindownError, match=message):
        User(tmp_path, formats.write_files(tmp_path / "data", files)).survey()


@pytest.mark.parametrize(
    ("source", "advice"),
    [("hourly_zarr", "Did you mean hourly-zarr"), ("http://127.0.0.1/gdp", "address as url")],
)
def test_a_mistyped_source_gets_advice(tmp_path, source, advice):
    with pytest.raises(SpindownError, match=advice):
        User(tmp_path, source).survey()


def test_of_a_repeated_id_the_fullest_record_is_kept_and_then_the_first(tmp_path):
    data = tmp_path / "data"
    kept = [wanderer(1, rows=301, lat=10), wanderer(2, lat=10)]
    for folder, track in zip("baab", [*kept, wanderer(1), wanderer(2)], strict=True):
        write_drifter(track, data / folder)
    formats.write_files(data / "0", {"drifter_hourly_2.nc": b""})
    catalog = User(tmp_path, data).survey()
    assert_holds(catalog, kept)
    assert reasons(catalog.set_aside) == {"1": "duplicate id", "2": "duplicate id"}
    assert "a/drifter_hourly_1.nc gives way" in catalog.set_aside[0].detail
    assert reasons(catalog.faults) == {"2": "unreadable"}


def test_the_same_rule_holds_across_six_hourly_folders(server, tmp_path):
    url = serve(server, "6hourly", [wanderer(2)])
    longer = wanderer(2, rows=301)
    server.publish("/buoydata/6h/netcdf_15001_current/drifter_6h_2.nc", formats.netcdf(longer))
    catalog = User(tmp_path, "6hourly", url).survey()
    assert_holds(catalog, [longer])
    assert reasons(catalog.set_aside) == {"2": "duplicate id"}


def test_a_table_split_by_date_is_joined_but_not_to_a_coarser_one(tmp_path):
    track = wanderer(1, rows=400, drogue_lost=np.nan)
    pieces = slice(100), slice(90, 250), slice(250, 300), slice(300, None, 6)
    for number, rows in enumerate(pieces):
        write_table(tmp_path / "data" / f"{number}.csv", track, rows)
    catalog = User(tmp_path, tmp_path / "data").survey()
    assert_holds(catalog, [wanderer(1, rows=300, drogue_lost=np.nan)])
    assert next(load_tracks(catalog.entries)).dropped == {"repeated in another file": 10}
    assert "3.csv gives way" in catalog.set_aside[0].detail


def test_the_spool_reads_a_source_once_and_loses_no_digit(tmp_path):
    track = wanderer(1)
    tracks = [
        replace(
            track, id="../é\n", lat=track.lat / 3, velocity=track.velocity / 3, dropped={"x": 1}
        ),
        replace(track, velocity=None, position_error=np.full(300, 1e300)),
        wanderer(2, rows=0),
    ]
    unread = iter(tracks)
    for _ in range(2):
        entries = Spool(tmp_path).fill("key", lambda: unread, "test").entries
        for back, expected in zip(load_tracks(entries), tracks, strict=True):
            np.testing.assert_equal(vars(back), vars(expected))
            assert back.time.dtype == np.float64
