"""Other people's real files: what is read from each, and what becomes of it."""

import csv
import os
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from pyarrow import parquet

from spindown.errors import UnreadableError, UnusableTrackError
from spindown.fit.segment import fit_segment
from spindown.readers.formats import read_file
from spindown.settings import Settings
from spindown.settings.reading import ReadSettings
from spindown.sources.files import choose_files
from spindown.sources.inspection import inspect
from spindown.sources.joining import join_by_id
from spindown.tracks.grid import grid_track
from spindown.tracks.segments import cut_segments
from support.fixes import rows_of, timescales

SETTINGS = Settings()
CORIOLIS = "drifting-buoys-4402663.csv"

# For each file: the rows of each drifter; the first drifter's first row; the number of segments.
FIELD = {
    "argos_fixes.csv": ({"199996": 10047}, ("2022-02-15T13:09:00Z", 56.427, -152.049), 11),
    CORIOLIS: ({"4402663": 2588}, ("2020-12-09T00:00:00Z", 42.546, -59.178), 1),
    "kiel.csv": (
        {"290": 1, "297": 15, "298": 3098, "299": 3428, "300": 2997, "301": 2641, "302": 3484,
         "303": 3849},
        ("2023-05-05T16:26:21Z", 54.48506, 11.13692),
        0,
    ),
    "barents.nc": (
        {"UIB-2022-TILL-01": 1027, "UIB-2022-TILL-02": 2287},
        ("2022-10-07T00:00:38Z", 77.3034804, 29.8523485),
        2,
    ),
    "spotter.nc": (
        {"SPOT-010102": 20, "SPOT-010103": 45}, ("2022-03-15T04:07:25Z", -16.41417, 65.02732), 0
    ),
}  # fmt: skip


def tracks_of(path):
    return list(read_file(path, SETTINGS.read))


def gridded(path):
    for track in tracks_of(path):
        try:
            yield grid_track(track, SETTINGS.grid)
        except UnusableTrackError:
            continue


def segments_in(path):
    return [one for track in gridded(path) for one in cut_segments(track, SETTINGS.segments)[0]]


@pytest.fixture
def field(shared):
    return shared / "drifters" / "field"


@pytest.mark.parametrize("name", FIELD)
def test_field_files_and_their_counts(field, name):
    rows, (time, lat, lon), segments = FIELD[name]
    tracks = tracks_of(field / name)
    assert {each.id: each.time.size + sum(each.dropped.values()) for each in tracks} == rows
    assert tracks[0].time[0] == datetime.fromisoformat(time).timestamp()
    assert (tracks[0].lat[0], tracks[0].lon[0]) == pytest.approx((lat, lon), abs=1e-9)
    assert all(each.velocity is None for each in tracks)
    assert len(segments_in(field / name)) == segments


def test_argos_classes_and_the_fix_far_to_the_west(field):
    (track,) = tracks_of(field / "argos_fixes.csv")
    classes = Counter(np.nan_to_num(track.position_error).tolist())
    assert classes == {250: 3865, 500: 2764, 1500: 1278, 3000: 112, 0: 2028}
    smoothed = grid_track(track, SETTINGS.grid)
    assert np.nanmax(abs(smoothed.velocity)) < 1
    assert sum(smoothed.dropped.values()) < 0.04 * track.time.size


def test_the_two_rows_of_each_hour_become_one(field):
    (track,) = gridded(field / CORIOLIS)
    conflicts = track.dropped["conflicting position at the same time"]
    assert track.dropped["flagged as bad"] == 27
    assert 27 + track.dropped["repeated row"] + conflicts == 1294
    assert np.isfinite(track.velocity).sum() == 647


def test_repeats_and_ships_off_kiel(field):
    tracks = list(gridded(field / "kiel.csv"))
    dropped = sum((Counter(track.dropped) for track in tracks), Counter())
    assert (len(tracks), dropped["repeated row"]) == (6, 7001)
    assert dropped["on a ship"] > 0
    assert dropped["wild position"] > 0


@pytest.mark.parametrize("name", ["argos_fixes.csv", CORIOLIS, "kiel.csv"])
def test_untidy_files_draw_no_warning(field, name, caplog):
    assert "warning" not in inspect(field / name, SETTINGS)
    assert not caplog.records


def test_the_clock_of_the_barents_drifters_is_norways(field, caplog):
    """On 30 October 2022, one has two positions at 02:00 and two at 02:30, in a smooth row."""
    night = datetime.fromisoformat("2022-10-30T02:00Z").timestamp()
    steps = []
    for zone in (None, "Europe/Oslo"):
        _, free = read_file(field / "barents.nc", ReadSettings(time_zone=zone))
        steps.append(np.diff(np.sort(free.time[abs(free.time - night) < 4 * 3600])))
    assert steps[0].min() < 60
    assert steps[1] == pytest.approx(1800, abs=60)
    assert caplog.text.count("these are local times") == 1


@pytest.mark.parametrize("name", ["iabp", "otc25", "gdp_raw_argos", "gdp_six_hourly"])
def test_no_real_drifter_is_split_joined_or_warned_of(shared, name, caplog):
    path = shared / "drifters" / "fleets" / f"{name}.parquet"
    counts = Counter(map(str, parquet.read_table(path, columns=["id"])["id"].to_pylist()))
    tracks = tracks_of(path)
    quarters = [
        rows_of(track, track.time // 8e6 == quarter)
        for track in tracks[:300]
        for quarter in np.unique(track.time // 8e6)
    ]
    assert {track.id: track.time.size for track in tracks} == counts
    assert [track.id for track in join_by_id(quarters)] == [track.id for track in tracks[:300]]
    assert not caplog.records


def test_the_drifter_stranded_at_hopen(field):
    stranded, free = gridded(field / "barents.nc")
    days = np.flatnonzero(np.isfinite(stranded.velocity)) / 12
    assert days[days < 40].max() == pytest.approx(11.7, abs=0.3)
    assert "aground" in stranded.dropped
    assert "aground" not in free.dropped


@pytest.mark.parametrize("folder", ["two_hourly", "erddap"])
def test_the_archives_rows_come_through_to_the_last_digit(shared, folder):
    paths = sorted((shared / "drifters" / folder).glob("*.csv"))
    assert paths
    for path in paths:
        rows = [row for row in csv.reader(path.read_text().splitlines()) if row[0]][1:]
        rows = rows[:: 2 if folder == "erddap" else 1]
        (track,) = gridded(path)
        assert (track.id, track.dropped) == (rows[0][0], {})
        assert_array_equal(track.time, [datetime.fromisoformat(r[1]).timestamp() for r in rows])
        found = [track.lat, track.lon, track.velocity.real, track.velocity.imag]
        assert np.transpose(found).tolist() == [list(map(float, row[2:6])) for row in rows]


def test_six_hourly_positions_through_a_cubic(shared):
    segments = segments_in(shared / "drifters" / "six_hourly" / "buoydata_1_5000.dat")
    first = next(segment for segment in segments if segment.id == "7702987")
    fits = fit_segment(first.velocity, first.lat, ("stationary", "modulated"), False)
    assert len(segments) == 13
    assert fits["stationary"].damping_timescale == pytest.approx(2.6, abs=0.1)
    assert fits["modulated"].damping_timescale == pytest.approx(4.6, abs=0.1)


def test_real_positions_alone_give_the_timescales_of_their_velocities(shared):
    (track,) = tracks_of(shared / "drifters" / "two_hourly" / "44312.csv")
    own, differenced = (
        timescales(grid_track(each, SETTINGS.grid))
        for each in (track, replace(track, velocity=None))
    )
    assert np.median(np.divide(differenced, own)) == pytest.approx(1, abs=0.05)


def rows_in(path):
    """Count a file's rows with other tools than ours."""
    if path.suffix == ".parquet":
        return parquet.read_metadata(path).num_rows
    if path.suffix == ".nc":
        return int(xr.load_dataset(path).time.count())
    headers = {"erddap": 2, "six_hourly": 0}.get(path.parent.name, 1)
    return len(path.read_text().splitlines()) - headers


@pytest.mark.parametrize("folder", ["two_hourly", "six_hourly", "erddap", "field", "fleets"])
def test_rows_read_are_rows_used_and_rows_dropped(shared, folder):
    for path in choose_files(shared / "drifters" / folder).readable:
        tracks = tracks_of(path)
        read = {each.id: each.time.size + sum(each.dropped.values()) for each in tracks}
        assert sum(read.values()) == rows_in(path)
        for track in tracks[:: max(1, len(tracks) // 8)]:  # Gridding a whole fleet is slow.
            try:
                gridded = grid_track(track, SETTINGS.grid)
                assert gridded.rows_used + sum(gridded.dropped.values()) == read[track.id]
            except UnusableTrackError as error:
                assert sum(error.dropped.values()) == read[track.id]  # noqa: PT017


def test_the_drogues_of_the_six_hourly_fleet(shared):
    path = shared / "drifters" / "fleets" / "gdp_six_hourly.parquet"
    drogued = sum(np.sum(track.time < track.drogue_lost) for track in tracks_of(path))
    assert drogued == np.sum(parquet.read_table(path, columns=["drogue"])["drogue"])


def test_inspect_says_what_was_understood(field):
    text = " ".join(inspect(field / "kiel.csv", SETTINGS).split())
    for expected in (
        "id 'D_number'",
        "latitude 'Latitude': degrees north",
        "not read 'U_speed_mps'",
        "298 3,098 2023-04-20 10:04 15.2 10 min smoothed 4, up to",
        "290 set aside as too short",
        "at 54° a segment takes 37",
        "drifters 8; 2 set aside",
        "rows 19,513;",
        "repeated row 7,001",
    ):
        assert expected in text
    assert inspect(field / "barents.nc", SETTINGS).split()[-2:] == ["segments", "2"]


def test_inspect_warns_of_swapped_velocities(shared, tmp_path):
    path = shared / "drifters" / "two_hourly" / "44000.csv"
    (tmp_path / "a.csv").write_text(path.read_text().replace("ve,vn", "vn,ve", 1))
    text = " ".join(inspect(tmp_path / "a.csv", SETTINGS).split())
    assert "if east and north were swapped" in text
    assert "turn the wrong way" in text


def test_inspect_prints_to_a_terminal_that_knows_only_ascii(field):
    command = [sys.executable, "-m", "spindown", "inspect", field / "kiel.csv"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert b"a segment takes 37" in printed


def test_inspect_names_what_it_cannot_open(tmp_path):
    with pytest.raises(UnreadableError, match=r"absent.csv: there is no such file"):
        inspect(tmp_path / "absent.csv", SETTINGS)
    (tmp_path / "empty.csv").touch()
    with pytest.raises(UnreadableError, match=r"empty.csv: it is empty"):
        inspect(tmp_path, SETTINGS)
