"""The smoother against whole matrices, and the blending of its segments."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from spindown.earth.coriolis import inertial_frequency
from spindown.model.decomposition import Span, decompose_segment, decompose_track, separate
from spindown.model.exponentials import matern_terms
from spindown.model.smoother import Terms, smooth
from spindown.model.whole_spectrum import LINE_FREQUENCIES, WholeSpectrum
from spindown.simulation.drifter import Ocean
from spindown.simulation.series import draw_velocity, meander, with_holes
from spindown.units import RADIANS, STEP_DAYS
from spindown.whittle.models import matern_autocovariance
from support.dense import dense_covariance

OCEAN = Ocean(damping_timescale=2.0, inertial_speed=0.1, frequency_shift=0.02)
FIT = OCEAN.parameters()


def conditioned(series, covariances, noise):
    """Return `K_p K⁻¹ z` for each part, and `diag(K_o - K_o K⁻¹ K_o)` for the first."""
    seen = np.isfinite(series)
    inverse = np.linalg.inv((sum(covariances) + noise * np.eye(series.size))[seen][:, seen])
    first = covariances[0]
    variance = np.diag(first - first[:, seen] @ inverse @ first[seen]).real
    return [part[:, seen] @ (inverse @ series[seen]) for part in covariances], variance


def drifter(lat, periods, missing=0.1):
    rng, latitude = np.random.default_rng(1), meander(lat, 3, periods)
    velocity = draw_velocity(FIT, latitude, rng)
    return with_holes(velocity, missing, rng) if missing else velocity, latitude


def test_the_smoother_is_exact_with_holes_a_changing_step_and_a_negative_term():
    rng, lag = np.random.default_rng(0), np.arange(60)
    series = rng.normal(size=120).view(complex)
    series[[0, 1, *range(20, 30), 59]] = np.nan
    turns = rng.uniform(0, 1, 60)
    parts = [
        Terms(np.array([0.7]), 0.9 * np.exp(1j * turns)[:, None]),
        Terms(np.array([2.0, -0.3, 0.4]), np.array([0.8, 0.5, 0.95j])),
    ]
    covariances = [
        dense_covariance(0.7 * 0.9**lag, np.exp(1j * np.cumsum([0, *turns[:-1]]))),
        dense_covariance(2 * 0.8**lag - 0.3 * 0.5**lag + 0.4 * 0.95j**lag, np.ones(60)),
    ]
    for ours, theirs in zip(
        smooth(series, parts, 0.1), conditioned(series, covariances, 0.1), strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-12)


@pytest.mark.parametrize("h", [0.003, 0.1, 1.0, 120.0])
@pytest.mark.parametrize("slope", [0.55, 1.0, 1.5, 2.5])
def test_the_exponentials_add_up_to_a_matern(h, slope):
    lag = np.arange(0, 20_000, 7)
    exact = matern_autocovariance(STEP_DAYS * lag, 1.0, h, slope)
    variance, step = matern_terms(1.0, h, slope, noise=1e-6 * exact[0])
    np.testing.assert_allclose(step.real ** lag[:, None] @ variance, exact, atol=0.01 * exact[0])


@pytest.mark.parametrize(
    ("lat", "periods", "h", "slope"), [(40, 30, 0.7, 1.5), (-8, 10, 0.1, 0.7), (60, 40, 0.2, 2.5)]
)
def test_the_parts_are_those_of_dense_matrices_with_the_exact_matern(lat, periods, h, slope):
    velocity, latitude = drifter(lat, periods)
    days, ones = STEP_DAYS * np.arange(velocity.size), np.ones(velocity.size)
    b = replace(OCEAN, matern_damping=h, matern_slope=slope).parameters()["matern_amplitude"]
    lines = 1e-4 * np.arange(1, 9)
    spectrum = WholeSpectrum(0.01, 2.0, 0.02, b, h, slope, lines, 1e-5, 0.0)
    turning = np.exp(1j * RADIANS * np.cumsum(inertial_frequency(latitude) + 0.02))
    tides = np.exp(np.outer(days, 2j * np.pi * LINE_FREQUENCIES - 1 / 12)) @ lines
    covariances = [
        dense_covariance(0.01 * np.exp(-days / 2), turning),
        dense_covariance(tides, ones),
        dense_covariance(matern_autocovariance(days, b, h, slope), ones),
    ]
    mean = np.nanmean(velocity)
    (inertial, tidal, background), variance = conditioned(velocity - mean, covariances, 1e-5)
    ours = separate(velocity, latitude, spectrum)
    np.testing.assert_allclose(ours[:3], [inertial, tidal, background + mean], atol=5e-4)
    np.testing.assert_allclose(ours.error_variance, variance, rtol=0.005)


def test_the_hemispheres_mirror_each_other():
    velocity, latitude = drifter(35, 30)
    north = decompose_segment(velocity, latitude, FIT)
    south = decompose_segment(velocity.conj(), -latitude, FIT | {"frequency_shift": -0.02})
    np.testing.assert_allclose(north, np.conj(south), atol=1e-6)


def test_segments_that_only_touch_leave_no_seam():
    """Alone, each would be unsure at its ends, and the two would disagree there."""
    velocity, latitude = drifter(50, 80, missing=0)
    half = velocity.size // 2
    spans = [Span(start, start + half - 5, FIT) for start in (5, half)]
    parts = decompose_track(velocity, latitude, spans)
    reached = np.flatnonzero(np.isfinite(parts.inertial))
    assert reached.tolist() == list(range(5, 2 * half - 5))
    error = np.sqrt(parts.error_variance[half - 20 : half + 20])
    assert np.abs(np.diff(np.log(error))).max() < 0.03
    whole = decompose_segment(velocity, latitude, FIT)
    apart = np.abs(parts.inertial - whole.inertial)[half - 20 : half + 20]
    assert apart.max() < 0.3 * error.min()


def test_a_stretch_that_is_all_in_long_gaps_has_the_whole_oscillation_as_its_error():
    spectrum = WholeSpectrum(0.01, 2.0, 0.0, 0.2, 0.7, 1.5, np.full(8, 1e-4), 1e-5, 0.0)
    parts = separate(np.full(50, complex(np.nan, np.nan)), np.full(50, 40.0), spectrum)
    np.testing.assert_array_equal(parts[:3], 0)
    np.testing.assert_allclose(parts.error_variance, 0.01)


def test_memory_grows_in_step_with_a_segment():
    spectrum = WholeSpectrum(0.01, 2.0, 0.0, 0.2, 0.7, 1.5, np.full(8, 1e-4), 1e-5, 0.0)
    peaks = []
    for size in (200, 800):
        tracemalloc.start()
        separate(np.ones(size, dtype=complex), np.full(size, 2.0), spectrum)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 4.4 * peaks[0]
