"""Small simulated files in the layouts that real ones have, and the right reading of each.

In each folder's `cases.csv`, `settings` is the most that a user may have to set, and `fixes` counts
the rows that are left after cleaning. The times and the first position are those of these rows.
"""

import csv
import re
import shutil
from collections import Counter
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from spindown.errors import UnreadableError
from spindown.readers.formats import read_file
from spindown.readers.memory import read_dataset
from spindown.settings import Settings
from spindown.settings.reading import ReadSettings
from spindown.sources.files import choose_files
from spindown.sources.inspection import inspect
from spindown.sources.joining import join_by_id
from spindown.sources.load import load_tracks
from spindown.tracks.grid import cleaned_fixes, grid_track
from spindown.tracks.segments import cut_segments
from support.mock_archive import User, ids

FOLDER = Path(__file__).parent / "cases"
CASES = {
    row["file"]: row | {"path": folder / row["file"]}
    for folder in (FOLDER, FOLDER.with_name("more_cases"))
    for row in csv.DictReader((folder / "cases.csv").read_text().splitlines())
}
SETTINGS = Settings()
LEGEND = {"id": 1, "time": 2, "lat": 3, "lon": 4}
NEEDED = {
    "west_positive_legend.csv": {"columns": LEGEND, "longitude_positive": "west"},
    "west_positive_title.csv": {"longitude_positive": "west"},
    "percent_header.dat": {"columns": {"id": 1, "time": [2, 3], "lat": 4, "lon": 5}},
    "no_header.csv": {"columns": {"id": 1, "time": 2, "lon": 3, "lat": 4}},
    "degrees_minutes_no_header.txt": {
        "columns": {"time": [1, 2, 3, 4, 5], "lat": [6, 7], "lon": [8, 9]}
    },
}
REFUSED = {"flat_mesh.zarr"}
WARNED = {
    "runs_with_same_ids": "id 1: .* 2 drifters.* 1#1 to 1#2. Likewise id 2.",
    "est_with_summer_time.csv": "says EST, but .* America/New_York",
    "gps_week_rollover.csv": "120 dates were wrong by 1,024 weeks",
}
IDS = {
    "start_time_padded.nc": "101 102 103 104 105 106",
    "start_time_shared_axis.nc": "201 202 203 204",
    "oceansites.nc": "9900101",
    "matlab_v7_3.mat": "501 502 503",
    "sheet_for_each_buoy.xlsx": "0410 0420 0430",
    "spotter.json": "SPOT-9001",
    "points.geojson": "J1 J2",
    "tracks.kml": "K1 K2",
    "tracks.gpx": "T1 T2",
    "ios_header.drf": "7001",
    "nested.parquet": "801 802 803",
    "date_and_clock_one_heading.txt": "SIM-01 SIM-02",
    "cf_unused_slot.nc": "101 102",
    "runs_with_same_ids": "1#1 1#2 2#1 2#2",
    "unassigned_wmo.csv": "900000000000100 900000000000110 900000000000120",
    "name_on_some_rows.csv": "buoy91",
    "mpi_output.zarr": "0 1 2",
    "restarted_run": "leg_1-0 leg_1-1 leg_1-2",
}
DROPPED = {
    "stale_every_second.csv": {"stale position": 240},
    "stale_two_in_three.csv": {"stale position": 320},
    "flag_8_interpolated.csv": {"flagged as interpolated": 96},
    "oceansites.nc": {"flagged as bad": 4},
    "ios_header.drf": {"flagged as bad": 26},
    "cf_valid_range.nc": {"no position": 30},
    "runs_at_zero_zero.csv": {"no fix, given as 0, 0": 46},
    "restarted_run": {"repeated row": 3},
    "dead_particles.nc": {"flagged as not adrift": 55},
}


def tracks_of(name, **settings):
    read = ReadSettings(**settings)
    files = choose_files(CASES[name]["path"]).readable
    return join_by_id(track for path in files for track in read_file(path, read))


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.mark.parametrize("name", sorted(CASES.keys() - REFUSED))
def test_the_right_reading(name, caplog):
    case = CASES[name]
    assert case["settings"] or name not in NEEDED
    tracks = tracks_of(name, **NEEDED.get(name, {}))
    assert len(caplog.records) == (name in WARNED)
    assert re.search(WARNED.get(name, ""), caplog.text)
    fixes = [cleaned_fixes(track, SETTINGS.grid) for track in tracks]
    first = min(fixes, key=lambda each: each.time[0])
    assert (len(tracks), sum(map(len, fixes))) == (int(case["drifters"]), int(case["fixes"]))
    assert first.time[0] == seconds(case["first_time"])
    assert max(each.time[-1] for each in fixes) == seconds(case["last_time"])
    position = float(case["first_lat"]), float(case["first_lon"])
    assert (first.lat[0], first.lon[0]) == pytest.approx(position, abs=1e-5)
    assert sum((Counter(each.dropped) for each in fixes), Counter()) == DROPPED.get(name, {})
    if name in IDS:
        assert [track.id for track in tracks] == IDS[name].split()

    gridded = [grid_track(track, SETTINGS.grid) for track in tracks]
    counted = sum(each.rows_used + sum(each.dropped.values()) for each in gridded)
    assert counted == int(case["fixes"]) + sum(DROPPED.get(name, {}).values())


@pytest.mark.parametrize(
    ("name", "settings", "advice"),
    [
        ("flat_mesh.zarr", {}, "mesh is flat"),
        ("date_and_gps_time.csv", {"time_format": "%H:%M:%S"}, "has no year"),
        (
            "date_and_gps_time.csv",
            {"time_format": "%H:%M:%S", "columns": {"time": "GPS_Time"}},
            "a time of day, but no date",
        ),
        ("no_header.csv", {}, "1: 3301, 2: 2020-10-05 12:00, 3: -69.19995.*read.columns.time"),
        ("percent_header.dat", {}, "2: 2015-07-22, 3: 03:15:00.*read.columns.time"),
        ("west_positive_title.csv", {}, "positive west of Greenwich.*read.longitude_positive"),
        ("west_positive_legend.csv", {"columns": LEGEND}, r"\+ve West.*read.longitude_positive"),
    ],
)
def test_without_its_settings_a_file_is_refused(name, settings, advice):
    with pytest.raises(UnreadableError, match=f"{name}: .*{advice}"):
        tracks_of(name, **settings)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        (
            "degrees_minutes_no_header.txt",
            {"columns": {"time": [1, 2, 3, 4, 5], "lat": 6, "lon": 8}},
        ),
        ("spotter_card.csv", {"columns": {"lat": "lat(deg)", "lon": "long(deg)"}}),
        ("dead_particles.nc", {"columns": {"quality": "mortality"}, "good_flags": [0]}),
        ("est_with_summer_time.csv", {"time_zone": "America/New_York"}),
        ("name_on_some_rows.csv", {"columns": {"id": ""}}),
        ("unassigned_wmo.csv", {"columns": {"id": "wmo"}}),
        ("restarted_run", {"columns": {"id": "trajectory"}}),
    ],
)
def test_the_settings_that_a_user_might_try_give_the_same_fixes(name, settings):
    def fixes(given):
        found = [cleaned_fixes(track, SETTINGS.grid) for track in tracks_of(name, **given)]
        return sorted(np.array([each.time, each.lat, each.lon]).tolist() for each in found)

    assert fixes(settings) == fixes(NEEDED.get(name, {}))


@pytest.mark.parametrize("name", ["runs_with_same_ids", "restarted_run", "mpi_output.zarr"])
def test_a_run_and_inspect_find_the_drifters_that_python_does(name, tmp_path):
    path, expected = CASES[name]["path"], tracks_of(name)
    loaded = load_tracks(User(tmp_path, path).survey().entries)
    np.testing.assert_equal([vars(each) for each in loaded], [vars(each) for each in expected])
    assert ids(User(tmp_path, path).survey(ids=[expected[1].id])) == [expected[1].id]
    assert f"drifters {len(expected)} rows" in " ".join(inspect(path, SETTINGS).split())


def test_a_models_current_is_not_taken_for_the_drifters():
    with xr.open_dataset(CASES["model_velocity.nc"]["path"]) as both:
        (track,) = tracks_of("model_velocity.nc")
        np.testing.assert_array_equal(track.velocity.real, both.ueast_drifter)
        for renamed in ({}, {"ueast_ocean": "ve", "vnorth_ocean": "vn"}):
            alone = both.drop_vars(["ueast_drifter", "vnorth_drifter"]).rename(renamed)
            for read in (ReadSettings(), ReadSettings(velocity_units="m/s")):
                assert next(read_dataset(alone, read)).velocity is None


def test_dead_particles_without_a_flag():
    tracks = tracks_of("dead_particles.nc", columns={"quality": ""})
    dropped = [cleaned_fixes(track, SETTINGS.grid).dropped for track in tracks]
    assert dropped == [{}, {"stale position": 35}, {"stale position": 20}]


def test_a_pattern_restores_the_clocks_zeros():
    columns = {"time": ["date", "time"]}
    for settings in ({}, {"columns": columns}):
        (track,) = tracks_of("date_and_clock.csv", time_format="%Y%m%d %H%M", **settings)
        assert set(np.diff(track.time)) == {1800}


def test_each_segments_drogued_fraction():
    (track,) = tracks_of("drogue_column.csv")
    lost = seconds("2018-07-11T00:00:00Z")
    assert track.drogue_lost == lost
    segments, _ = cut_segments(grid_track(track, SETTINGS.grid), SETTINGS.segments)
    fractions = [segment.drogued_fraction for segment in segments]
    assert fractions == pytest.approx([np.mean(each.time < lost) for each in segments], abs=0.005)
    assert fractions[0] == 1 > fractions[1] > 0


def test_the_complex_velocity_of_a_matlab_file():
    (track,) = tracks_of("matlab_v5.mat")
    northward = np.gradient(track.lat, track.time) * 111_195
    assert np.polyfit(track.velocity.imag, northward, 1)[0] == pytest.approx(1, abs=0.15)


def test_inspect_says_what_short_segments_would_add():
    path = CASES["est_with_summer_time.csv"]["path"]
    text = " ".join(inspect(path, SETTINGS).split())
    assert (
        'add 1 short segment, from 1 drifter. Write --config segments="{min_periods: 15}"' in text
    )
    text = " ".join(inspect(path, Settings(segments={"min_periods": 15})).split())
    assert text.endswith("segments 1")


def test_inspect_takes_a_folder(tmp_path):
    for name in ("file_for_each_buoy", "monthly_files"):
        shutil.copytree(FOLDER / name, tmp_path / name)
    shutil.copy(FOLDER / "no_header.csv", tmp_path)
    (tmp_path / "README.md").write_text("Each file has time, latitude and longitude.\n")
    (tmp_path / "cruise.json").write_text('{"ship": "Simulated", "legs": [1, 2]}')
    text = " ".join(inspect(tmp_path, SETTINGS).split())
    for expected in (
        "F1.csv, F2.csv, F3.csv, M1_2021-01.csv, M1_2021-02.csv and 3 more",
        "no_header.csv: no header names",
        "passed over README.md, cruise.json",
        "M1 1,812 2021-01-01 00:00 150.9 2 h",
        "drifters 4 rows 2,208 segments 6",
    ):
        assert expected in text
