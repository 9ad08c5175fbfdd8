"""Records of one id: pieces give the whole, and versions are not mixed."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spindown.readers.gdp.writer import write_drifter
from spindown.settings.grid import GridSettings
from spindown.sources.joining import REPEATED, join_by_id, join_records
from spindown.sources.load import load_tracks
from spindown.tracks.grid import grid_track
from spindown.tracks.track import Positioning
from support import mock_formats as formats
from support.mock_archive import User, assert_holds, serve
from support.mock_formats import wanderer

WHOLE = wanderer(1, rows=400, drogue_lost=np.nan)


def rows_of(track, rows, **changes):
    series = {name: v[rows] for name, v in vars(track).items() if isinstance(v, np.ndarray)}
    return replace(track, **series | changes)


def assert_same(track, expected):
    np.testing.assert_equal(vars(track), vars(expected))


def gridded(folder, source):
    catalog = User(folder, source).survey()
    assert (catalog.set_aside, catalog.faults) == ([], [])
    return [grid_track(track, GridSettings()) for track in load_tracks(catalog.entries)]


@given(st.integers(0, 999), st.integers(1, 30), st.booleans())
def test_pieces_of_any_number_size_and_order_give_every_row(seed, count, scattered):
    rng = np.random.default_rng(seed)
    whole = rows_of(WHOLE, np.sort(rng.integers(400, size=500)))  # Some rows are repeated.
    whole.lat[rng.integers(500, size=5)] = np.nan
    rows = rng.permutation(500) if scattered else np.arange(500)
    cuts = np.split(rows, np.sort(rng.integers(501, size=count)))
    pieces = [rows_of(whole, cuts[k], dropped={"bad": 1}) for k in rng.permutation(count + 1)]
    joined = join_records(pieces)
    assert joined.time.size + sum(joined.dropped.values()) == 500 + count + 1
    ours, theirs = (grid_track(track, GridSettings()) for track in (joined, whole))
    assert sum(ours.dropped.values()) == sum(theirs.dropped.values()) + count + 1
    assert_same(replace(ours, dropped={}), replace(theirs, dropped={}))


@pytest.mark.parametrize(
    ("name", "header", "scattered"),
    [("two_hourly/44000.csv", 1, False), ("field/kiel.csv", 1, True)],
)
def test_cutting_a_real_file_changes_no_sample(shared, tmp_path, name, header, scattered):
    """The estimates are a function of the gridded track alone."""
    lines = (shared / "drifters" / name).read_text().splitlines(keepends=True)[:4000]
    rng = np.random.default_rng(0)
    rows = (rng.permutation if scattered else np.array)(lines[header:])
    pieces = np.split(rows, [1, 3, 400, 430, 2000])
    file = name.partition("/")[2]
    files = {f"{n}/{file}": piece for n, piece in zip(rng.permutation(6), pieces, strict=True)}
    for folder, contents in {"cut": files, "whole": {file: lines[header:]}}.items():
        texts = {n: "".join([*lines[:header], *rows]).encode() for n, rows in contents.items()}
        formats.write_files(tmp_path / folder, texts)
    cut, whole = (gridded(tmp_path, tmp_path / folder) for folder in ("cut", "whole"))
    for ours, theirs in zip(cut, whole, strict=True):
        assert_same(ours, theirs)


def test_files_of_any_format_are_joined_and_overlaps_counted(tmp_path):
    data = tmp_path / "data"
    write_drifter(rows_of(WHOLE, slice(300, None)), data / "a")
    formats.write_table(data / "b.csv", WHOLE, slice(150))
    store = formats.ragged_store([rows_of(WHOLE, slice(100, 300))])
    formats.write_files(data / "c.zarr", store)
    formats.write_files(data, {"drifter_hourly_1.nc": b""})
    catalog = User(tmp_path, data).survey()
    assert_holds(catalog, [WHOLE])
    assert next(load_tracks(catalog.entries)).dropped == {REPEATED: 50}
    assert catalog.set_aside == []
    assert catalog.missing == {"drifters": 0, "files": 1, "outdated": 0}


def test_a_drifter_in_two_six_hourly_folders_is_one(server, tmp_path):
    url = serve(server, "6hourly", [wanderer(2)])
    longer = wanderer(2, rows=301)
    server.publish("/buoydata/6h/netcdf_15001_current/drifter_6h_2.nc", formats.netcdf(longer))
    assert_holds(User(tmp_path, "6hourly", url).survey(), [longer])


@pytest.mark.parametrize("raw", [False, True])
def test_a_coarser_version_only_extends_a_finer_one(raw):
    fine = rows_of(WHOLE, slice(100, 280))
    if raw:
        fine = replace(fine, time=fine.time + 7, velocity=None)
    coarse = rows_of(wanderer(1, rows=2400, lat=30.01), slice(None, None, 6))
    joined, backwards = join_records([fine, coarse]), join_records([coarse, fine])
    assert_same(joined, backwards)
    during = (joined.time >= fine.time[0]) & (joined.time <= fine.time[-1])
    np.testing.assert_array_equal(joined.lat[during], fine.lat)
    assert (joined.time.size, joined.dropped) == (180 + 370, {REPEATED: 30})


def test_of_two_versions_alike_in_size_one_is_taken_whatever_their_order():
    versions = [WHOLE, replace(WHOLE, lat=WHOLE.lat + 0.01)]
    joined = join_records(versions)
    assert_same(joined, join_records(versions[::-1]))
    assert any(np.array_equal(joined.lat, version.lat) for version in versions)


@pytest.mark.parametrize(
    ("said", "lost"),
    [
        ((np.inf, WHOLE.time[150], -np.inf), WHOLE.time[150]),
        ((np.inf, np.inf, -np.inf), WHOLE.time[200]),
        ((-np.inf, -np.inf, -np.inf), -np.inf),
        ((WHOLE.time[50], -np.inf, np.inf), np.nan),
        ((np.nan, np.inf, np.inf), np.inf),
        ((np.inf, np.inf, np.nan), np.nan),
    ],
)
def test_each_piece_speaks_of_the_drogue_for_its_own_time(said, lost):
    pieces = [rows_of(WHOLE, slice(100 * n, 100 * n + 100), drogue_lost=said[n]) for n in range(3)]
    for order in permutations(pieces):
        np.testing.assert_equal(join_records(order).drogue_lost, lost)


def test_positioning_is_known_unless_the_records_disagree():
    unknown, argos, gps = (replace(WHOLE, positioning=system) for system in Positioning)
    joined = join_by_id([replace(gps, id="2"), unknown, replace(argos, id="2"), gps])
    assert [(t.id, t.positioning.name) for t in joined] == [("1", "GPS"), ("2", "UNKNOWN")]
