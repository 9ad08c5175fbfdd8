"""Tables as people save them give the same tracks as a clean one, or a message that helps."""

import gzip
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError

from spindown.earth.sphere import METRES_PER_DEGREE, wrap_longitude
from spindown.errors import UnreadableError
from spindown.readers.tables import decoding, read_table
from spindown.settings.grid import GridSettings
from spindown.settings.reading import ReadSettings
from spindown.sources.joining import join_by_id
from spindown.tracks.grid import grid_track

N = 72
HOURS = np.arange(N)
TIMES = [datetime(2023, 4, 11, 10, 4, tzinfo=UTC) + timedelta(hours=int(h)) for h in HOURS]
SECONDS = np.array([each.timestamp() for each in TIMES])
LAT = np.round(-40 + 0.004 * HOURS, 4)
LON = np.round(-20 + 0.01 * HOURS, 4)
VE = np.round(0.01 * METRES_PER_DEGREE * np.cos(np.radians(LAT)) / 3600, 4)
VN = np.full(N, 0.1235)
ISO = [f"{each:%Y-%m-%dT%H:%M:%SZ}" for each in TIMES]
BARE_CLOCK = [int(f"{each:%H%M}") for each in TIMES]
QUOTED = ['"Bøje é"'] * N
BASE = {"id": ["Bøje é"] * N, "time": ISO, "lat": LAT, "lon": LON, "ve": VE, "vn": VN}


def table(without=(), delimiter=",", **changes):
    """Return the clean table's text, with some columns left out, replaced or added."""
    columns = {name: cells for name, cells in (BASE | changes).items() if name not in without}
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def headed(header):
    return header + "\n" + CLEAN.partition("\n")[2]


def spelt(pattern, zone=UTC):
    return [each.astimezone(zone).strftime(pattern) for each in TIMES]


def sexagesimal(values, letter):
    seconds = np.round(abs(values) * 3600, 2)
    return [f"{s // 3600:.0f}°{s % 3600 // 60:.0f}'{s % 60:.2f}″{letter}" for s in seconds]


CLEAN = table()


@pytest.fixture
def read(tmp_path):
    def read(content, name="bouée 7.csv", **settings):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return list(read_table(path, ReadSettings(**settings)))

    return read


def assert_is_the_track(tracks):
    (track,) = tracks
    order = np.argsort(track.time)
    assert (track.id, track.dropped) == ("Bøje é", {})
    assert_array_equal(track.time[order], SECONDS)
    assert_allclose(track.lat[order], LAT, rtol=1e-13)
    assert_allclose(wrap_longitude(track.lon[order]), LON, rtol=1e-13)
    assert_allclose(track.velocity[order], VE + 1j * VN, rtol=1e-13)


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": headed("id,time,lat (°N),lon (°E),ve,vn").encode("cp1252"),
    "one stray byte": b"Temp\xe9rature\n" + CLEAN.encode(),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": table(delimiter="\t"),
    "bars": table(delimiter="|"),
    "padded": table(delimiter=" , "),
    "spaces": table(delimiter="   ", id=QUOTED, time=spelt("%Y-%m-%d %H:%M")),
    "decimal commas": table(delimiter=";").replace(".", ","),
    "quoted decimal commas": table(lat=[f'"{each}"'.replace(".", ",") for each in LAT]),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    "trailing delimiters": headed("id,time,lat,lon,ve,vn").replace("5\n", "5,\n"),
    "short rows": headed("id,time,lat,lon,ve,vn,remark"),
    "line ends in a cell": table(remark=['"calm,\nsunny"'] * N),
    "title": "Cruise 12: time, latitude, longitude\nExported 2023-05-01\n\n" + CLEAN,
    "comments": "# by the ship's computer\n#" + CLEAN + "# end\n",
    "Excel's hint": "sep=;\n" + table(delimiter=";"),
    "unsorted": "\n".join([CLEAN.split("\n")[0], *CLEAN.split("\n")[:0:-1]]),
    "typeset minus": table(lat=[str(each).replace("-", "−") for each in LAT]),
    "capitals": headed("BUOY_ID,DATE_TIME,LATITUDE,LONGITUDE,U,V"),
    "camel case": headed("DeviceName,GpsTime,GpsLatitude,GpsLongitude,uVel,vVel"),
    "German": headed("Boje,Zeit,Breite,Länge,u [m/s],v [m/s]"),
    "row of units": table(ve=100 * VE, vn=100 * VN).replace(
        "vn\n", "vn\n,UTC,degrees_north,degrees_east,cm s-1,cm s-1\n"
    ),
    "cm/s in the name": table(["ve", "vn"], u_cm_s=100 * VE, v_cm_s=100 * VN),
    "cm/s unstated": table(ve=100 * VE, vn=100 * VN),
    "knots": table(["ve", "vn"], **{"u (kn)": VE * 3600 / 1852, "v (kn)": VN * 3600 / 1852}),
    "0 to 360": table(lon=LON + 360),
    "degrees west": table(["lat", "lon"], lat_S=-LAT, **{"Longitude (°W)": -LON}),
    "hemisphere letters": table(lat=[f"{-x} S" for x in LAT], lon=[f"W{-x}" for x in LON]),
    "hemisphere columns": table(lat=-LAT, lon=-LON, NS=["S"] * N, EW=["W"] * N),
    "minutes and seconds": table(lat=sexagesimal(LAT, "S"), lon=sexagesimal(LON, "W")),
    "radians": table(["lat"], lat_rad=np.radians(LAT)),
    "row numbers called id": table(id=HOURS, buoy=BASE["id"]),
    "date and time apart": table(date=spelt("%d.%m.%Y"), time=spelt("%H:%M:%S")),
    "midnight and time apart": table(date=spelt("%F 00:00:00"), time=spelt("%H:%M")),
    "west, above units": table(["lon"], lon_W=-LON).replace("W\n", "W\n,UTC,deg,,,deg\n"),
    "no-break spaces": table(time=spelt("%d\u00a0%b\u00a0%Y\u00a0%R")),
    "date and hhmm": table(date=spelt("%Y%m%d"), time=spelt("%H%M")),
    "year to minute": table(
        ["time"], **{name: spelt(f"%{code}") for name, code in
                     zip(["year", "month", "day", "hour", "minute"], "YmdHM", strict=True)}
    ),
    "local time beside UTC": table(
        ["time"], time_local=spelt("%F %R", ZoneInfo("Asia/Tokyo")), time_utc=spelt("%F %R")
    ),
    "zone in the header": table(
        ["time"], **{"time (UTC-3)": spelt("%F %R", timezone(timedelta(hours=-3)))}
    ),
    "days since": table(["time"], **{"time (days since 1950-01-01)": SECONDS / 86400 + 7305}),
    "datenum": table(["time"], datenum=SECONDS / 86400 + 719529),
    "year and day of the year": table(
        ["time"], year=spelt("%Y"), doy=(SECONDS - 1672531200) / 86400 + 1, hour=spelt("%H")
    ),
    "year, whole day, hour and minute": table(
        ["time"], year=spelt("%Y"), doy=spelt("%j"), hour=spelt("%H"), minute=spelt("%M")
    ),
    "year, whole day and hhmm": table(["time"], year=spelt("%Y"), doy=spelt("%j"), hour=BARE_CLOCK),
    "year to day, and a clock": table(
        year=spelt("%Y"), month=spelt("%m"), day=spelt("%d"), time=spelt("%R")
    ),
    "a clock without leading zeros": table(date=spelt("%F"), time=BARE_CLOCK),
    "and saved as floats": table(date=spelt("%Y%m%d.0"), time=np.array(BARE_CLOCK, float)),
    "hhmmss without them": table(date=spelt("%d %b %Y"), time=[100 * c for c in BARE_CLOCK]),
    "and in the date's cell": table(time=[f"{t:%Y%m%d} {t.hour * 100 + 4}" for t in TIMES]),
    "mm for both month and minute": table(time=spelt("%Y,%m,%d,%H,%M")).replace(
        "time", "YYYY,MM,DD,hh,mm"
    ),
    "a day without a month": table(
        ["time"], year=spelt("%Y"), day=(SECONDS - 1672531200) / 86400 + 1
    ),
    "tabs above spaces": table(delimiter=" ", id=QUOTED).replace(" ", "\t", 5),
    "one heading, commas": table(time=spelt("%F,%R")),
    "one heading, spaces and PM": table(delimiter=" ", id=QUOTED, time=spelt("%F %I:%M %p")),
    "degrees and minutes apart": table(
        ["lat"], lat_deg=np.trunc(LAT), lat_min=np.round(-LAT % 1 * 60, 9)
    ),
    "ids in two forms": table(id=["Bøje\u00a0é", "Bøje e\u0301", "Bøje\u2009é\u200b"] * (N // 3)),
    "usual signs in a note": "Latitude negative south, longitude positive east, depth +\n" + CLEAN,
    "west in a title": "West Greenland, legs 1+2; west longitudes are negative\n" + CLEAN,
    "Unix seconds": table(time=SECONDS.astype(int)),
    "Unix milliseconds": table(time=1000 * SECONDS.astype(int)),
}  # fmt: skip


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, form):
    assert_is_the_track(read(SAVED[form]))


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d %H:%M",
        "%Y/%m/%d %H:%M:%S.000",
        "%d-%b-%Y %H:%M:%S",
        "%d %B %Y %H:%M UTC",
        "%b %d %Y %I:%M %p",
        "%a %b %d %H:%M:%S %Y",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d.%m.%y %H.%M.%S",
        "%d-%b-%y %H:%M",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d%H%M",
        "%H:%M:%S %d-%b-%Y",
    ],
)
def test_date_spellings(read, pattern):
    assert_is_the_track(read(table(time=spelt(pattern))))


@pytest.mark.parametrize("pattern", ["%FT%T%z", "%d/%m/%Y %R %z", "%F %R %Z"])
@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Los_Angeles"])
def test_times_that_give_their_zone(read, pattern, zone):
    assert_is_the_track(read(table(time=spelt(pattern, ZoneInfo(zone)))))


def test_each_row_may_have_its_own_spelling(read):
    mixed = (
        ISO[:30]
        + spelt("%d-%b-%Y %R")[30:50]
        + spelt("%F %R+02", timezone(timedelta(hours=2)))[50:]
    )
    assert_is_the_track(read(table(time=mixed)))


# What is wrong, the words that the message must hold, and the settings that resolve it.
OPEN_QUESTIONS = {
    "serial days": (
        table(time=SECONDS / 86400 + 25569), "'time'.*read.time_format", {"time_format": "excel"}
    ),
    "day of the year": (
        table(time=spelt("%Y:%j:%H%M")), "'time'.*read.time_format", {"time_format": "%Y:%j:%H%M"}
    ),
    "local time": (
        table(["time"], local_time=spelt("%F %R", ZoneInfo("Europe/Oslo"))),
        "'local_time'.*read.time_zone",
        {"time_zone": "Europe/Oslo"},
    ),
    "a zone with two meanings": (
        table(time=spelt("%F %R IST", ZoneInfo("Asia/Kolkata"))),
        "'time'.*'IST'.*read.time_zone",
        {"time_zone": "+05:30"},
    ),
    "a column of zones": (
        table(time=spelt("%F %R", ZoneInfo("Asia/Tokyo")), timezone=["JST"] * N),
        "'timezone'.*read.time_zone",
        {"time_zone": "Asia/Tokyo"},
    ),
    "west and negative": (
        table(["lon"], lon_W=LON),
        "'lon_W'.*read.longitude_positive",
        {"longitude_positive": "east"},
    ),
    "unknown names": (
        headed("id,when,y,x,ve,vn"),
        "read.columns.time",
        {"columns": {"time": "when", "lat": "y", "lon": "x"}},
    ),
    "two latitudes": (
        table(latitude=LAT + 1), "'lat', 'latitude'.*read.columns.lat", {"columns": {"lat": "lat"}}
    ),
    "wrong units": (
        table(["ve"], vn=100 * VN, **{"ve (m/s)": 100 * VE}),
        "m/s, but the positions show cm/s.*read.velocity_units",
        {"velocity_units": "cm/s"},
    ),
    "flags of 0 and 1": (table(flag=HOURS % 2), "'flag'.*read.good_flags", {"good_flags": [0, 1]}),
    "rounded ids": (
        table(id=["3.00234E+14"] * N, name=BASE["id"]),
        "'id'.*rounded.*read.columns.id",
        {"columns": {"id": "name"}},
    ),
    "local times in a note": (
        "All times are local\n" + table(time=spelt("%F %R", ZoneInfo("Asia/Tokyo"))),
        "are local.*read.time_zone",
        {"time_zone": "Asia/Tokyo"},
    ),
    "a clock that is not found": (
        table(time=spelt("%F"), klokke=spelt("%R")),
        "no time of day.*read.columns.time",
        {"columns": {"time": ["time", "klokke"]}},
    ),
    "a track against its velocity": (
        table(lon=-LON), "positive to the west.*read.longitude_positive",
        {"longitude_positive": "west"},
    ),
    "positions under unknown names": (
        headed("a,b,c,d,ve,vn"), "'a', 'b', 'c'.*read.columns.time",
        {"columns": {"id": 1, "time": 2, "lat": 3, "lon": 4}},
    ),
    "a heading of two words, not aligned": (
        table(delimiter=" ", id=QUOTED).replace("id", "Buoy ID", 1),
        "3: -40.0, 4: -20.0.*read.columns.time",
        {"columns": {"id": 1, "time": 2, "lat": 3, "lon": 4, "ve": 5, "vn": 6}},
    ),
    "degrees, minutes and hemisphere, with no header": (
        table(lat=[f"{-x // 1:.0f},{-x % 1 * 60:.9f},S" for x in LAT]).partition("\n")[2],
        "no header", {"columns": {"id": 1, "time": 2, "lat": 3, "lon": 6, "ve": 7, "vn": 8}},
    ),
    "year to minute, with no header": (
        table(time=spelt("%Y,%m,%d,%H,%M")).partition("\n")[2], "no header",
        {"columns": {"id": 1, "time": [2, 3, 4, 5, 6], "lat": 7, "lon": 8, "ve": 9, "vn": 10}},
    ),
    "another code page": (CLEAN.encode("cp850"), "'id'.*read.encoding", {"encoding": "cp850"}),
}  # fmt: skip


@pytest.mark.parametrize("question", OPEN_QUESTIONS)
def test_what_is_ambiguous_names_the_file_and_the_setting_that_resolves_it(read, question):
    content, message, settings = OPEN_QUESTIONS[question]
    with pytest.raises(UnreadableError, match=f"bouée 7.csv: .*{message}"):
        read(content)
    assert_is_the_track(read(content, **settings))


@pytest.mark.parametrize(
    "note",
    [
        "Longitude: degrees W",
        "lon (deg. West)",
        "West is positive",
        "Longitudes increase westward",
        "Latitude negative south, longitude positive west",
        "positive north and west",
        "# eastern longitudes are negative",
    ],
)
def test_a_note_that_reverses_the_longitude_stops_the_reading(read, note):
    with pytest.raises(UnreadableError, match=r"a note says.*read.longitude_positive"):
        read(f"{note}\n{table(['ve', 'vn'], lon=-LON)}")


@pytest.mark.parametrize("align", ["<", ">"])
def test_aligned_columns_do_not_slip(read, align):
    sst = [f"{hour / 3:.1f}" if hour % 3 else "" for hour in HOURS]
    columns = {"Buoy ID": BASE["id"], "Date Time": spelt("%d %b %Y %R"), "Sea temp": sst}
    columns |= {name: BASE[name] for name in ("lat", "lon", "ve", "vn")} | {"Note": [""] * N}
    rows = [columns, *zip(*columns.values(), strict=True)]
    lines = ["".join(f"{cell!s:{align}20}" for cell in row) + "\n" for row in rows]
    assert_is_the_track(read("".join(lines), "buoy.out"))


def test_aligned_columns_do_not_slip_when_the_count_of_words_happens_to_match(read):
    rows = [f"{ISO[n]}    4.5        {LAT[n]:8.4f}   {LON[n]:8.4f}   no alarm" for n in HOURS]
    (track,) = read(
        "\n".join(["time                    sea temp   lat        lon        note", *rows])
    )
    assert_array_equal([track.lat, track.lon], [LAT, LON])


def test_between_spaces_a_short_row_is_counted_and_not_padded(read):
    lines = table(["id", "ve", "vn"], " ", sst=LON, volts=LAT).split("\n")
    lines[5] = lines[5].replace(f" {LAT[4]}", "", 1)
    (track,) = read("\n".join(lines))
    assert track.dropped == {"fewer cells than the header": 1}
    assert_array_equal(track.lat, np.delete(LAT, 4))


def test_a_fix_from_the_year_before_its_report(read):
    (track,) = read("Year DOY POS_DOY Lat Lon\n2020 1.0035 365.9583 80.1 10.2\n")
    assert track.time == datetime(2019, 12, 31, 23, tzinfo=UTC).timestamp()
    with pytest.raises(UnreadableError, match=r"count from 0.*days since 2020-01-01"):
        read("Year DOY Lat Lon\n2020 0.5 80.1 10.2\n")


def test_day_against_month(read):
    early = "\n".join(table(time=spelt("%d/%m/%Y %R")).split("\n")[:31])
    with pytest.raises(UnreadableError, match=r"bouée 7.csv: column 'time'.*read.date_order"):
        read(early)
    assert_array_equal(read(early, date_order="dmy")[0].time, SECONDS[:30])
    assert_array_equal(read(early.replace("time", "time (dd/mm/yyyy)"))[0].time, SECONDS[:30])
    november = datetime(2023, 11, 4, 10, 4, tzinfo=UTC)
    assert read(early, date_order="mdy")[0].time[0] == november.timestamp()


def test_a_wrong_or_mixed_order_is_refused(read):
    with pytest.raises(UnreadableError, match="cannot be in the order mdy"):
        read(table(time=spelt("%d/%m/%Y %R")), date_order="mdy")
    with pytest.raises(UnreadableError, match="mixes orders"):
        read(table(time=spelt("%d/%m/%Y %R")[:50] + spelt("%m/%d/%Y %R")[50:]))


def test_the_hour_that_summer_time_repeats_is_not_guessed(read):
    rows = "".join(f"2023-10-29 0{hour}:30,50,1\n" for hour in (1, 2, 3))
    (track,) = read("time,lat,lon\n" + rows, time_zone="Europe/Berlin")
    first = datetime(2023, 10, 28, 23, 30, tzinfo=UTC).timestamp()
    assert_array_equal(track.time, [first, np.nan, first + 3 * 3600])


def test_small_blocks_give_the_same_and_a_late_date_settles_the_order(read, monkeypatch):
    monkeypatch.setattr(decoding, "_BLOCK", 300)
    assert_is_the_track(read(table(time=spelt("%m/%d/%Y %R"), remark=['"a\nb"'] * N)))


@pytest.mark.parametrize("time", [ISO, TIMES, [each.replace(tzinfo=None) for each in TIMES]])
def test_parquet(tmp_path, time):
    frame = pd.DataFrame(BASE | {"time": time, "extra": [[1]] * N}).astype({"id": "category"})
    frame.to_parquet(tmp_path / "a.parquet")
    assert_is_the_track(list(read_table(tmp_path / "a.parquet", ReadSettings())))


def test_without_ids_the_name_of_the_file_serves(read):
    (track,) = read(gzip.compress(table(["id", "ve", "vn"]).encode()), "Bouée 7.1.CSV.gz")
    assert (track.id, track.velocity) == ("Bouée 7.1", None)


def test_drifters_under_an_unknown_id_are_not_taken_for_one(read):
    two = table(["id", "ve", "vn"], lat=LAT + 0.2 * (HOURS % 2), colour=["red", "blue"] * (N // 2))
    with pytest.raises(UnreadableError, match=r"several drifters.*'colour'.*read.columns.id"):
        read(two)
    assert [track.id for track in read(two, columns={"id": "colour"})] == ["blue", "red"]


def test_ids_stay_text(read):
    ids = ["007", "300234062321360", "7", "<b>x</b>", "=1+1", "NA"]
    assert [track.id for track in read(table(id=ids * (N // 6)))] == ids
    assert read(table(id=["44000.0"] * N))[0].id == "44000"


def test_every_row_is_accounted_for(read):
    lines = table(id=[""] * 2 + ["a"] * 60 + ["b"] * 10, qc=[1] * 69 + [4, 3, 9]).split("\n")
    lines[10] += ",one cell,too many"
    lines[20] = lines[0]
    a, b = read("\n".join(lines))
    assert a.dropped == {"no id": 2, "more cells than the header": 1, "no time and no position": 1}
    assert (a.time.size, b.time.size, b.dropped) == (58, 7, {"flagged as bad": 3})


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [("position_qc", 1, 4), ("QC", 2, 3), ("valid", "true", "false"), ("outlier", 0, 1),
     ("flag", "good", "Suspect"), ("location_class", 3, "Z"), ("quality", "3", "Z")],
)  # fmt: skip
def test_quality_flags(read, name, good, bad):
    flags = [bad] * 5 + [good] * (N - 6) + ["B" if bad == "Z" else good]
    (track,) = read(table(**{name: flags}))
    assert_array_equal(track.time, SECONDS[5:])
    assert track.dropped == {"flagged as bad": 5}


@pytest.mark.parametrize(
    ("name", "measured", "filled"),
    [("position_qc", 1, 8), ("interpolated", "False", "True"), ("flag", "good", "Interpolated")],
)
def test_interpolated_positions(read, name, measured, filled):
    content = table(**{name: [filled] * 5 + [measured] * (N - 5)})
    assert read(content)[0].dropped == {"flagged as interpolated": 5}
    assert_is_the_track(read(content, good_flags=[measured, filled]))


@pytest.mark.parametrize(
    ("name", "cells", "lost"),
    [
        ("drogue", [1] * 20 + [""] + [0] * 51, SECONDS[21]),
        ("Drogue status", ["ON"] * 20 + ["off"] * 52, SECONDS[20]),
        ("drogue_lost", [False] * 20 + [True] * 52, SECONDS[20]),
        ("drogue", [1.0] * N, np.inf),
        ("drogue", [0] * N, -np.inf),
        ("drogue", [0] * 20 + [1] * 52, np.nan),
    ],
)
def test_a_drogues_state(read, name, cells, lost):
    content = table(**{name: cells}) + "Total,,,,,,72\n"
    assert_array_equal(read(content)[0].drogue_lost, lost)
    assert np.isnan(read(content, columns={"drogue": ""})[0].drogue_lost)


@pytest.mark.parametrize("column", [{"drogue": HOURS % 30}, {"Drogue(Count)": [0] * N}])
def test_a_drogues_sensor_is_not_its_state(read, column, caplog):
    assert np.isnan(read(table(**column))[0].drogue_lost)
    assert "are not a state" in caplog.text
    with pytest.raises(UnreadableError, match=r"not a state.*read.columns.drogue"):
        read(table(**column), columns={"drogue": 7})


@pytest.mark.parametrize(
    ("content", "system"),
    [
        (CLEAN, "UNKNOWN"),
        (table(location_type=["GPS"] * N), "GPS"),
        (table(location_type=["Argos"] * N), "ARGOS"),
        (table(location_type=[""] * N), "UNKNOWN"),
        (table(LC=["3", "B", "G"] * 24), "ARGOS"),
        (table(LC=["G"] * N), "GPS"),
        (headed("id,time,GPS-Latitude(deg),GPS-Longitude(deg),ve,vn"), "GPS"),
    ],
    ids=range(7),
)
def test_the_positioning_system(read, content, system):
    assert read(content)[0].positioning.name == system


def test_argos_classes_become_errors(read):
    (track,) = read(table(LC=["3", "2.0", "1", "0", "A", "B", "", "G"] * 9))
    assert_array_equal(track.position_error[:8], [250, 500, 1500, 3000, 3000, 6000, np.nan, 50])


def test_a_velocity_that_is_not_the_drifters_is_not_used(read):
    assert read(table(["ve", "vn"], u=8 * VN, v=-20 * VE))[0].velocity is None
    assert read(table(["ve", "vn"], u=35 * VE, v=35 * VN))[0].velocity is None
    assert read(table(["ve", "vn"], wind_u=VE, wind_v=VN))[0].velocity is None
    assert read(CLEAN, columns={"ve": "", "vn": ""})[0].velocity is None


@pytest.mark.parametrize(
    ("date", "lost"),
    [("", np.inf), ("NaN", np.inf), ("1970-01-01T00:00:00Z", np.nan), (ISO[20], SECONDS[20])],
)
def test_erddap_fills_gaps_and_drogues(read, date, lost):
    text = table(
        lat=[-999999, *LAT[1:]],
        ve=["NaN", -999999.0, "-1.0E34", *VE[3:]],
        gap=3600 * HOURS,
        drogue_lost_date=[date] * N,
    )
    (track,) = read(
        text.replace("date\n", "date\n,UTC,degrees_north,degrees_east,m/s,m/s,seconds,UTC\n")
    )
    assert_array_equal(track.lat, [np.nan, *LAT[1:]])
    assert_array_equal(track.velocity, [np.nan] * 3 + list(VE + 1j * VN)[3:])
    assert_array_equal(track.gap, 3600 * HOURS)
    assert_array_equal(track.drogue_lost, lost)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("id,time,lat,lon\n", "no rows"),
        (CLEAN.partition("\n")[2], "no header"),
        ("<html><body>403 Forbidden</body></html>", "no header"),
        (b"PK\x03\x04" + bytes(50), "not a zip file"),
        (gzip.compress(CLEAN.encode())[:-30], "cannot be read"),
        (b"PAR1" + bytes(50), "cannot be read"),
        (CLEAN.replace(".", ","), "more cells than the header"),
        (table(remark=['"open'] + ["x"] * (N - 1)), "quote is never closed"),
        (table(lat=100 * LAT), "not decimal degrees"),
        (table(vn=["calm"] * N), "'vn'.*are not numbers.*read.columns.ve"),
        (table(lat=[f"({-each})" for each in LAT]), "'lat'.*with a minus sign"),
        (table(time=["soon"] * N), "'soon', are not times"),
    ],
    ids=lambda value: value if len(value) < 30 and isinstance(value, str) else "",
)
def test_what_cannot_be_read_names_the_file_and_the_cause(read, content, cause):
    with pytest.raises(UnreadableError, match=f"bouée 7.csv: .*{cause}"):
        read(content)


def test_limits(read):
    with pytest.raises(UnreadableError, match=r"more than 50 rows.*read.max_rows"):
        read(CLEAN, max_rows=50)
    with pytest.raises(UnreadableError, match="a line is longer"):
        read("x" * 6_000_000)
    many = "".join(f"n{row},{ISO[0]},1,2\n" for row in range(1500))
    with pytest.raises(UnreadableError, match="1,500 different values"):
        read("id,time,lat,lon\n" + many)


@pytest.mark.parametrize(
    "setting", [{"time_zone": "Mars/Tharsis"}, {"encoding": "rot13"}, {"time_format": "dd/mm"}]
)
def test_impossible_settings_are_refused(setting):
    with pytest.raises(ValidationError, match=next(iter(setting))):
        ReadSettings(**setting)


@given(st.lists(st.floats(-90, 90), min_size=1, max_size=20), st.sampled_from(".,"))
def test_numbers_are_read_to_the_last_bit(tmp_path_factory, values, mark):
    path = tmp_path_factory.getbasetemp() / "exact.csv"
    rows = "".join(f"a;{ISO[0]};{value!r};0\n".replace(".", mark) for value in values)
    path.write_text("id;time;lat;lon\n" + rows)
    assert next(read_table(path, ReadSettings())).lat.tolist() == values


FAULTY_ROWS = {
    "good": "{0},{1},{2},{3},1,x",
    "twice": "{0},{1},{2},{3},1,x\n{0},{1},{2},{3},1,x",
    "bad": "{0},{1},{2},{3},4,x",
    "interpolated": "{0},{1},{2},{3},8,x",
    "no id": ",{1},{2},{3},1,x",
    "no time": "{0},,{2},{3},1,x",
    "no position": "{0},{1},NaN,-999,1,x",
    "only a remark": ",,,,,x",
    "too long": "{0},{1},{2},{3},1,x,y",
    "wild": "{0},{1},10,{3},1,x",
    "blank": ",,,,,",
}


@given(
    st.dictionaries(st.integers(1, N - 1), st.sampled_from(list(FAULTY_ROWS)), max_size=5),
    st.sets(st.integers(1, N // 6 - 1), max_size=3),
    st.randoms(),
)
def test_rows_read_are_used_or_dropped_however_the_file_is_cut(
    tmp_path_factory, faults, cuts, random
):
    def gridded(pieces):
        path, tracks = tmp_path_factory.getbasetemp() / "piece.csv", []
        for piece in pieces:
            path.write_text("\n".join(["id,time,lat,lon,qc,remark", *piece]))
            tracks += read_table(path, ReadSettings())
        return grid_track(*join_by_id(tracks), GridSettings())

    rows = [FAULTY_ROWS[faults.get(n, "good")].format("a", ISO[n], LAT[n], LON[n]) for n in HOURS]
    pieces = np.split(np.array(rows), [6 * cut for cut in sorted(cuts)])
    random.shuffle(pieces)
    whole, joined = gridded([rows]), gridded(pieces)
    kinds = list(faults.values())
    written = N + kinds.count("twice") - kinds.count("blank")
    assert whole.rows_used + sum(whole.dropped.values()) == written
    assert (joined.rows_used, joined.dropped) == (whole.rows_used, whole.dropped)
    assert_array_equal(joined.velocity, whole.velocity)


@given(st.lists(st.tuples(st.integers(0, 599), st.binary(max_size=4)), max_size=8))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, damage):
    content = bytearray(CLEAN.encode()[:600])
    for place, junk in damage:
        content[place : place + 2] = junk
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(content)
    try:
        outcome = sum(track.time.size for track in read_table(path, ReadSettings())) <= 20
    except UnreadableError as error:
        outcome = str(error).startswith(str(path))
    assert outcome
