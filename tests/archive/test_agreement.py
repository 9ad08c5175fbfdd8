"""The same real tracks give the same estimates through every source."""

from dataclasses import replace

import numpy as np
import pytest

from spindown.fit.segment import fit_segment
from spindown.settings import Settings
from spindown.sources.load import load_tracks
from spindown.tracks.grid import grid_track
from spindown.tracks.segments import cut_segments
from support import mock_formats as formats
from support.mock_archive import User, assert_holds, serve

SETTINGS = Settings()
MODELS = ("stationary", "modulated")


def segments_of(catalog):
    gridded = [grid_track(track, SETTINGS.grid) for track in load_tracks(catalog.entries)]
    return [each for track in gridded for each in cut_segments(track, SETTINGS.segments)[0]]


def timescales(segment):
    fits = fit_segment(
        segment.velocity, segment.lat, MODELS, False, source_step_hours=segment.source_step_hours
    )
    return [fits[model].damping_timescale for model in MODELS]


def every(track, step):
    rows = {name: getattr(track, name)[::step] for name in ("time", "lat", "lon", "velocity")}
    return replace(track, **rows)


@pytest.fixture
def gulf_stream(shared, tmp_path):
    catalog = User(tmp_path / "local", shared / "drifters" / "two_hourly" / "44000.csv").survey()
    return next(load_tracks(catalog.entries)), segments_of(catalog)


@pytest.mark.parametrize(
    ("source", "tolerance"),
    [("hourly", 1e-12), ("6hourly", 1e-12), ("hourly-zarr", 1e-5), ("erddap", 1e-5)],
)
def test_only_a_format_s_precision_tells_the_sources_apart(
    server, shared, tmp_path, gulf_stream, source, tolerance
):
    track, expected = gulf_stream
    header = shared / "reference" / "drifter_6h_116117.cdl"
    write = (
        (lambda track: formats.netcdf_from_header(track, header)) if source == "6hourly" else None
    )
    url = serve(server, source, [track], write=write, chunk=2048)
    segments = segments_of(User(tmp_path, source, url).survey())
    assert len(segments) == len(expected) == 16
    for ours, theirs in zip(segments, expected, strict=True):
        np.testing.assert_array_equal(ours.time, theirs.time)
        assert timescales(ours) == pytest.approx(timescales(theirs), rel=tolerance)


def test_a_six_hourly_copy_gives_nearly_the_same_estimates(server, tmp_path, gulf_stream):
    track, expected = gulf_stream
    url = serve(server, "6hourly", [every(track, 3)])
    segments = segments_of(User(tmp_path, "6hourly", url).survey())
    ratios = np.array(
        [np.divide(timescales(a), timescales(b)) for a, b in zip(segments, expected, strict=True)]
    )
    assert np.median(ratios, axis=0) == pytest.approx([1, 1], abs=0.05)


def test_the_real_six_hourly_drifters(shared, tmp_path):
    segments = segments_of(User(tmp_path, shared / "drifters" / "six_hourly").survey())
    assert len(segments) == 13
    first = next(segment for segment in segments if segment.id == "7702987")
    assert timescales(first) == pytest.approx([2.6, 4.6], abs=0.05)


@pytest.mark.parametrize("ways", [{}, {"fill": "-999999", "no_date": "NaN", "backwards": True}])
@pytest.mark.parametrize("address", ["/erddap", "/erddap/tabledap/drifter_hourly_qc.csv"])
def test_erddap_is_read_whichever_way_it_writes(server, fleet, tmp_path, ways, address):
    serve(server, "erddap", fleet, **ways)
    assert_holds(User(tmp_path, "erddap", server.url + address).survey(), fleet)
