import json
from collections import Counter
from dataclasses import asdict
from pathlib import Path

import dask.dataframe
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spindown
from spindown.api.fleet import read_fleet
from spindown.settings import Settings
from spindown.settings.reading import ReadSettings
from spindown.stages.core.cutting import grid_or_tally
from spindown.tracks.track import GriddedTrack
from support.fleet import as_table, drifter

CASES = Path(__file__).parents[1] / "readers" / "cases"
FIXES = ["id", "rowsize", "time", "lat", "lon", "ve", "vn"]


@pytest.fixture
def table():
    return pd.concat([as_table(drifter(number, days=3)) for number in (1, 2)], ignore_index=True)


def gridded(source):
    """Return all that the later steps know of each drifter."""
    outcomes = []
    for track in read_fleet(source, ReadSettings()).tracks:
        one = grid_or_tally(track, Settings().grid)
        drogue = {}
        if isinstance(one, GriddedTrack):
            drogue = {"drogue_lost": (np.isnan(one.drogue_lost), one.time < one.drogue_lost)}
        outcomes.append(asdict(one) | drogue)
    return outcomes


@pytest.mark.parametrize(
    "name",
    [
        "cf_unused_slot.nc",
        "cf_valid_range.nc",
        "calendar_noleap.nc",
        "drogue_column.csv",
        "matlab_v5.mat",
        "oceansites.nc",
        "year_and_day.csv",
    ],
)
def test_the_dataset_is_gridded_exactly_as_its_file_is(name):
    np.testing.assert_equal(gridded(spindown.read_drifters(CASES / name)), gridded(CASES / name))


def test_real_drifters_of_every_kind_are_gridded_as_their_files_are(shared):
    names = ["six_hourly", "erddap", "field/argos_fixes.csv", "field/barents.nc"]
    paths = [shared / "drifters" / name for name in names]
    np.testing.assert_equal(gridded(spindown.read_drifters(paths)), gridded(paths))


def test_only_rows_without_a_time_or_position_are_left_out(table):
    table.loc[3, "time"] = None
    table.loc[[4, 5], "latitude"] = np.nan
    table.loc[6, "latitude"] += 20
    table.loc[7, "time"] = table.loc[8, "time"]
    read = spindown.read_drifters(table)
    assert read.rowsize.values.tolist() == [69, 72]
    assert [json.loads(one) for one in read.dropped.values] == [
        {"no time": 1, "no position": 2},
        {},
    ]
    kept = table.dropna()
    np.testing.assert_array_equal(read.lat, kept["latitude"])
    np.testing.assert_array_equal(read.time, pd.to_datetime(kept["time"]).dt.tz_localize(None))


def test_a_drifter_with_no_fix_is_still_counted(table):
    table.loc[table["id"] == "1", "latitude"] = np.nan
    read = spindown.read_drifters(table)
    assert read.rowsize.values.tolist() == [0, 72]
    assert gridded(read)[0]["rows_dropped"] == {"no position": 72}


def test_a_stray_year_survives(table):
    table.loc[0, "time"] = "2999-01-01T00:00:00Z"
    assert spindown.read_drifters(table).time.values[0] == np.datetime64("2999-01-01")


def test_a_list_joins_files_frames_and_datasets(table, tmp_path):
    table[:30].to_csv(tmp_path / "first.csv", index=False)
    parts = [tmp_path / "first.csv", table[30:100], spindown.read_drifters(table[100:])]
    joined = spindown.read_drifters(iter(parts))
    xr.testing.assert_equal(joined[FIXES], spindown.read_drifters(table)[FIXES])


@pytest.mark.parametrize("layout", ["ragged", "padded"])
@pytest.mark.parametrize("lazy", [False, True])
def test_datasets_are_read_and_left_as_they_were(table, layout, lazy):
    expected = spindown.read_drifters(table)[FIXES]
    given = expected.drop_attrs()
    if layout == "padded":
        series = {name: (("traj", "obs"), given[name].values.reshape(2, -1)) for name in FIXES[2:]}
        given = xr.Dataset(series, {"id": given.id}).pad(obs=(0, 5))
    given = given.chunk(obs=50) if lazy else given
    before = given.copy(deep=True)
    xr.testing.assert_equal(spindown.read_drifters(given)[FIXES], expected)
    assert given.chunks == before.chunks
    xr.testing.assert_identical(given, before)


def test_a_dask_dataframe_is_read(table):
    lazy = dask.dataframe.from_pandas(table, npartitions=3)
    xr.testing.assert_identical(spindown.read_drifters(lazy), spindown.read_drifters(table))


def test_settings_apply_once(table):
    west = {"read": {"longitude_positive": "west"}}
    once = spindown.read_drifters(table.drop(columns=["ve", "vn"]), **west)
    np.testing.assert_allclose(once.lon, -table["longitude"])
    xr.testing.assert_identical(spindown.read_drifters(once, **west), once)
    with pytest.raises(spindown.SpindownError, match="read already"):
        spindown.read_drifters(once, read={"date_order": "dmy"})


def test_an_unreadable_file_is_named_and_the_others_are_read(table, tmp_path, caplog):
    table.to_csv(tmp_path / "good.csv", index=False)
    (tmp_path / "bad.nc").write_text("not NetCDF")
    read = spindown.read_drifters(tmp_path)
    assert read.id.values.tolist() == ["1", "2"]
    assert Counter(fault["name"] for fault in json.loads(read.faults)) == {"bad.nc": 1}
    assert "bad.nc" in caplog.text
    with pytest.raises(spindown.SpindownError, match=r"Nothing in .* could be read:\n  bad.nc"):
        spindown.read_drifters(tmp_path / "bad.nc")


@pytest.mark.parametrize("indexer", [{"traj": [1]}, {"obs": slice(100)}])
def test_ids_are_never_given_to_another_drifters_rows(table, indexer):
    with pytest.raises(spindown.SpindownError, match="rowsize"):
        spindown.read_drifters(spindown.read_drifters(table).isel(indexer))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("absent.csv", "'absent.csv' does not exist"),
        ("", "'' does not exist"),
        ("demo", "simulate_drifters"),
        ([], "empty"),
        ({"lat": [1]}, "type dict"),
        (None, "type NoneType"),
        (pd.DataFrame({"time": ["2020-01-01"], "lat": [1.0]}), "read.columns.lon"),
        (xr.Dataset(), "read.columns.lat"),
    ],
)
def test_what_cannot_be_read_is_explained(source, message):
    with pytest.raises(spindown.SpindownError, match=message):
        spindown.read_drifters(source)
