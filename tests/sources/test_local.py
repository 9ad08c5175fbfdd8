"""Folders on disk: what is read, what is reported, and repeated ids."""

import builtins
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from spindown.errors import SpindownError
from spindown.readers.catalog import SetAside
from spindown.readers.errors import NoFixesError
from spindown.readers.gdp.writer import write_drifter
from spindown.readers.paths import fingerprint
from spindown.sources.files import choose_files
from spindown.sources.load import load_tracks
from support import mock_formats as formats
from support.mock_archive import User, ids, reasons, serve
from support.mock_formats import wanderer, write_table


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


@pytest.mark.parametrize("name", ["1.csv", "drifter_hourly_1.nc"])
def test_an_edit_that_keeps_a_files_size_and_date_is_seen(tmp_path, name):
    file = tmp_path / "data" / name

    def survey_after_writing(lat):
        track = replace(wanderer(1), lat=np.full(300, lat))
        write_table(file, track) if name == "1.csv" else write_drifter(track, file.parent)
        os.utime(file, (1e9, 1e9))
        catalog = User(tmp_path, file.parent).survey()
        assert next(load_tracks(catalog.entries)).lat[0] == lat
        return file.stat().st_size, fingerprint(file.parent), catalog.entries[0].version

    before, after = survey_after_writing(30.0), survey_after_writing(31.0)
    assert [old == new for old, new in zip(before, after, strict=True)] == [True, False, False]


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


@pytest.mark.parametrize("layout", ["table", "store"])
def test_a_file_that_could_not_be_opened_is_tried_again(tmp_path, monkeypatch, layout):
    """Permissions are simulated, since the real ones do not bind a superuser."""
    data = tmp_path / "data"
    write_drifter(wanderer(1), data)
    if layout == "table":
        write_table(barred := data / "a.csv", wanderer(2))
    else:
        barred = formats.write_files(data / "a.zarr", formats.ragged_store([wanderer(2)])) / "ve/0"

    def refusing(real):
        def guarded(path, *args, **options):
            if str(path) == str(barred):
                raise PermissionError(13, "Permission denied", str(path))
            return real(path, *args, **options)

        return guarded

    with monkeypatch.context() as patch:
        for owner in (Path, builtins):
            patch.setattr(owner, "open", refusing(owner.open))
        catalog = User(tmp_path, data).survey()
        patch.setattr(os, "access", lambda path, _: str(path) != str(barred))
        while_barred = fingerprint(data)
    assert ids(catalog) == ["1"]
    assert "Permission denied" in catalog.faults[0].detail
    assert ids(User(tmp_path, data).survey()) == ["1", "2"]
    assert fingerprint(data) != while_barred
    assert catalog.missing["files" if layout == "table" else "drifters"] == 1


def test_a_file_with_no_fixes_is_passed_over_in_a_folder_but_not_alone(tmp_path, caplog):
    def read(path, _):
        if path.name == "about.csv":
            raise NoFixesError(f"{path}: it has no latitude")
        return path.name

    formats.write_files(tmp_path, {"a/about.csv": b"x", "b.csv": b"x"})
    files = choose_files(tmp_path)
    assert (files.read_each(read), len(files.unknown), files.faults) == (["b.csv"], 1, [])
    assert "about.csv: it has no latitude" in caplog.text
    alone = choose_files(tmp_path / "a" / "about.csv")
    assert (alone.read_each(read), reasons(alone.faults)) == ([], {"about.csv": "unreadable"})
    with pytest.raises(SpindownError, match=r"holds no drifters.*no latitude"):
        choose_files(tmp_path / "a").read_each(read)


def test_files_are_chosen_without_writing_anything(tmp_path):
    drifter = write_drifter(wanderer(1), tmp_path)
    formats.write_files(tmp_path, {"notes.pdf": b"%PDF\0", "dirfl_1_5000.dat": b"", "a.nc": b"x"})
    before = sorted(tmp_path.rglob("*"))
    files = choose_files(tmp_path)
    assert (list(files.readable), files.unknown) == ([drifter], [tmp_path / "notes.pdf"])
    assert reasons(files.faults) == {"a.nc": "unreadable"}
    assert sorted(tmp_path.rglob("*")) == before
