"""Each kind of file gives back what was written, or says that it is damaged."""

import os
import random
import shutil
import tarfile

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from spindown.checksums import (
    DamagedError,
    check_inventory,
    read_checked_json,
    stamp,
    take_inventory,
    write_checked_json,
)
from spindown.stores import journal
from spindown.stores.columns import read_columns, write_columns
from spindown.stores.layout import Layout, bucket_of
from spindown.stores.results import Results
from spindown.stores.zarr_store import open_store, write_store
from support import damage
from support.journalled import FITS, rows_on_record
from support.workflow import ROOT

DATASET = xr.Dataset({"speed": ("x", [0.5, np.nan, 2.0]), "empty": ("x", np.full(3, np.nan))})


def with_each_byte_changed(path):
    """Yield once for each byte of a file, with one of its bits flipped."""
    content = path.read_bytes()
    with path.open("r+b", buffering=0) as file:
        for at, byte in enumerate(content):
            os.pwrite(file.fileno(), bytes([byte ^ 1 << at % 8]), at)
            yield at
            os.pwrite(file.fileno(), bytes([byte]), at)


@pytest.mark.parametrize(
    ("write", "read", "content"),
    [
        (write_columns, read_columns, {"id": np.array(["a", "é"]), "lat": np.array([1.5, 20])}),
        (write_checked_json, read_checked_json, {"serial": "a1", "counts": [10, 0.25, None]}),
    ],
)
def test_no_changed_bit_changes_what_is_read(tmp_path, write, read, content):
    write(tmp_path / "file", content)
    noticed = 0
    for _ in with_each_byte_changed(tmp_path / "file"):
        try:
            np.testing.assert_equal(read(tmp_path / "file"), content)
        except DamagedError:
            noticed += 1
    assert noticed


def test_a_changed_bit_in_the_journal_costs_a_fit_and_changes_none(tmp_path, caplog):
    layout = Layout(tmp_path)
    journal.record(layout, ["a"] * 3, ["k0", "k1", "k2"], FITS)
    path = layout.journal(bucket_of("a"))
    for _ in with_each_byte_changed(path):
        assert rows_on_record(layout)
    assert f"{path} is damaged: 1 fit(s) will be made again" in caplog.text


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "s.zarr"
    write_store(DATASET, path)
    return path


@given(st.integers(0, 100), st.sampled_from(damage.DAMAGES), st.integers())
def test_a_damaged_store_is_refused_with_the_name_of_the_file(store, number, harm, seed):
    files = damage.files_under(store)
    path = files[number % len(files)]
    content = path.read_bytes()
    harm(path, random.Random(seed))
    try:
        with pytest.raises(DamagedError, match=f"{path} is (missing|damaged)"):
            open_store(store)
    finally:
        path.write_bytes(content)


def test_damage_that_leaves_a_files_times_alone_is_found_by_the_run_after_a_reader(tmp_path):
    write_store(DATASET, tmp_path / "s.zarr")
    inventory, name = take_inventory(tmp_path, [tmp_path / "s.zarr"]), "s.zarr/speed/0"
    damage.alter(tmp_path / name, random.Random(0))
    os.utime(tmp_path / name, (0, 0))
    inventory[name][1] = stamp(tmp_path / name)
    check_inventory(tmp_path, inventory)
    with pytest.raises(DamagedError):
        open_store(tmp_path / "s.zarr")
    with pytest.raises(DamagedError):
        check_inventory(tmp_path, inventory)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_store_that_a_user_has_copied_or_added_to_still_opens(store, tmp_path):
    for version in (2, 3):
        copy = tmp_path / f"{version}.zarr"
        xr.open_zarr(store).drop_encoding().isel(x=[0]).to_zarr(copy, zarr_format=version)
        assert open_store(copy).speed.values.tolist() == [0.5]
    grown = shutil.copytree(store, tmp_path / "grown.zarr")
    xr.Dataset({"wind": ("x", [1, 2, 3])}, attrs=open_store(store).attrs).to_zarr(grown, mode="a")
    assert set(open_store(grown)) == {"speed", "empty", "wind"}


@pytest.mark.parametrize("harm", [damage.delete, damage.truncate])
@pytest.mark.parametrize("chunk", ["segments.zarr/damping_timescale/0.0", "tracks/*/ve/0"])
def test_a_store_without_checksums_is_refused_for_a_lost_or_cut_chunk(tmp_path, chunk, harm):
    with tarfile.open(ROOT / "tests" / "release" / "format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    (path,) = tmp_path.glob(f"results/{chunk}")
    harm(path, random.Random(0))
    with pytest.raises(DamagedError, match=str(path.parents[1])):
        Results(tmp_path / "results").samples([0])
