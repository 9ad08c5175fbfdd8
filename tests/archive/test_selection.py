"""Choosing drifters, and sparing the downloads of those that cannot qualify."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spindown.archive.selection import choose, misses_region
from spindown.earth.sphere import to_degrees, to_vectors, wrap_longitude
from spindown.errors import SpindownError
from spindown.settings.download import REMOTE_SOURCES
from spindown.settings.region import Region
from spindown.settings.selection import SelectSettings
from support import mock_formats as formats
from support.mock_archive import PATHS, User, assert_holds, ids, reasons, serve
from support.mock_formats import DAY, wanderer
from support.mock_server import Manners, instead

IN_2008 = wanderer(1).time[0]


def user_of(server, source, tracks, folder):
    if source == "local":
        return User(folder, formats.write_files(folder / "gdp", formats.ragged_store(tracks)))
    return User(folder, source, serve(server, source, tracks, chunk=300))


def fetched(server, source):
    """Return how many drifters' velocities were downloaded."""
    return len(server.sent("/ve/" if "zarr" in source else "ID=" if source == "erddap" else ".nc"))


@pytest.mark.parametrize("source", [*REMOTE_SOURCES, "local"])
def test_ids_and_samples_choose_alike_from_every_source(server, fleet, tmp_path, source):
    user = user_of(server, source, fleet, tmp_path)
    catalog = user.survey(ids=[300534065477080, 2578, 12345])
    assert_holds(catalog, [fleet[0], fleet[4]])
    left_out = dict.fromkeys(["44001", "7702987", "8707978"], "not selected")
    if source == "erddap":  # It is not asked what else it has.
        left_out = {}
    assert reasons(catalog.set_aside) == left_out | {"12345": "not in the source"}
    assert fetched(server, source) == (0 if source == "local" else 2)

    sample = choose([track.id for track in fleet], SelectSettings(sample=2, seed=3))
    assert ids(user.survey(sample=2, seed=3)) == sorted(sample)
    with pytest.raises(SpindownError, match=r"is left.*1 not in the source"):
        user.survey(ids="1")


def test_samples_are_nested_seeded_and_stable():
    fleet = [str(id) for id in range(1000)]
    small, large, other = (
        choose(fleet, SelectSettings(sample=n, seed=seed))
        for n, seed in [(20, 0), (50, 0), (20, 1)]
    )
    assert (len(small), len(large)) == (20, 50)
    assert small < large
    assert len(small & other) < 5
    assert len(small - choose([*fleet[::-1], "1000"], SelectSettings(sample=20))) <= 1


def test_ids_may_be_given_as_text():
    assert SelectSettings(ids="44000, 300534065477080").ids == ("44000", "300534065477080")
    assert SelectSettings(ids=44000).ids == ("44000",)


@pytest.mark.parametrize("source", REMOTE_SOURCES)
def test_drifters_outside_the_dates_are_not_downloaded(server, tmp_path, source):
    tracks = [wanderer(id, start=IN_2008 + days * DAY) for id, days in enumerate([-99, 0, 99], 1)]
    rows = "\n".join(map(formats.directory_row, tracks))
    server.publish("/buoydata/dirfl_1_5000.dat", rows.encode())
    user = user_of(server, source, tracks, tmp_path)
    catalog = user.survey(start="2008-01-14", end="2008-01-15")
    assert_holds(catalog, [tracks[1]])
    assert reasons(catalog.set_aside) == dict.fromkeys("13", "outside the dates")
    assert fetched(server, source) == 1
    server.log.clear()
    assert user.survey(start="2008-01-14", end="2008-01-15").entries == catalog.entries
    assert server.log == []


def test_a_drifter_that_is_alive_or_unlisted_may_have_any_later_date(server, tmp_path):
    tracks = [wanderer(id) for id in (1, 2, 3)]
    rows = [formats.directory_row(tracks[0]), formats.directory_row(tracks[1], death=0)]
    server.publish("/buoydata/dirfl_15001_current.dat", "\n".join(rows).encode())
    assert ids(user_of(server, "hourly", tracks, tmp_path).survey(start="2020-01-01")) == ["2", "3"]


@pytest.mark.parametrize("source", ["hourly-zarr", "erddap"])
def test_drifters_outside_the_region_are_not_downloaded(server, tmp_path, source):
    places = [(30, 175), (30, -175), (30, 0), (-30, 175)]
    tracks = [wanderer(id, lat=lat, lon=lon) for id, (lat, lon) in enumerate(places, 1)]
    region = {"west": 170, "east": -170, "south": 20, "north": 40}
    catalog = user_of(server, source, tracks, tmp_path).survey(region=region)
    assert_holds(catalog, tracks[:2])
    assert reasons(catalog.set_aside) == dict.fromkeys("34", "outside the region")
    assert fetched(server, source) == 2


@given(st.floats(-85, 85), st.floats(-180, 180), st.floats(-3, 3), st.integers(0, 99))
def test_a_track_never_misses_the_box_around_a_mean_of_its_positions(lat, lon, drift, seed):
    rng = np.random.default_rng(seed)
    lats = np.clip(lat + np.cumsum(rng.normal(0, 0.05, 100)), -89, 89)
    lons = wrap_longitude(lon + np.cumsum(rng.normal(drift, 0.3, 100)))
    y, x = to_degrees(to_vectors(lats, lons)[seed // 2 :].mean(axis=0))
    box = Region(west=(x - 0.01) % 360, east=(x + 0.01) % 360, south=y - 0.01, north=y + 0.01)
    assert not misses_region(lats, lons, box)


@pytest.mark.parametrize("style", ["links", "words"])
def test_names_in_a_listing_cannot_lead_out_of_the_cache(server, tmp_path, style):
    server.manners = Manners(listing=style)
    url = serve(server, "hourly", [wanderer(1)])
    names = [
        "drifter_hourly_1.nc",
        "../../../../drifter_hourly_2.nc",
        "..%2F..%2F..%2Fdrifter_hourly_3.nc",
        "drifter_hourly_4.nc/../../../escape.nc",
        "drifter_hourly_$(id).nc",
        "drifter_hourly_1.nc.md5",
    ]
    page = "\n".join(f'<a href="{name}">x</a>' if style == "links" else name for name in names)
    server.fail(PATHS["hourly"], instead(200, page.encode()))
    user = User(tmp_path / "a" / "b", "hourly", url)
    catalog = user.survey()
    assert ids(catalog) == ["1"]
    assert Counter(reasons(catalog.set_aside).values()) == {
        "not a drifter's file": 3,
        "download failed": 1,
    }
    asked = {request.path.removeprefix(PATHS["hourly"]) for request in server.log}
    assert asked == {"", "drifter_hourly_1.nc", "drifter_hourly_2.nc"}
    written = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert all(path.is_relative_to(user.cache) or path.parent == user.spool for path in written)


def test_an_id_cannot_change_an_erddap_query_or_a_path(server, tmp_path):
    user = user_of(server, "erddap", [wanderer(1)], tmp_path)
    odd = ['1"&time>0', "../../escape", "1;id"]
    server.fail("?ID&distinct()", instead(200, "\n".join(["ID", "", "1", *odd, ""]).encode()))
    for catalog in (user.survey(ids=["1", *odd]), user.survey()):
        assert ids(catalog) == ["1"]
        assert reasons(catalog.set_aside) == dict.fromkeys(odd, "not an id")
    assert [r.path.partition("&")[2] for r in server.log if "ID=" in r.path] == ["ID=%221%22"]
