"""What a refresh finds, and what it costs."""

import errno
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from spindown.errors import SpindownError
from spindown.files import read_json, write_json
from spindown.settings.download import REMOTE_SOURCES
from support import mock_formats as formats
from support.mock_archive import ERDDAP_FILES, PATHS, User, assert_holds, serve
from support.mock_formats import wanderer
from support.mock_server import LONG_AGO, Manners, instead

MANNERS = {
    "bare links": Manners(),
    "nginx": Manners(listing="pre", etag=True),
    "apache": Manners(listing="table"),
    "etag alone": Manners(listing="words", etag=True, last_modified=False),
    "no HEAD": Manners(head=False, keep_alive=False),
}
FILE = PATHS["hourly"] + "drifter_hourly_1.nc"


def updated(fleet):
    """Withdraw 7702987, revise 8707978, lengthen the last, and add 9."""
    revised = replace(fleet[3], velocity=fleet[3].velocity.conj())
    return [*fleet[:2], revised, wanderer(fleet[4].id, rows=400), wanderer(9)]


def assert_update_equals_scratch(user, before, after, tracks, scratch):
    assert_holds(after, tracks)
    fresh = User(scratch, user.source, user.url).survey()
    versions = [
        [(entry.id, entry.version) for entry in each.entries] for each in (before, after, fresh)
    ]
    assert versions[1] == versions[2]
    assert [id for id, _ in sorted({*versions[0]} & {*versions[1]})] == ["2578", "44001"]
    changes = {"drifters_new": 1, "drifters_changed": 2, "drifters_withdrawn": 1}
    assert after.changes.items() >= changes.items()


@pytest.mark.parametrize(
    ("source", "manners"),
    [*(("hourly", name) for name in MANNERS), ("6hourly", "apache"), ("erddap", "nginx")],
)
def test_a_refresh_fetches_only_the_drifters_that_changed(server, fleet, tmp_path, source, manners):
    server.manners = MANNERS[manners]
    user = User(tmp_path, source, serve(server, source, fleet))
    before = user.survey()
    serve(server, source, updated(fleet))
    assert user.survey().entries == before.entries
    server.log.clear()
    after = user.survey(refresh=True)
    fetched = server.sent("ID=" if source == "erddap" else ".nc")
    named = [
        path.removesuffix("%22").removesuffix(".nc").replace("%22", "_").split("_")[-1]
        for path in fetched
    ]
    assert sorted(named) == ["300534065477080", "8707978", "9"]
    assert after.changes["files_downloaded"] == 3
    assert_update_equals_scratch(user, before, after, updated(fleet), tmp_path / "scratch")


def test_a_refresh_of_the_store_fetches_only_chunks_that_changed(server, fleet, tmp_path):
    server.manners = Manners(etag=True)
    user = User(tmp_path, "hourly-zarr", serve(server, "hourly-zarr", fleet))
    before = user.survey()
    sent = server.sent()
    assert len(sent) == len(set(sent)) == 6 + 6 * 6  # The index, and six series of six chunks.
    old = dict(server.files)
    serve(server, "hourly-zarr", updated(fleet))
    server.log.clear()
    after = user.survey(refresh=True)
    changed = {path for path, file in server.files.items() if file != old.get(path)}
    assert sorted(server.sent()) == sorted(
        path for path in changed if "err_" not in path and not path.endswith((".zarray", ".zattrs"))
    )
    assert not server.sent("/lat/0")
    assert_update_equals_scratch(user, before, after, updated(fleet), tmp_path / "scratch")


def test_without_its_files_listing_erddap_is_asked_for_everything(server, fleet, tmp_path):
    server.fail(ERDDAP_FILES, instead(404))
    user = User(tmp_path, "erddap", serve(server, "erddap", fleet))
    before = user.survey()
    serve(server, "erddap", updated(fleet))
    after = user.survey(refresh=True)
    assert after.changes["files_downloaded"] == 5
    assert_update_equals_scratch(user, before, after, updated(fleet), tmp_path / "scratch")


@pytest.mark.parametrize("layout", ["netcdf", "zarr"])
def test_a_local_source_is_updated_alike(fleet, tmp_path, layout):
    def write(tracks):
        if layout == "zarr":
            return formats.write_files(tmp_path / "gdp", formats.ragged_store(tracks))
        return formats.write_files(
            tmp_path / "gdp", {f"drifter_hourly_{t.id}.nc": formats.netcdf(t) for t in tracks}
        )

    user = User(tmp_path, write(fleet))
    before = user.survey()
    write(updated(fleet) if layout == "zarr" else updated(fleet)[2:])
    (tmp_path / "gdp" / "drifter_hourly_7702987.nc").unlink(missing_ok=True)
    after = user.survey()
    assert_update_equals_scratch(user, before, after, updated(fleet), tmp_path / "scratch")
    assert len(list(user.spool.glob("*.spool"))) == (layout == "zarr")


@pytest.mark.parametrize("style", ["pre", "table", "escaped"])
def test_a_listing_with_dates_makes_an_idle_refresh_one_request(server, fleet, tmp_path, style):
    server.manners = Manners(listing=style)
    user = User(tmp_path, "hourly", serve(server, "hourly", fleet))
    user.survey()
    server.log.clear()
    assert user.survey(refresh=True).changes["files_downloaded"] == 0
    assert len(server.log) == 1


@pytest.mark.parametrize(
    ("manners", "age_before", "age_after"),
    [
        (Manners(listing="table"), 5, 3),  # Within the minute that the listing shows.
        (Manners(), 1e6, 2e6),  # Replaced by an older file.
        (Manners(last_modified=False), 1e6, 1e6),  # No validators at all.
    ],
)
def test_a_revision_that_is_easy_to_miss_is_found(server, tmp_path, manners, age_before, age_after):
    server.manners, now = manners, time.time() // 60 * 60
    server.publish(FILE, formats.netcdf(wanderer(1)), now - age_before)
    user = User(tmp_path, "hourly", server.url + PATHS["hourly"])
    user.survey()
    server.publish(FILE, formats.netcdf(wanderer(1, lat=31)), now - age_after)
    assert_holds(user.survey(refresh=True), [wanderer(1, lat=31)])


def test_a_listing_whose_dates_are_not_the_files_own_is_not_believed(server, tmp_path):
    page = b'<a href="drifter_hourly_1.nc">one</a> 2001-01-01 00:00 20K'
    server.fail(PATHS["hourly"], instead(200, page))
    server.publish(FILE, formats.netcdf(wanderer(1)), LONG_AGO)
    user = User(tmp_path, "hourly", server.url + PATHS["hourly"])
    user.survey()
    server.publish(FILE, formats.netcdf(wanderer(1, lat=31)), LONG_AGO + 1)
    assert_holds(user.survey(refresh=True), [wanderer(1, lat=31)])


@pytest.mark.parametrize("source", REMOTE_SOURCES)
def test_a_full_cache_needs_no_network_even_when_copied(server, fleet, tmp_path, source):
    user = User(tmp_path, source, serve(server, source, fleet))
    first = user.survey()
    assert "doi:10.25921/" + ("7ntx" if "6hourly" in source else "x46c") in first.citation
    copy = User(tmp_path / "copy", source, user.url.rstrip("/"))
    shutil.copytree(user.cache, copy.cache, copy_function=shutil.copyfile)
    server.log.clear()
    assert_holds(copy.survey(), fleet)
    region = {"west": -60, "east": -20, "south": 0, "north": 60}
    assert copy.survey(sample=4, start="2008-01-01", region=region).accessed == first.accessed
    assert server.log == []


@pytest.mark.parametrize("source", REMOTE_SOURCES)
def test_no_change_of_selection_downloads_anything_twice(server, fleet, tmp_path, source):
    user = User(tmp_path, source, serve(server, source, fleet))
    for select in ({"ids": ["44001"]}, {"sample": 2}, {"sample": 2, "seed": 1}, {}, {"sample": 1}):
        user.survey(**select)
    assert len(server.sent()) == len(set(server.sent()))


def test_two_mirrors_do_not_mix_in_one_cache(server, tmp_path):
    tracks = {"a": wanderer(1), "b": wanderer(1, lat=-30)}
    for name, track in tracks.items():
        server.publish(f"/{name}/drifter_hourly_1.nc", formats.netcdf(track), LONG_AGO)
    for name in "abab":
        assert_holds(User(tmp_path, "hourly", f"{server.url}/{name}").survey(), [tracks[name]])
    assert len(server.sent(".nc")) == 2


def test_two_runs_can_share_a_cache_at_once(server, fleet, tmp_path):
    url = serve(server, "hourly", fleet)
    users = [User(tmp_path / name, "hourly", url) for name in "ab"]
    users[1].cache = users[0].cache
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(User.survey, users)
    assert first.entries == second.entries
    assert len(server.sent(".nc")) == len(fleet)


def test_a_cache_of_another_format_is_left_alone(server, fleet, tmp_path):
    user = User(tmp_path, "hourly", serve(server, "hourly", fleet))
    user.survey()
    (about,) = user.cache.glob("*/about.json")
    write_json(about, read_json(about) | {"format_version": 99})
    with pytest.raises(SpindownError, match="format version 99"):
        user.survey()


@pytest.mark.parametrize(("name", "alias"), [("id", "ID"), ("ID", "id")])
def test_a_store_is_cached_on_a_disk_that_ignores_case(server, fleet, tmp_path, name, alias):
    """A link stands in for such a disk."""
    server.replace_folder(PATHS["hourly-zarr"], formats.ragged_store(fleet, id_name=name))
    user = User(tmp_path, "hourly-zarr", server.url + PATHS["hourly-zarr"])
    user.survey(sample=1)
    (store,) = user.cache.glob("*/store")
    if not (store / alias).exists():
        (store / alias).symlink_to(name)
    assert_holds(user.survey(), fleet)


def test_a_cache_on_a_disk_without_locks_works_with_a_warning(
    server, fleet, tmp_path, monkeypatch, caplog
):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)
    assert_holds(User(tmp_path, "hourly", serve(server, "hourly", fleet)).survey(), fleet)
    assert "cannot be locked" in caplog.text
