"""ERDDAP's own errors, and the limits that it sets its clients."""

import threading
import time

import pytest

from spindown.archive.erddap import is_erddap
from spindown.errors import SpindownError
from support import mock_server as mock
from support.mock_archive import (
    ERDDAP_FILES,
    NO_DATASET,
    NO_ROWS,
    User,
    assert_holds,
    ids,
    reasons,
    serve,
)
from support.mock_formats import netcdf, wanderer


@pytest.fixture
def user(server, fleet, tmp_path):
    return User(tmp_path, "erddap", serve(server, "erddap", fleet))


def test_no_rows_is_an_answer(server, user):
    server.fail("%222578%22", mock.instead(404, NO_ROWS))
    catalog = user.survey()
    assert (reasons(catalog.set_aside), catalog.faults) == ({"2578": "no rows"}, [])
    assert user.survey().entries == catalog.entries
    assert len(server.asked("%222578%22")) == 1


@pytest.mark.parametrize("refresh", [False, True])
def test_an_unknown_dataset_stops_the_run_even_with_the_listing_cached(server, user, refresh):
    sample = user.survey(sample=2)
    server.fail("", mock.instead(404, NO_DATASET))
    with pytest.raises(SpindownError, match="unknown datasetID=drifter_hourly_qc"):
        user.survey(refresh)
    assert user.survey(sample=2).entries == sample.entries


def test_an_error_appended_to_the_rows_is_no_data(server, user):
    server.fail("%222578%22", lambda handler, body: handler.reply(200, body + NO_DATASET))
    assert reasons(user.survey().faults) == {"2578": "download failed"}


@pytest.mark.parametrize("source", ["erddap", "hourly"])
def test_two_requests_run_at_once_and_no_more(server, tmp_path, source):
    slots, counts = threading.Lock(), [0]

    def slowly(handler, body):
        with slots:
            counts.append(counts[-1] + 1)
        time.sleep(0.1)
        with slots:
            counts.append(counts[-1] - 1)
        handler.reply(200, body)

    tracks = [wanderer(id, rows=5) for id in range(1, 7)]
    url = serve(server, "erddap", tracks)
    if source == "hourly":
        url = server.url + ERDDAP_FILES
        files = {f"drifter_hourly_{track.id}.nc": netcdf(track) for track in tracks}
        server.replace_folder(ERDDAP_FILES, files)
    server.fail("%22" if source == "erddap" else ".nc", slowly)
    assert len(User(tmp_path, source, url, connections=8).survey().entries) == 6
    assert max(counts) == 2


@pytest.mark.parametrize(
    ("address", "expected"),
    [
        ("https://example.org/gdp/erddap/files/drifter_6hour_qc", True),
        ("https://ERDDAP.example.org/data", True),
        ("https://example.org/renamed/files/drifter_hourly_qc", True),
        ("https://example.org/files/hourly", False),
    ],
)
def test_erddap_is_known_by_its_address(address, expected):
    assert is_erddap(address) is expected


def test_given_ids_need_no_scan(server, user, fleet):
    region = {"west": -60, "east": -20, "south": 0, "north": 60}
    for refresh in (False, True):
        catalog = user.survey(refresh, ids=[2578, 5], start="2008-01-01", region=region)
        assert_holds(catalog, fleet[:1])
        assert reasons(catalog.set_aside) == {"5": "not in the source"}
    assert not server.asked("distinct()")
    assert_holds(user.survey(), fleet)
    assert user.survey(ids=[2578]).changes["drifters_withdrawn"] == 0


def test_a_drifter_newer_than_the_list_of_ids_is_found_by_its_id(server, user, fleet):
    user.survey(sample=1)
    serve(server, "erddap", [*fleet, wanderer(9)])
    for refresh in (True, False):
        assert ids(user.survey(refresh, ids=[9])) == ["9"]


def test_a_sample_of_given_ids_is_drawn_from_those_that_exist(user):
    assert ids(user.survey(ids=[2578, 44001, *range(1, 9)], sample=2)) == ["2578", "44001"]


@pytest.mark.parametrize("timeout", [mock.stall, mock.instead(504)], ids=["silence", "504"])
def test_the_list_of_ids_is_no_scan_and_so_is_asked_for_again(server, user, tmp_path, timeout):
    server.fail("distinct()", timeout)
    with pytest.raises(SpindownError, match=r"select\.ids") as error:
        User(tmp_path, "erddap", user.url, timeout_seconds=0.2).survey()
    assert "wait" not in str(error.value)
    assert len(server.asked("distinct()")) == user.download.attempts


def test_after_a_scan_for_the_selection_times_out_all_drifters_are_fetched(server, user):
    server.fail("Z&distinct()", mock.instead(504))
    region = {"west": 0, "east": 10, "south": 0, "north": 10}
    assert len(user.survey(start="2020-01-01", region=region).entries) == 5
    assert len(server.asked("distinct()")) == 2  # For the ids, and once for the dates.
