from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spindown.earth.coriolis import inertial_frequency
from spindown.settings.segments import SegmentSettings
from spindown.tracks.segments import cut_segments, days_needed
from spindown.tracks.track import GriddedTrack, VelocityOrigin

DEFAULT = SegmentSettings()


def track(lat, lon=0.0, holes=(), **fields):
    lat = np.array(lat, dtype=float)
    lon = np.zeros(lat.size) + lon
    velocity = np.exp(1j * np.arange(lat.size))
    for start, stop in holes:
        lat[start:stop] = lon[start:stop] = velocity[start:stop] = np.nan
    return GriddedTrack("a", 0.0, lat, lon, velocity, **fields)


def spans(track, settings=DEFAULT):
    return [(one.start_sample, one.time.size) for one in cut_segments(track, settings)[0]]


@given(st.floats(-70, 70), st.floats(-70, 70), st.floats(10, 80), st.sampled_from([0, 0.5, 0.75]))
def test_segments_hold_the_samples_that_the_definition_names(first, last, periods, overlap):
    lat = np.linspace(first, last, 3000)
    steps = np.abs(inertial_frequency(lat))
    elapsed = (np.cumsum(steps) - steps) / 12
    expected = []
    for begin in periods * (1 - overlap) * np.arange(400):
        if begin + periods <= steps.sum() / 12:
            inside = np.flatnonzero((elapsed >= begin) & (elapsed < begin + periods))
            expected.append((inside[0], inside.size))
    assert spans(track(lat), SegmentSettings(periods=periods, overlap=overlap)) == expected


def test_a_record_one_sample_short_gives_no_segment():
    needed = int(np.ceil(12 * days_needed(30, DEFAULT)))
    assert needed == 719
    assert spans(track([30] * needed)) == [(0, needed)]
    assert spans(track([30] * (needed - 1))) == []


def test_a_short_hole_is_spanned_and_a_long_one_starts_the_count_anew():
    assert spans(track([30] * 1500, holes=[(300, 420)])) == spans(track([30] * 1500))
    assert spans(track([30] * 1500, holes=[(300, 421)])) == [(421, 719), (781, 718)]


def test_a_hole_keeps_its_velocities_missing_but_has_its_latitude_bridged():
    lat = np.linspace(28, 32, 800)
    (segment,), _ = cut_segments(track(lat, holes=[(100, 172)]), DEFAULT)
    assert np.flatnonzero(np.isnan(segment.velocity)).tolist() == list(range(100, 172))
    np.testing.assert_allclose(segment.lat, lat[: segment.lat.size], atol=1e-6)
    assert segment.observed_fraction == pytest.approx(1 - 72 / segment.lat.size)


def test_a_segment_with_too_few_samples_is_counted():
    kept, set_aside = cut_segments(track([30] * 1100, holes=[(50, 150), (200, 300)]), DEFAULT)
    assert [one.start_sample for one in kept] == [360]
    assert set_aside == {"too few samples observed": 1}


def test_the_mean_position_of_a_dateline_crossing_is_on_the_dateline():
    lon = (np.linspace(179, 181, 719) + 180) % 360 - 180
    (segment,), _ = cut_segments(track([30] * 719, lon), DEFAULT)
    assert np.abs(segment.mean_position) == pytest.approx([30, 180])


@pytest.mark.parametrize(
    ("lost", "fraction"), [(np.inf, 1), (-np.inf, 0), (7200 * 100, 100 / 719), (np.nan, np.nan)]
)
def test_drogued_fraction(lost, fraction):
    (segment,), _ = cut_segments(track([30] * 719, drogue_lost=lost), DEFAULT)
    assert segment.drogued_fraction == pytest.approx(fraction, nan_ok=True)


def test_differencing_at_70_degrees_keeps_85_percent_of_the_amplitude():
    differenced = track([70] * 400, velocity_origin=VelocityOrigin.DIFFERENCED)
    assert cut_segments(differenced, DEFAULT)[0][0].velocity_gain == pytest.approx(0.85, abs=0.01)


def test_the_key_follows_what_a_fit_sees_and_nothing_else():
    (segment,), _ = cut_segments(track([30] * 719), DEFAULT)
    assert replace(segment, id="b", lon=segment.lon + 1, time=segment.time + 1).key == segment.key
    changes = {"lat": segment.lat + 1e-12, "velocity": -segment.velocity}
    changes |= {"source_step_hours": 6, "position_noise": 300.0}
    for name, value in changes.items():
        assert replace(segment, **{name: value}).key != segment.key


def test_a_segment_does_not_keep_its_whole_track_in_memory():
    segments, _ = cut_segments(track(np.full(3000, 30.0)), SegmentSettings())
    for name in ("lat", "lon", "velocity"):
        assert getattr(segments[1], name).flags.owndata
