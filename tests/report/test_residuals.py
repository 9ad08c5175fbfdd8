import numpy as np
import pytest

from spindown.earth.tides import TIDES
from spindown.report.fitted_segment import fitted_segments as with_samples
from spindown.report.residual_figure import mean_residuals, sample_by_band
from spindown.settings import Settings
from spindown.tracks.segments import cut_segments
from spindown.units import DAY
from support.fake_results import fitted_segments, small_fleet


def test_each_bands_sample_is_bounded_and_spans_both_hemispheres():
    lat = np.append(np.random.default_rng(0).uniform(-45, 45, 5000), [90, -70])
    samples = sample_by_band(lat)
    assert list(samples) == [(0, 15), (15, 26), (26, 32), (32, 45), (70, 90)]
    assert sorted(samples.pop((70, 90))) == [5000, 5001]
    for (south, north), rows in samples.items():
        assert np.unique(rows).size == 50
        np.testing.assert_allclose(np.abs(lat[rows]), np.linspace(south, north, 50), atol=0.6)
        assert 12 < np.sum(lat[rows] > 0) < 38


def test_a_tide_shows_without_the_lines_and_not_with_them_in_either_hemisphere():
    tracks = small_fleet(list("abcd"), days=60)[2:]  # At 39°N and 41°S.
    for track in tracks:
        turning = -np.sign(track.lat[0]) * 2j * np.pi * TIDES["O1"]
        track.velocity[:] += 0.08 * np.exp(turning * track.time / DAY)
    settings = Settings()
    segments, gridded = fitted_segments(tracks, settings)
    cut = {one.key: one for track in gridded for one in cut_segments(track, settings.segments)[0]}
    samples = [cut[key] for key in segments["samples_digest"].values]
    fitted = with_samples(segments, range(len(samples)), samples)
    assert {np.sign(one.tides["O1"]) for one in fitted} == {-1, 1}

    frequency, without, _ = mean_residuals(fitted, "shifted")
    assert frequency[without.argmax()] == pytest.approx(TIDES["O1"], abs=0.03)
    assert mean_residuals(fitted, "tidal")[1][without.argmax()] < without.max() / 2
