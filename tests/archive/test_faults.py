"""Every fault that users of the archive have met, transient and persistent, at every source."""

import json
import random
import re
import time
from email.utils import formatdate
from itertools import pairwise, product
from pathlib import Path

import pytest

from spindown.archive import client
from spindown.errors import SettingsError, SpindownError
from spindown.settings.download import REMOTE_SOURCES
from support import mock_server as mock
from support.damage import DAMAGES
from support.mock_archive import ERDDAP_FILES, PATHS, User, assert_holds, ids, reasons, serve
from support.mock_formats import netcdf, wanderer

FAULTS = {
    "empty": (mock.instead(200, b""), "empty"),
    "cut off": (mock.cut_off, "cut off"),
    "cut off unannounced": (mock.cut_off_unannounced, "cut off"),
    "page under 200": (mock.instead(200), "web page"),
    "page under 403": (mock.instead(403), "HTTP 403"),
    "page under 404": (mock.instead(404), "HTTP 404"),
    "server error": (mock.instead(500), "HTTP 500"),
    "reset": (mock.reset, "connection failed"),
}
# The end of the address that holds the fleet's last drifter, and no other.
LAST = {
    "hourly": "_300534065477080.nc",
    "6hourly": "_300534065477080.nc",
    "hourly-zarr": "/ve/5",
    "erddap": "%22300534065477080%22",
}
LISTING = {
    "hourly": "/v2.01/",
    "6hourly": "/netcdf_1_5000/",
    "hourly-zarr": "/rowsize/0",
    "erddap": "distinct()",
}
KINDS = ("hourly", "hourly-zarr", "erddap")
# The sources share one client, and differ in how they check a reply's content.
FAULTY_SOURCES = [
    *(("hourly", fault) for fault in FAULTS),
    *product(KINDS[1:], ["cut off unannounced", "page under 404"]),
]


def user_of(server, source, tracks, folder, **download):
    return User(folder, source, serve(server, source, tracks), **download)


@pytest.mark.parametrize(("source", "fault"), FAULTY_SOURCES)
def test_a_transient_fault_is_retried(server, fleet, tmp_path, source, fault):
    user = user_of(server, source, fleet[3:] if source != "hourly-zarr" else fleet, tmp_path)
    for ending in (LAST[source], LISTING[source]):
        server.fail(ending, FAULTS[fault][0], times=2)
    catalog = user.survey()
    assert catalog.faults == []
    assert_holds(catalog, fleet[3:] if source != "hourly-zarr" else fleet)
    assert len(server.asked(LAST[source])) == 3


@pytest.mark.parametrize(("source", "fault"), FAULTY_SOURCES)
def test_a_persistent_fault_costs_one_drifter_until_it_is_mended(
    server, fleet, tmp_path, source, fault
):
    user = user_of(server, source, fleet, tmp_path)
    server.fail(LAST[source], FAULTS[fault][0])
    catalog = user.survey()
    assert ids(catalog) == sorted(track.id for track in fleet[:-1])
    (failure,) = catalog.faults
    assert (failure.name, failure.reason) == (fleet[-1].id, "download failed")
    assert catalog.set_aside == [failure]
    for needed in (server.url, LAST[source], FAULTS[fault][1], "try another source"):
        assert needed in failure.detail
    kept = [str(path) for path in user.cache.rglob("*")]
    assert not [path for path in kept if fleet[-1].id in path or path.endswith(("ve/5", ".part"))]

    server.mend()
    catalog = user.survey()
    assert (len(catalog.entries), catalog.faults) == (5, [])
    assert catalog.changes["files_downloaded"] == 1


def test_a_stall_is_given_up_but_a_longer_trickle_is_not(server, fleet, tmp_path):
    user = user_of(server, "hourly", fleet, tmp_path, timeout_seconds=1, attempts=6)
    server.fail(LAST["hourly"], mock.stall, times=1)
    server.fail("_2578.nc", mock.trickle(seconds=2, pieces=40))
    assert_holds(user.survey(), fleet)
    assert len(server.asked(LAST["hourly"])) >= 2
    assert len(server.asked("_2578.nc")) == 1


@pytest.mark.parametrize(("status", "as_date"), [(429, False), (503, True)])
def test_retry_after_is_obeyed(server, fleet, tmp_path, status, as_date):
    def busy(handler, _):
        later = formatdate(time.time() + 2, usegmt=True) if as_date else "1"
        handler.reply(status, mock.ERROR_PAGE, {"Retry-After": later})

    user = user_of(server, "hourly", fleet, tmp_path)
    server.fail(LAST["hourly"], busy, times=1)
    assert_holds(user.survey(), fleet)
    refused, granted = server.asked(LAST["hourly"])
    assert granted.time - refused.time >= 0.99


def test_waits_grow_between_attempts(server, fleet, tmp_path):
    user = user_of(server, "hourly", fleet, tmp_path, attempts=5, backoff_seconds=0.04)
    server.fail(LAST["hourly"], mock.instead(503))
    user.survey()
    waits = [after.time - before.time for before, after in pairwise(server.asked(LAST["hourly"]))]
    assert len(waits) == 4
    assert all(wait >= 0.03 * 2**number for number, wait in enumerate(waits))


def test_a_few_connections_carry_all_downloads(server, tmp_path):
    tracks = [wanderer(id, rows=5) for id in range(1, 21)]
    user = user_of(server, "hourly", tracks, tmp_path, connections=2)
    for refresh in (False, True):
        server.log.clear()
        user.survey(refresh)
        assert len(server.asked(".nc")) == 20
        assert len({request.port for request in server.asked(".nc")}) <= 2


def test_redirects_are_followed(server, fleet, tmp_path):
    serve(server, "hourly", fleet)
    server.files["/elsewhere"] = server.files[PATHS["hourly"] + "drifter_hourly_2578.nc"]
    server.fail("/old/", mock.instead(301, headers={"Location": PATHS["hourly"]}))
    server.fail("_2578.nc", mock.instead(302, headers={"Location": "/elsewhere"}))
    assert_holds(User(tmp_path, "hourly", f"{server.url}/old").survey(), fleet)


@pytest.mark.parametrize("source", [*KINDS, "6hourly"])
@pytest.mark.parametrize(
    "fault",
    [
        mock.instead(404),
        mock.instead(200),
        mock.instead(200, b""),
        mock.instead(302, headers={"Location": "/"}),
        mock.cut_off_unannounced,
    ],
    ids=["gone", "empty", "blank", "home page", "cut off"],
)
def test_a_moved_or_empty_listing_changes_nothing(server, fleet, tmp_path, source, fault):
    user = user_of(server, source, fleet, tmp_path)
    before = user.survey()
    server.fail(LISTING[source], fault)
    with pytest.raises(SpindownError, match=r"127\.0\.0\.1.*Nothing has been changed.*url"):
        user.survey(refresh=True)
    server.log.clear()
    assert user.survey().entries == before.entries
    assert server.log == []
    assert all(Path(entry.path).exists() for entry in before.entries)


def test_a_six_hourly_folder_that_vanishes_is_no_withdrawal(server, fleet, tmp_path):
    user = user_of(server, "6hourly", fleet, tmp_path)
    user.survey()
    server.replace_folder(PATHS["6hourly"] + "netcdf_1_5000/", {})
    with pytest.raises(SpindownError, match="netcdf_1_5000 is no longer listed"):
        user.survey(refresh=True)


def test_the_six_hourly_folders_are_found_without_their_parent(server, fleet, tmp_path):
    user = user_of(server, "6hourly", fleet, tmp_path)
    server.fail("/6h/", mock.instead(403))
    assert_holds(user.survey(), fleet)


@pytest.mark.parametrize("source", KINDS)
@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda content: content[::-1]], ids=["empty", "scrambled"]
)
def test_a_broken_file_in_the_cache_is_fetched_again(server, fleet, tmp_path, source, damage):
    user = user_of(server, source, fleet, tmp_path)
    user.survey()
    (path,) = user.cache.rglob("ve/5" if source == "hourly-zarr" else f"*{fleet[-1].id}.*")
    path.write_bytes(damage(path.read_bytes()))
    catalog = user.survey()
    assert catalog.changes["files_downloaded"] == 1
    assert_holds(catalog, fleet)


@pytest.mark.parametrize("source", ["hourly", "hourly-zarr", "erddap"])
def test_a_broken_file_that_cannot_be_fetched_again_stops_the_run(server, fleet, tmp_path, source):
    user = user_of(server, source, fleet, tmp_path)
    user.survey()
    (path,) = user.cache.rglob("ve/5" if source == "hourly-zarr" else f"*{fleet[-1].id}.*")
    path.write_bytes(path.read_bytes()[:-1])
    server.fail(f"{path.stem}%22" if source == "erddap" else path.name, mock.instead(500))
    for _ in range(2):
        with pytest.raises(SpindownError, match=f"{path} is damaged, and cannot be fetched again"):
            user.survey()
    assert user.survey(refresh=True).missing["drifters"]
    server.mend()
    assert_holds(user.survey(), fleet)


@pytest.mark.parametrize("source", ["hourly", "hourly-zarr", "erddap"])
def test_a_damaged_record_of_the_cache_or_the_spool_is_made_again(server, fleet, tmp_path, source):
    user, chance = user_of(server, source, fleet[:2], tmp_path), random.Random(1)
    first = user.survey()
    records = [*user.cache.glob("*/*.json*"), *user.spool.glob("*.spool*"), *user.spool.glob("s*")]
    for path, harm in product(sorted(records), reversed(DAMAGES)):
        harm(path, chance)
        catalog = user.survey()
        assert (catalog.accessed, catalog.set_aside) == (first.accessed, [])
        assert_holds(catalog, fleet[:2])


def test_an_empty_file_that_we_never_wrote_is_not_trusted(server, fleet, tmp_path):
    user = user_of(server, "hourly", fleet, tmp_path)
    (entry,) = user.survey(ids=["2578"]).entries
    Path(entry.path).with_name("drifter_hourly_44001.nc").touch()
    assert_holds(user.survey(), fleet)


@pytest.mark.parametrize("source", KINDS)
def test_a_failed_refresh_keeps_the_last_good_copy_and_is_taken_up_again(
    server, fleet, tmp_path, source
):
    user = user_of(server, source, fleet, tmp_path)
    user.survey()
    revised = [*fleet[:-1], wanderer(fleet[-1].id)]
    revised[-1].velocity[-1] += 0.25
    serve(server, source, revised)
    server.fail(LAST[source], mock.instead(503))
    catalog = user.survey(refresh=True)
    assert reasons(catalog.faults) == {fleet[-1].id: "refresh failed"}
    assert catalog.missing == {"drifters": 0, "files": 0, "outdated": 1}
    assert_holds(catalog, fleet)
    server.mend()
    assert_holds(user.survey(), revised)


def test_an_old_chunk_is_never_read_at_a_new_release_s_offsets(server, fleet, tmp_path):
    user = user_of(server, "hourly-zarr", fleet, tmp_path)
    user.survey()
    grown = [wanderer(2578, rows=310), *fleet[1:]]
    serve(server, "hourly-zarr", grown)
    server.fail("/ve/5", mock.instead(503))
    catalog = user.survey(refresh=True)
    assert reasons(catalog.faults) == {fleet[-1].id: "download failed"}
    assert_holds(catalog, grown[:-1])


@pytest.mark.parametrize("when", ["between runs", "during the download"])
def test_a_store_that_is_replaced_unannounced_is_noticed(server, fleet, tmp_path, when):
    def replace_store(handler, body):
        serve(server, "hourly-zarr", grown)
        handler.reply(200, body)

    grown = [wanderer(2578, rows=310), *fleet[1:]]
    user = user_of(server, "hourly-zarr", fleet, tmp_path, connections=1)
    user.survey(ids=["44001"])
    if when == "between runs":
        serve(server, "hourly-zarr", grown)
    else:
        server.fail("/ve/4", replace_store, times=1)
    assert_holds(user.survey(), grown)


def test_an_absent_chunk_of_drogue_dates_means_unknown_not_attached(server, tmp_path, caplog):
    user = user_of(server, "hourly-zarr", [wanderer(1)], tmp_path)
    server.fail("/drogue_lost_date/0", mock.instead(404))
    assert_holds(user.survey(), [wanderer(1, drogue_lost=float("nan"))])
    assert "lacks a chunk of drogue_lost_date" in caplog.text


def test_a_store_may_not_ask_for_a_codec_that_runs_code(server, fleet, tmp_path):
    user = user_of(server, "hourly-zarr", fleet, tmp_path)
    path = PATHS["hourly-zarr"] + ".zmetadata"
    metadata = json.loads(server.files[path][0])
    metadata["metadata"]["id/.zarray"]["filters"] = [{"id": "pickle"}]
    server.publish(path, json.dumps(metadata).encode())
    with pytest.raises(SpindownError, match="codec pickle"):
        user.survey()


def test_drifters_lost_to_one_chunk_are_counted(server, fleet, tmp_path):
    user = User(tmp_path, "hourly-zarr", serve(server, "hourly-zarr", fleet, chunk=900))
    server.fail("/ve/0", mock.instead(404))
    catalog = user.survey()
    assert (len(catalog.entries), len(catalog.set_aside)) == (2, 3)
    assert catalog.missing == {"drifters": 3, "files": 0, "outdated": 0}


@pytest.mark.parametrize("refused", ["/v2.01/", ".nc"])
def test_a_403_from_the_hourly_folder_names_erddap_s_copy(server, fleet, tmp_path, refused):
    user = user_of(server, "hourly", fleet, tmp_path, erddap_url=server.url + PATHS["erddap"])
    server.replace_folder(ERDDAP_FILES, {"drifter_hourly_1.nc": netcdf(wanderer(1))})
    server.fail(refused, mock.instead(403))
    with pytest.raises(SpindownError, match="HTTP 403") as caught:
        user.survey()
    server.mend()
    user.url = re.search(r"url=(\S+/)", str(caught.value))[1]
    assert_holds(user.survey(), [wanderer(1)])


def test_an_endless_reply_is_given_up(server, fleet, tmp_path, monkeypatch):
    monkeypatch.setattr(client, "_LARGEST_REPLY", 1 << 20)
    user = user_of(server, "hourly", fleet, tmp_path)
    server.fail("/v2.01/", mock.instead(200, b"x" * (1 << 21)))
    with pytest.raises(SpindownError, match="over 1 MiB"):
        user.survey()


def test_a_server_that_refuses_every_file_stops_the_run_early(server, tmp_path):
    server.replace_folder("/many/", {f"drifter_hourly_{id}.nc": b"" for id in range(2000)})
    server.fail(".nc", mock.instead(403))
    with pytest.raises(SpindownError, match=r"in a row failed.*HTTP 403.*mirror"):
        User(tmp_path, "hourly", f"{server.url}/many/", backoff_seconds=0.02).survey()
    assert len(server.log) < 200


def test_many_bad_files_on_a_live_server_do_not_stop_the_run(server, fleet, tmp_path):
    user = user_of(server, "hourly", fleet, tmp_path, attempts=1)
    user.survey()
    for id in range(100, 130):
        server.publish(f"{PATHS['hourly']}drifter_hourly_{id}.nc", b"")
    catalog = user.survey(refresh=True)
    assert (len(catalog.entries), len(catalog.faults)) == (5, 30)


def test_when_nothing_can_be_fetched_the_causes_are_given(server, fleet, tmp_path):
    user = user_of(server, "hourly", fleet, tmp_path)
    server.fail(".nc", mock.instead(200))
    with pytest.raises(
        SpindownError, match=r"(?s)Nothing in hourly.*drifter_hourly_2578\.nc.*web page"
    ):
        user.survey()


@pytest.mark.parametrize("source", REMOTE_SOURCES)
def test_a_server_that_is_down_is_named(server, tmp_path, source):
    server.fail("", mock.reset)
    with pytest.raises(SpindownError, match=f"{server.url}.*connection failed"):
        User(tmp_path, source, server.url + PATHS[source]).survey()


@pytest.mark.parametrize(
    "spoil", [lambda url: url.replace("http", "ftp"), "{}?a=b".format, "{}x".format]
)
def test_an_address_that_is_not_plain_http_is_refused(server, tmp_path, spoil):
    user = User(tmp_path, "hourly", server.url)
    user.url = spoil(server.url)
    with pytest.raises(SettingsError, match="not of the form"):
        user.survey()
