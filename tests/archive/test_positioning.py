"""Argos or GPS: read where the archive says it, and unknown where it does not, or is wrong."""

import json
from dataclasses import replace

import numpy as np
import pytest

from spindown.readers.gdp.netcdf import read_drifter
from spindown.readers.gdp.writer import write_drifter
from spindown.sources.load import load_tracks
from spindown.tracks.track import Positioning
from support import mock_formats as formats
from support.mock_archive import User, assert_holds, serve
from support.mock_formats import DAY, wanderer

UNSAID = [wanderer(1), wanderer(2)]
MIXED = [replace(track, positioning=Positioning(int(track.id))) for track in UNSAID]


@pytest.mark.parametrize("source", ["hourly", "hourly-zarr", "erddap"])
def test_each_hourly_source_says_it(server, tmp_path, source):
    assert_holds(User(tmp_path, source, serve(server, source, MIXED)).survey(), MIXED)


def test_an_erddap_without_the_column_still_serves(server, tmp_path):
    url = serve(server, "erddap", MIXED, lacks="location_type")
    assert_holds(User(tmp_path, "erddap", url).survey(), UNSAID)


@pytest.mark.parametrize("positioning", Positioning)
def test_the_writer_keeps_it(tmp_path, positioning):
    path = write_drifter(replace(wanderer(1), positioning=positioning), tmp_path)
    assert read_drifter(path).positioning is positioning


@pytest.mark.parametrize(
    ("start", "store", "expected"),
    [
        (14000 * DAY, {}, Positioning.GPS),
        (14000 * DAY, {"id_name": "ID"}, Positioning.UNKNOWN),
        (14000 * DAY, {"without": ["gap"]}, Positioning.UNKNOWN),
        (7000 * DAY, {}, Positioning.UNKNOWN),
    ],
    ids=["believed", "old store", "6-hourly", "in 1989"],
)
def test_a_store_that_calls_every_drifter_gps(tmp_path, start, store, expected):
    tracks = [wanderer(1, start=start), wanderer(2)]
    files = formats.ragged_store(tracks, location_type=np.ones(2, "i1"), **store)
    catalog = User(tmp_path, formats.write_files(tmp_path / "gdp.zarr", files)).survey()
    assert {track.positioning for track in load_tracks(catalog.entries)} == {expected}


def test_a_cached_store_that_lacks_it_serves_until_a_refresh_adds_it(server, tmp_path, monkeypatch):
    user = User(tmp_path, "hourly-zarr", serve(server, "hourly-zarr", MIXED))
    with monkeypatch.context() as patch:  # Fetch what release 0.1 did.
        patch.setattr(
            "spindown.archive.ragged.PER_DRIFTER",
            ("id", "rowsize", "start_date", "end_date", "drogue_lost_date"),
        )
        user.survey()
    (metadata,) = user.cache.glob("*/zmetadata.json")
    assert "location_type/.zarray" in json.loads(metadata.read_text())["metadata"]
    server.log.clear()
    assert_holds(user.survey(reading_version=2), UNSAID)
    assert server.log == []
    catalog = user.survey(refresh=True)
    assert_holds(catalog, MIXED)
    assert catalog.changes["files_downloaded"] == 1
