import errno
from dataclasses import fields, replace
from unittest.mock import Mock

import numpy as np
import pytest
import xarray as xr

from spindown import files
from spindown.errors import SpindownError
from spindown.stores import journal, tracks
from spindown.stores.columns import take
from spindown.stores.layout import Layout, bucket_of, shard_count, shard_of
from spindown.stores.zarr_store import STAMP, open_store, write_store
from spindown.tracks.track import GriddedTrack, VelocityOrigin
from support.journalled import FITS, rows_on_record


def gridded(id, size):
    lat, lon, ve, vn = np.random.default_rng(size).uniform(-60, 60, (4, size))
    velocity = ve + 1j * vn
    lat[3] = lon[3] = np.nan
    velocity[3] = complex(np.nan, np.nan)
    origin = VelocityOrigin.DIFFERENCED
    return GriddedTrack(id, 1e9, lat, lon, velocity, 6.0, origin, np.inf, dropped={"wild": size})


def test_any_choice_of_tracks_comes_back_bit_for_bit(tmp_path, monkeypatch):
    monkeypatch.setattr(tracks, "_ROWS_PER_CHUNK", 16)
    fleet = [gridded(id, size) for id, size in {"=1+1": 40, "é": 8, "007": 5, "d": 70}.items()]
    for number in (1, 3):  # The others leave whole chunks, and parts of chunks, without values.
        fleet[number] = replace(fleet[number], position_noise=np.arange(fleet[number].lat.size) / 7)
    tracks.write_tracks(tmp_path / "t.zarr", fleet, {"=1+1": "w", "é": "x", "007": "y", "d": "z"})
    store = tracks.TrackStore(tmp_path / "t.zarr")
    assert store.versions == {"=1+1": "w", "é": "x", "007": "y", "d": "z"}
    for chosen in (fleet, fleet[::3], fleet[2:3], []):
        for read, written in zip(store.read(one.id for one in chosen), chosen, strict=True):
            for field in fields(read):
                np.testing.assert_equal(getattr(read, field.name), getattr(written, field.name))
    by_zarr = xr.open_zarr(tmp_path / "t.zarr", chunks=None)
    np.testing.assert_equal(by_zarr.lon.values, np.concatenate([one.lon for one in fleet]))
    noise = np.r_[[np.nan] * 40, np.arange(8) / 7, [np.nan] * 5, np.arange(70) / 7]
    np.testing.assert_equal(by_zarr.position_noise.values, noise)


def test_a_chunk_that_is_lost_after_the_check_is_not_read_as_a_hole(tmp_path):
    tracks.write_tracks(tmp_path / "t.zarr", [gridded("a", 5)], {"a": ""})
    store = tracks.TrackStore(tmp_path / "t.zarr")
    (tmp_path / "t.zarr" / "ve" / "0").unlink()
    with pytest.raises(FileNotFoundError, match="ve/0"):
        store.track("a")


@pytest.mark.filterwarnings("error")
def test_tracks_open_in_xarray_as_a_ragged_array(tmp_path):
    tracks.write_tracks(tmp_path / "t.zarr", [gridded("a", 5), gridded("b", 7)], {"a": "", "b": ""})
    dataset = xr.open_zarr(tmp_path / "t.zarr")
    assert dataset.sizes == {"traj": 2, "obs": 12}
    assert dataset.rowsize.values.tolist() == [5, 7]
    assert dataset.time.values[6] == np.datetime64("2001-09-09T03:46:40")
    assert np.isnan([dataset[name][3] for name in ("lat", "lon", "ve", "vn")]).all()


def test_a_shard_with_no_usable_drifter_has_an_empty_store(tmp_path):
    tracks.write_tracks(tmp_path / "t.zarr", [], {})
    assert tracks.TrackStore(tmp_path / "t.zarr").versions == {}


def test_a_store_reads_back_as_if_xarray_had_written_it(tmp_path):
    dataset = xr.Dataset(
        {
            "floats": (
                ("x", "y"),
                np.float32([[1, np.nan]] * 4 + [[np.inf, 2]]),
                {"masks": [1, 2]},
            ),
            "flags": ("x", np.arange(5) > 2),
            "text": ("x", ["é", "", "abc", "d", "e"]),
            "time": ("x", np.arange(5).astype("M8[D]").astype("M8[ns]")),
            "none": (("y", "empty"), np.zeros((2, 0), np.int32)),
            "scalar": 3.5,
        },
        {
            "y": np.array(["one", "другой"], dtype=object),
            "west": ("x", np.arange(5.0)),
            "bounds": (("y", "edge"), np.eye(2)),
        },
        {"count": np.int64(3)} | STAMP,
    )
    write_store(dataset, tmp_path / "ours.zarr", chunk_rows=2)
    dataset.to_zarr(tmp_path / "theirs.zarr", zarr_format=2)
    theirs = xr.open_zarr(tmp_path / "theirs.zarr", chunks=None)
    for consolidated in (True, False):
        ours = xr.open_zarr(tmp_path / "ours.zarr", chunks=None, consolidated=consolidated)
        xr.testing.assert_identical(ours, theirs)
        assert dict(ours.dtypes) == dict(theirs.dtypes)


def test_a_store_from_a_later_release_is_refused_by_name(tmp_path, monkeypatch):
    monkeypatch.setitem(STAMP, "format_version", 99)
    write_store(xr.Dataset({"a": ("x", [1])}), tmp_path / "s.zarr")
    with pytest.raises(SpindownError, match=r"s.zarr has format version 99"):
        open_store(tmp_path / "s.zarr")


@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_folder_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch, can_exchange):
    if not can_exchange:
        monkeypatch.setattr(files.ctypes, "CDLL", lambda name: None)

    def write(name, fail=False):
        with files.written_aside(tmp_path / "store") as aside:
            (aside / name).mkdir(parents=True)
            if fail:
                raise OSError("disk full")

    write("first")
    with pytest.raises(OSError, match="disk full"):
        write("second", fail=True)
    assert [path.name for path in tmp_path.glob("*/*")] == ["first"]
    write("third")
    assert [path.name for path in tmp_path.rglob("*")] == ["store", "third"]


def test_a_journal_cut_at_any_byte_gives_only_whole_outcomes_and_can_be_continued(tmp_path):
    layout = Layout(tmp_path)
    journal.record(layout, ["a", "a"], ["k0", "k1"], take(FITS, [0, 1]))
    path = layout.journal(bucket_of("a"))
    whole = path.read_bytes()
    for size in range(len(whole) + 1):
        path.write_bytes(whole[:size])
        journal.record(layout, ["a"], ["k2"], take(FITS, [2]))
        assert 2 in (rows := rows_on_record(layout))
    assert rows == [0, 1, 2]


def test_the_real_ids_spread_evenly_over_the_shards(shared):
    ids = (shared / "reference" / "gdp_ids.csv").read_text().splitlines()[1:]
    shards = shard_count(len(ids))
    _, sizes = np.unique([shard_of(id, shards) for id in ids], return_counts=True)
    assert sizes.size == shards == 8
    assert sizes.max() < 1.2 * sizes.mean()


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gives_a_warning(tmp_path, monkeypatch, caplog, number):
    monkeypatch.setattr("fcntl.flock", Mock(side_effect=OSError(number, "no locks")))
    with files.locked(tmp_path / "run.lock"):
        assert f"{tmp_path} cannot be locked" in caplog.text
