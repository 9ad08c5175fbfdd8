"""What a track shows to be wrong with its own reading. The drifters here are simulated."""

import json
import re
import zipfile
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from spindown.api.fleet import read_fleet
from spindown.earth.coriolis import inertial_frequency
from spindown.earth.sphere import METRES_PER_DEGREE, wrap_longitude
from spindown.errors import SpindownError
from spindown.readers.catalog import Catalog
from spindown.settings.grid import GridSettings
from spindown.settings.reading import ReadSettings
from spindown.simulation import products
from spindown.simulation.drifter import Ocean, simulate_drifter
from spindown.stages.core.counts import Counts, Tally, describe_source
from spindown.tracks.grid import grid_track
from spindown.tracks.identity import separate

WEEKS_1024 = pd.Timedelta(weeks=1024)


def drifter(seed=0, lat=45.0, lon=-30.0, start="2021-05-01", hours=240, minutes=60, decay=3.0):
    """Return a table of a steady drift and a forced oscillation, which decays in `decay` days."""
    forcing = np.random.default_rng(seed).normal(size=(6 * hours, 2)) @ [1, 1j]
    rate = (2j * np.pi * inertial_frequency(lat) - 1 / decay) / 144
    size = 2 * forcing.size
    response = np.fft.fft(np.exp(rate * np.arange(forcing.size)), size)
    velocity = 0.25 + 0.1j + 0.004 * np.fft.ifft(np.fft.fft(forcing, size) * response)[: size // 2]
    moved = 600 * (np.cumsum(velocity) - (velocity + velocity[0]) / 2) / METRES_PER_DEGREE
    time = pd.date_range(start, periods=velocity.size, freq="10min", unit="s")
    east = np.cumsum(np.diff(moved.real, prepend=0) / np.cos(np.radians(lat + moved.imag)))
    columns = {"time": time, "lat": lat + moved.imag, "lon": lon + east}
    table = pd.DataFrame(columns | {"u": velocity.real, "v": velocity.imag})
    return table[:: minutes // 10].reset_index(drop=True).round({"lat": 6, "lon": 6})


def positions(*arguments, **options):
    return drifter(*arguments, **options).drop(columns=["u", "v"])


@pytest.fixture
def read(tmp_path):
    def read(*tables, **settings):
        for number, table in enumerate(tables):
            table.to_csv(tmp_path / f"{number}.csv", index=False)
        return read_fleet(tmp_path, ReadSettings(**settings)).tracks

    return read


def assert_are(tracks, *tables):
    """Assert that the tracks have all the fixes of the tables, and no others, in any order."""
    found = [
        np.array([t.time, t.lat, wrap_longitude(t.lon)])[:, np.argsort(t.time)] for t in tracks
    ]
    wanted = [np.array([t.time.astype("M8[s]").astype(int), t.lat, t.lon]) for t in tables]
    assert len(found) == len(wanted)
    for ours, theirs in zip(
        *(sorted(each, key=lambda fixes: fixes[1, 0]) for each in (found, wanted)), strict=True
    ):
        assert_allclose(ours, theirs, rtol=0, atol=1e-6)


ONE = positions()
FLOATS = [positions(n, 40 + 0.3 * n, start=f"2021-05-0{1 + n}T00:{n}0") for n in range(5)]


@pytest.mark.parametrize("order", [1, -1])
def test_tracks_under_one_id_in_the_rows_of_a_table(read, order, caplog):
    assert_are(read(pd.concat(FLOATS).assign(id=7)[::order]), *FLOATS)
    assert caplog.text.count("7#1 to 7#5") == len(caplog.records) == 1


def test_tracks_under_one_id_in_the_cells_of_a_matlab_file(tmp_path):
    def cells(values):
        return np.array([*values, None], object)[:-1]

    fields = {name: cells(each[name].values for each in FLOATS) for name in ("lat", "lon")}
    days = cells(each.time.astype(int).values / 86400 + 719529 for each in FLOATS)
    savemat(tmp_path / "a.mat", fields | {"num": days, "id": [1, 2, 1, 2, 1]})
    tracks = read_fleet(tmp_path, ReadSettings()).tracks
    assert [track.id for track in tracks] == ["1#1", "1#2", "1#3", "2#1", "2#2"]
    assert_are(tracks, *FLOATS)


def test_pieces_of_two_namesakes_find_their_own(read):
    pieces = [
        each[start : start + 80].assign(id=1) for each in FLOATS[:2] for start in (0, 80, 160)
    ]
    assert_are(read(*pieces[::-1]), *FLOATS[:2])


def test_a_namesake_that_begins_far_off_as_the_other_ends_is_another(read):
    later = positions(1, 52, start="2021-05-11")
    assert_are(read(pd.concat([ONE, later]).assign(id=1)), ONE, later)
    assert_are(read(ONE.assign(id=1), later.assign(id=1)), ONE, later)


def test_where_an_id_is_shared_it_joins_nothing_by_itself(read):
    months = [positions(n, 20 + 9 * n, 40 * n, f"2021-0{n}-01") for n in (1, 3, 4)]
    assert_are(read(pd.concat([*months, *FLOATS[:2]]).assign(id=1)), *months, *FLOATS[:2])


def test_an_id_that_is_used_again_later_stays_one(read, caplog):
    later = positions(1, -20, 100, start="2021-06-11")
    assert_are(read(ONE.assign(id=1), later.assign(id=1)), pd.concat([ONE, later]))
    assert not caplog.records


def test_interleaved_tracks_need_a_column_that_tells_them_apart(read):
    rows = pd.concat(each.assign(wmo=0, serial=n) for n, each in enumerate(FLOATS))
    rows = rows.sort_values("time")
    assert_are(read(rows), *FLOATS)
    with pytest.raises(SpindownError, match=r"'wmo', 0 stands for several drifters"):
        read(rows.drop(columns="serial"))
    with pytest.raises(SpindownError, match=r"hop between several drifters.*read.columns.id$"):
        read(rows, columns={"id": ""})


def test_a_shared_id_in_a_large_fleet_costs_only_its_own_rows(read, caplog):
    shared = pd.concat([each[:100].assign(id=0) for each in FLOATS[:2]]).sort_values("time")
    tracks = read(pd.concat([shared, *(ONE.assign(id=n) for n in range(1, 9))]))
    assert [track.time.size for track in tracks] == [0] + [240] * 8
    assert tracks[0].dropped == {"several drifters under one id": 200}
    assert "Their 200 rows are dropped" in caplog.text


def test_drifters_too_close_to_tell_apart_are_warned_of(read, caplog):
    read(pd.concat([ONE, ONE.assign(lat=ONE.lat + 0.005)]).assign(id="a"))
    assert "240 rows of a give a second position" in caplog.text


def test_a_run_warns_of_rows_that_the_gridding_drops(read):
    aground = ONE.assign(lat=ONE.lat[:60], lon=ONE.lon[:60]).ffill()
    gridded = grid_track(read(aground)[0], GridSettings())
    tally = Tally("a", rows_used=gridded.rows_used, rows_dropped=gridded.dropped)
    counts = Counts(describe_source(Catalog([]), "a"), [tally])
    assert re.fullmatch(r"Most rows are dropped, 18\d of 240: 18\d aground.", counts.rows_warning)


def test_files_without_ids_are_joined_only_if_one_continues_the_other(read):
    tracks = read(ONE[160:], ONE[:80], ONE[80:160], other := positions(1, 45.2, start="2021-05-11"))
    assert [track.id for track in tracks] == ["1", "3"]
    assert_are(tracks, ONE, other)


@pytest.mark.parametrize("named", [slice(1), slice(4, None, 10)])
def test_names_on_some_rows(read, named):
    tables = [each.assign(buoy="") for each in FLOATS]
    for number, table in enumerate(tables):
        table.loc[table.index[named], "buoy"] = f"b{number}"
    assert_are(read(pd.concat(tables)), *FLOATS)
    with pytest.raises(SpindownError, match="'buoy' is empty in"):
        read(pd.concat(tables).sort_values("time"))


def test_the_loss_of_most_rows_is_warned_of_once_for_all_files(read, caplog):
    mostly_bad = ONE.assign(qc=np.where(ONE.index % 4, 4, 1))
    read(ONE, mostly_bad, ONE.assign(lat=ONE.lat[:50]), ONE.assign(lon=ONE.lon[:130]))
    (message,) = caplog.messages
    assert (
        "1.csv: Most rows are dropped, 180 of 240: 180 flagged as bad. Likewise 2.csv." in message
    )


def test_a_wind_in_every_file_is_warned_of_once(read, caplog):
    read(*(each.assign(u=-5.0, v=3.0) for each in FLOATS))
    (message,) = caplog.messages
    assert "do not agree with the positions. Likewise 1.csv, 2.csv, 3.csv, 4.csv." in message


@pytest.mark.parametrize("minutes", [10, 60, 120])
@pytest.mark.parametrize("lat", [-35, 70])
def test_only_the_drifters_own_velocity_is_used(read, lat, minutes):
    own, model = (drifter(1, lat, hours=720, minutes=minutes, decay=days) for days in (3, 0.5))
    noisy = own.round({"lat": 3, "lon": 3}) if minutes > 10 else own
    assert_allclose(read(noisy)[0].velocity, own.u + 1j * own.v)
    assert read(own.assign(u=model.u, v=model.v))[0].velocity is None
    assert read(own.assign(u=0.25, v=0.1))[0].velocity is None


def test_velocities_that_are_set_are_used_with_a_warning(read, caplog):
    mixed = drifter(hours=720).assign(**drifter(hours=720, decay=0.5)[["u", "v"]])
    assert read(mixed, columns={"ve": "u", "vn": "v"})[0].velocity is not None
    assert "as a model's currents do" in caplog.text


@pytest.mark.parametrize("scheme", ["backward", "forward", "centred", "measured"])
@pytest.mark.parametrize("run", [1, 2, 4])
def test_stale_fixes_leave_no_spike_in_a_files_velocities(read, scheme, run):
    truth = drifter()
    stale = (truth.index % 20 > 10) & (truth.index % 20 <= 10 + run)
    rows = truth.assign(**truth[["lat", "lon"]][~stale].reindex(truth.index).ffill())
    if scheme != "measured":
        backward, forward = rows[["lat", "lon"]].diff(), -rows[["lat", "lon"]].diff(-1)
        change = {"backward": backward, "forward": forward, "centred": (backward + forward) / 2}
        speed = change[scheme] * METRES_PER_DEGREE / 3600
        rows = rows.assign(u=speed.lon * np.cos(np.radians(rows.lat)), v=speed.lat)
    gridded = grid_track(read(rows)[0], GridSettings())
    errors = abs(gridded.velocity - (truth.u + 1j * truth.v).values[::2])
    assert np.nanmax(errors) < (0.1 if scheme != "measured" else 1e-9)
    assert gridded.dropped.get("stale position", 0) == stale.sum() * (scheme != "measured")


@pytest.mark.parametrize("wrong", [slice(100, None), slice(100, 105), slice(30)])
@pytest.mark.parametrize("files", [1, 2])
def test_a_gps_week_rollover_is_mended(read, wrong, files):
    rows = ONE.assign(id="a")
    rows.loc[rows.index[wrong], "time"] -= WEEKS_1024
    early = rows.time < "2010"
    assert_are(read(*([rows[early], rows[~early]] if files == 2 else [rows])), ONE)


def test_another_buoy_1024_weeks_earlier_keeps_its_dates(read):
    earlier = positions(1, -20, start=ONE.time[0] - WEEKS_1024 - pd.Timedelta(days=10))
    assert_are(read(both := pd.concat([earlier, ONE])), both)


def test_rows_on_a_clocks_day_zero_are_stray(read):
    rows = ONE.copy()
    rows.loc[:49, "time"] -= ONE.time[0] - pd.Timestamp("1980-01-06")
    assert grid_track(read(rows)[0], GridSettings()).dropped == {"stray date": 50}


@pytest.mark.parametrize("minutes", [10, 60, 180])
@pytest.mark.parametrize(
    ("zone", "heading", "hours", "start"),
    [
        ("America/New_York", "EST", -5, "2021-03-10"),
        ("America/Los_Angeles", "PDT", -7, "2021-11-03"),
        ("Europe/Oslo", "CET", 1, "2021-10-27"),
        ("Australia/Sydney", "AEST", 10, "2021-09-30"),
    ],
)
def test_a_change_of_the_clocks(read, zone, heading, hours, start, minutes, caplog):
    truth = positions(start=start, minutes=minutes)
    wall = truth.assign(
        time=truth.time.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
    )
    fixed = truth.assign(time=truth.time + pd.Timedelta(hours=hours))
    assert_are(read(truth), truth)
    assert_are(read(fixed.rename(columns={"time": f"time ({heading})"})), truth)
    assert_are(read(wall, time_zone=zone), truth)
    assert not caplog.records
    assert_are(read(wall.rename(columns={"time": f"time ({heading})"})[::-1]), truth)
    with pytest.raises(SpindownError, match=r"jumps by an hour.*read.time_zone"):
        read(wall)
    read(wall, time_zone=f"{hours:+03d}:00")
    assert "so these are local times" in caplog.text


def test_an_outage_in_the_skipped_hour_is_no_change_of_the_clocks(read):
    truth = positions(start="2021-03-10")
    truth = truth[truth.time != "2021-03-14 02:00"]
    assert_are(read(truth), truth)


@pytest.mark.parametrize(("lat", "speed"), [(20, 0.01), (-50, 0.12), (75, 0.04)])
def test_products_of_noaas_kind_pass_every_check(read, lat, speed, caplog):
    rng = np.random.default_rng(lat % 90)
    ocean = Ocean(inertial_speed=speed)
    truth = simulate_drifter("a", rng, lat=lat, lon=-30, days=40, ocean=ocean, step_hours=0.5)
    passes, pausing = (products.argos_passes(truth, rng, duty_days=days) for days in (0, 3))
    versions = [products.hourly_gps(truth, rng), passes]
    versions += [f(p) for f in (products.hourly_argos, products.kriged) for p in (passes, pausing)]
    for track in versions:
        table = pd.DataFrame(
            {"time": track.time.astype("M8[s]"), "lat": track.lat, "lon": track.lon}
        )
        if track.velocity is not None:
            table = table.assign(ve=track.velocity.real, vn=track.velocity.imag)
        assert_are(read(table), table)
    assert not caplog.records
    assert all(len(separate(pair)) == 1 for pair in combinations(versions, 2))


def spelt(pattern, late=0):
    return (ONE.time + pd.to_timedelta(late * (ONE.index % 5), "min")).dt.strftime(pattern)


def minutes_of(degrees):
    return abs(degrees) % 1 * 60


PLACE, MESSAGE = ONE[["lat", "lon"]], spelt("%F %T", late=20)
UNPADDED = [f"{each.hour}:{each.minute}:{each.second}" for each in ONE.time]
FORMS = {
    **{
        name: PLACE.assign(time=MESSAGE, **{name: ONE.time})
        for name in (
            "fix_time",
            "time_gps",
            "TimeOfFix",
            "last GPS fix date",
            "timestamp_position_utc",
        )
    },
    "a fix's time under any name": PLACE.assign(time=MESSAGE, acquired=ONE.time),
    "a message's under any name": PLACE.assign(ingested=MESSAGE, time=ONE.time),
    "the time of the last fix of all": ONE.assign(last_fix_time=ONE.time.max()),
    "a fix's Unix time": PLACE.assign(time=MESSAGE, gps_time=ONE.time.astype(int)),
    "a fix's date and clock": PLACE.assign(
        time=MESSAGE, date_gps=spelt("%F"), time_gps=spelt("%T")
    ),
    "a fix's clock alone": PLACE.assign(time=MESSAGE, gps_time=spelt("%T")),
    "the seconds that a fix took": ONE.assign(fix_time=35),
    "an empty time of the fix": ONE.assign(fix_time=""),
    "a date of unknown name": PLACE.assign(Tag=spelt("%F"), time=spelt("%T")),
    "a spreadsheet's clock": PLACE.assign(date=spelt("%F"), time=spelt("1899-12-30 %T")),
    "no leading zeros": PLACE.assign(date=spelt("%F"), time=UNPADDED),
    "none in one cell": PLACE.assign(time=spelt("%F ") + UNPADDED),
    "hhmmss with a fraction": PLACE.assign(date=spelt("%F"), time=spelt("%H%M%S.00").astype(float)),
    "scaled degrees": ONE[["time"]].assign(latitudeE7=ONE.lat * 1e7, longitudeE7=ONE.lon * 1e7),
    "ddmm": ONE[["time"]].assign(
        **{
            f"{name} (ddmm.mm)": np.sign(ONE[name]) * minutes_of(ONE[name])
            + 100 * np.trunc(ONE[name])
            for name in PLACE
        }
    ),
    "minutes far from their degrees": ONE.assign(
        **np.trunc(PLACE), lat_min=minutes_of(ONE.lat), lon_min=minutes_of(ONE.lon)
    ),
    "seconds of arc": ONE[["time", "lon"]].assign(
        lat_deg=ONE.lat // 1, lat_min=minutes_of(ONE.lat) // 1, lat_sec=minutes_of(ONE.lat) % 1 * 60
    ),
    "whole degrees as exponents": ONE[["time", "lon"]].assign(
        lat=[f"{each:e}" for each in ONE.lat // 1], minutes=minutes_of(ONE.lat)
    ),
    "later laps": ONE.assign(lon=ONE.lon - 360 * 40),
}


@pytest.mark.parametrize("form", FORMS)
def test_names_and_forms(read, form):
    assert_are(read(FORMS[form]), ONE)


def test_counted_days_beside_a_clock(read):
    table = PLACE.assign(date=ONE.time.astype(int) // 86400 + 25569, time=spelt("%T"))
    with pytest.raises(SpindownError, match='such as "excel"'):
        read(table)
    assert_are(read(table, time_format="excel"), ONE)


def test_numbers_from_the_year_to_a_clock_by_position(read):
    parts = {code: spelt(f"%{code}").astype(int) for code in ("Y", "m", "d", "H%M")}
    assert_are(read(pd.DataFrame(parts).join(PLACE), columns={"time": [1, 2, 3, 4]}), ONE)


@pytest.mark.parametrize("name", ["beacon", "Beacon ID", "id_buoy", "TrackerName", "instrument_sn"])
def test_names_of_ids(read, name):
    assert read(ONE.assign(**{name: "b7"}))[0].id == "b7"


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (ONE.assign(**np.trunc(PLACE)), "whole degrees"),
        (ONE.assign(**np.trunc(PLACE), lat_min=minutes_of(ONE.lat)), "'lon' holds whole degrees"),
        (ONE.assign(lon=100 * ONE.lon), "not decimal degrees east"),
        (ONE.rename(columns={"lat": "lat (km)"}), "on a grid or a plane"),
        (ONE.assign(time=spelt("1900-01-01 %T")), "a time of day, but no date"),
    ],
)
def test_what_is_no_position_or_no_time_is_refused(read, table, cause):
    with pytest.raises(SpindownError, match=cause):
        read(table)


@pytest.mark.parametrize(
    ("name", "living", "dead", "attributes"),
    [
        ("status", 0, 1, {"flag_values": [0, 1], "flag_meanings": "active stranded"}),
        ("alive", True, False, {}),
        ("beached", 0, 2, {}),
    ],
)
def test_a_flag_of_dead_particles(name, living, dead, attributes):
    flags = xr.Variable("index", np.where(ONE.index < 200, living, dead), attributes)
    (track,) = read_fleet(ONE.to_xarray().assign({name: flags}), ReadSettings()).tracks
    assert track.dropped == {"flagged as not adrift": 40}


def test_a_status_that_says_nothing_known_drops_nothing(read):
    assert_are(read(ONE.assign(status=ONE.index % 3, state="Alaska", active=7)), ONE)


def test_a_route_a_second_kml_and_the_ids_of_features(tmp_path, caplog):
    fixes = [(f"{row.time:%FT%TZ}", row.lat, row.lon) for row in ONE.itertuples()]
    points = "".join(f'<rtept lat="{y}" lon="{x}"><time>{t}</time></rtept>' for t, y, x in fixes)
    (tmp_path / "a.gpx").write_text(f"<gpx><rte><name>route</name>{points}</rte></gpx>")
    track = "".join(f"<when>{t}</when><coord>{x} {y} 0</coord>" for t, y, x in fixes)
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", "<kml><ScreenOverlay/></kml>")
        archive.writestr(
            "b.kml", f"<kml><Placemark><name>kmz</name><Track>{track}</Track></Placemark></kml>"
        )
    features = [
        {"id": id, "properties": {"time": t}, "geometry": {"type": "Point", "coordinates": [x, y]}}
        for t, y, x in fixes
        for id in (11, 12)
    ]
    (tmp_path / "a.geojson").write_text(json.dumps(features))
    numbered = [each | {"id": number} for number, each in enumerate(features[::2])]
    (tmp_path / "b.geojson").write_text(json.dumps(numbered))
    tracks = read_fleet(tmp_path, ReadSettings()).tracks
    assert_array_equal([track.id for track in tracks], ["11", "12", "b", "kmz", "route"])
    assert_are(tracks, *[ONE] * 5)
    assert not caplog.records
