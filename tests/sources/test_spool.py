"""The copies from which each job reads its own drifters."""

from dataclasses import replace

import numpy as np
import pytest

from spindown.readers.spool import Spool, discard_store_copies
from spindown.sources.load import load_tracks
from spindown.tracks.track import Positioning
from support import mock_formats as formats
from support.mock_archive import User, assert_holds, serve
from support.mock_formats import wanderer


def test_a_source_is_read_once_and_no_digit_is_lost(tmp_path):
    track = wanderer(1)
    tracks = [
        replace(
            track, id="../é\n", lat=track.lat / 3, velocity=track.velocity / 3, dropped={"x": 1}
        ),
        replace(track, velocity=None, position_error=np.full(300, 1e300)),
        replace(wanderer(2, rows=0), positioning=Positioning.ARGOS),
    ]
    unread = iter(tracks)
    for _ in range(2):
        entries = Spool(tmp_path).fill("key", lambda: unread).entries
        for back, expected in zip(load_tracks(entries), tracks, strict=True):
            np.testing.assert_equal(vars(back), vars(expected))
            assert back.time.dtype == np.float64


def test_a_new_version_of_the_readers_reads_again(tmp_path, monkeypatch):
    formats.write_table(tmp_path / "a.csv", wanderer(1))
    user = User(tmp_path, tmp_path / "a.csv")
    before = user.survey()
    monkeypatch.setattr("spindown.sources.local.read_file", lambda *_: iter([wanderer(1, lat=9)]))
    assert user.survey().entries == before.entries
    assert_holds(user.survey(reading_version=2), [wanderer(1, lat=9)])


@pytest.mark.parametrize("remote", [False, True])
def test_the_copy_of_a_store_can_be_discarded(server, fleet, tmp_path, remote):
    def offer(tracks):
        if remote:
            return User(tmp_path, "hourly-zarr", serve(server, "hourly-zarr", tracks))
        store = formats.write_files(tmp_path / "gdp.zarr", formats.ragged_store(tracks))
        return User(tmp_path, store)

    user = offer(fleet)
    select = {"ids": [track.id for track in fleet[1:]]}
    catalog = user.survey(**select)
    discard_store_copies(user.spool)
    assert user.survey(**select).entries == catalog.entries
    assert sum(path.stat().st_size for path in user.spool.iterdir()) < 2000
    assert_holds(catalog, fleet[1:])

    revised = [*fleet[:2], wanderer(fleet[2].id, lat=5), fleet[3]]
    assert_holds(offer(revised).survey(refresh=True, **select), revised[1:])
    outdated = [getattr(item, "detail", "") for item in load_tracks(catalog.entries)]
    assert ["has changed since" in detail for detail in outdated] == [True, False, True, False]


def test_the_copy_of_a_table_is_kept(tmp_path):
    track = wanderer(1, drogue_lost=np.nan)
    formats.write_table(tmp_path / "a.csv", track)
    user = User(tmp_path, tmp_path / "a.csv")
    catalog = user.survey()
    discard_store_copies(user.spool)
    assert_holds(catalog, [track])
