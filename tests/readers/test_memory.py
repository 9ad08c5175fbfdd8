"""DataFrames and Datasets give the tracks that the same data give from a file."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_equal

from spindown.errors import UnreadableError
from spindown.readers.formats import read_file
from spindown.readers.memory import read_dataset, read_frame
from spindown.settings.reading import ReadSettings
from spindown.tracks.track import Positioning
from support.mock_formats import ragged_store, wanderer, write_files

CASES = Path(__file__).parent / "cases"
READ = ReadSettings()
OPENINGS = {
    "decoded": lambda path: xr.load_dataset(path, decode_timedelta=True),
    "not decoded": lambda path: xr.load_dataset(path, decode_cf=False),
    "dask": lambda path: xr.open_dataset(path, chunks={}, decode_timedelta=False),
}


def assert_same(tracks, path):
    expected = [asdict(track) for track in read_file(path, READ)]
    assert expected
    assert_equal([asdict(track) for track in tracks], expected)


@pytest.mark.parametrize("index", [None, "time", "id", ["id", "time"]])
def test_a_frame_with_any_index(index):
    path = CASES / "drogue_column.csv"
    frame = pd.read_csv(path, parse_dates=["time"])
    frame = frame.set_index(index) if index else frame
    before = frame.copy()
    assert_same(read_frame(frame, READ), path)
    pd.testing.assert_frame_equal(frame, before)


def test_a_frame_of_mixed_objects_under_an_unnamed_index():
    times = pd.date_range("2020-01-01 01:00", periods=3, freq="h", tz="Europe/Oslo")
    frame = pd.DataFrame({"lat": [1.5, "2.5", None], "lon": 3, 7: [[1], {}, 2]}, index=times)
    (track,) = read_frame(frame, READ)
    assert track.id == "drifter"
    assert_equal([track.time - 1577836800, track.lat], [[0, 3600, 7200], [1.5, 2.5, np.nan]])
    with pytest.raises(UnreadableError, match=r"the DataFrame: .*read.columns.lon"):
        list(read_frame(frame.drop(columns="lon"), READ))


@pytest.mark.parametrize("opening", OPENINGS)
@pytest.mark.parametrize(
    "name",
    [
        "drifters/field/barents.nc",
        "drifters/field/spotter.nc",
        "cases/calendar_noleap.nc",
        "cases/cf_valid_range.nc",
        "cases/oceansites.nc",
        "cases/particles_by_time.nc",
    ],
)
def test_a_dataset_however_it_was_opened(shared, name, opening):
    with OPENINGS[opening](shared / name) as dataset:
        before = dataset.copy(deep=True)
        assert_same(read_dataset(dataset, READ), shared / name)
        assert dataset.identical(before)


@pytest.mark.parametrize("opening", OPENINGS)
def test_the_archives_own_variables(tmp_path, opening):
    hours, epoch = np.tile(np.arange(30.0), 3), {"units": "seconds since 1970-01-01"}
    time = 9e8 + 3600 * hours
    series = {"lat": 40 + hours / 100, "lon": hours * 0, "ve": hours * 0, "vn": hours * 0 + 0.309}
    xr.Dataset(
        {name: ("obs", values) for name, values in series.items()}
        | {
            "id": ("traj", [1, 2, 300234062321360]),
            "rowsize": ("traj", [30, 30, 30]),
            "location_type": ("traj", [False, True, True]),
            "drogue_lost_date": ("traj", [time[9], np.nan, 0], epoch),
            "time": ("obs", time, epoch),
            "gap": ("obs", 60 * hours, {"units": "seconds"}),
            "drogue_status": ("obs", hours < 5),
        }
    ).to_netcdf(tmp_path / "gdp.nc")
    with OPENINGS[opening](tmp_path / "gdp.nc") as dataset:
        tracks = list(read_dataset(dataset, READ))
    assert_same(tracks, tmp_path / "gdp.nc")
    assert_equal([track.drogue_lost for track in tracks], [time[9], np.inf, np.nan])
    assert [track.positioning for track in tracks] == [Positioning.ARGOS, *[Positioning.GPS] * 2]
    assert_equal(tracks[0].gap, 60 * hours[:30])


def test_the_archives_store_opened_by_xarray(tmp_path):
    drifters = [wanderer("11"), wanderer("12", drogue_lost=1.2005e9 - 1.2005e9 % 86400)]
    store = write_files(tmp_path / "gdp.zarr", ragged_store(drifters))
    assert_same(read_dataset(xr.open_zarr(store), READ), store)
