"""The models whose shift is integrated out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special
from scipy.interpolate import CubicSpline

from spindown import FitSettings, Flag, fit_segment, whittle
from spindown.model import plain
from spindown.model.band import in_band
from spindown.model.series import Series
from spindown.model.table import PROFILE_TIMESCALES, SHIFTED
from spindown.model.tides import LEAST_SHARE, lines_of
from spindown.simulation.series import draw_tides
from spindown.units import STEP_DAYS
from support.series import OCEAN, simulated

STRONG = OCEAN | {"ou_amplitude": 0.15, "damping_timescale": 2.0}


def tidal(velocity, latitude, **band):
    return fit_segment(velocity, latitude, ["tidal"], settings=FitSettings(band=band))["tidal"]


def plain_profile(series, timescale, start):
    """ln ∫ exp(ℓ) N(δ; 0, 0.03²) dδ, with ℓ maximised by SciPy over `whittle`'s spectra."""
    settings = FitSettings()
    band, ranges = in_band(series, settings.band), SHIFTED.bounds(settings.bounds, series.days)
    power = whittle.periodogram(series.velocity)[band]

    def spectrum(process, **values):
        return process.modulated(series.mask).expected_periodogram(values, series.size)[band]

    frequencies = [line.frequency for line in lines_of(series.range, settings.band)]
    lines = np.array([spectrum(plain.tidal_line(one), speed=1) for one in frequencies])
    background = plain.own_values(whittle.matern(), vars(start))
    whole = plain.process(SHIFTED, series.inertial)

    def cost(x, peak):
        values = dict(zip(background, np.exp(x[1:4]), strict=True))
        rest = np.exp(x[0]) * peak + spectrum(whittle.matern(STEP_DAYS), **values)
        expected = rest + np.expm1(x[4:]) * rest[lines.argmax(1)] / lines.max(1) @ lines
        return np.sum(np.log(expected) + power / expected) if expected.min() > 0 else 1e3

    shape = np.log([ranges["matern_damping"], ranges["matern_slope"]])
    bounds = [(-30, 5), (-30, 5), *shape, *[(np.log(LEAST_SHARE), 10)] * len(lines)]
    x = np.r_[np.log([start.ou_amplitude**2, *background.values()]), np.zeros(len(lines))]
    shifts, terms = np.linspace(-0.09, 0.09, 10), []
    for shift in shifts:
        values = {"ou_amplitude": 1, "damping_timescale": timescale, "frequency_shift": shift}
        peak = spectrum(whole, **values, **background | {"matern_amplitude": 0})
        found = optimize.minimize(cost, x, (peak,), bounds=bounds, tol=1e-6)
        terms.append(-found.fun - 0.5 * (shift / 0.03) ** 2)
    return special.logsumexp(terms)


def test_the_profile_is_the_plain_one_through_holes_and_a_tide():
    velocity, latitude = simulated(-34, 0.3, missing=0.15, ocean=STRONG | {"frequency_shift": 0.03})
    velocity += draw_tides([0.03, 0.05, 0, 0], 1, velocity.size, np.random.default_rng(0))
    fit, series = tidal(velocity, latitude), Series.from_samples(velocity, latitude)
    nodes = [6, 12]
    slow = [plain_profile(series, PROFILE_TIMESCALES[node], fit) for node in nodes]
    fast = np.take(fit.profile_log_likelihood, nodes)
    assert abs(np.diff(slow)) > 2
    assert np.diff(fast) == pytest.approx(np.diff(slow), abs=0.1)


def test_the_estimate_and_its_interval_lie_on_the_stored_profile():
    fit = tidal(*simulated(-40, ocean=STRONG | {"damping_timescale": 1.0, "ou_amplitude": 0.3}))
    times = [fit.damping_timescale_lower, fit.damping_timescale, fit.damping_timescale_upper]
    heights = CubicSpline(np.log(PROFILE_TIMESCALES), fit.profile_log_likelihood)(np.log(times))
    assert max(fit.profile_log_likelihood) == 0
    assert 0 <= heights[1] < 0.2
    np.testing.assert_allclose(heights[::2] - heights[1], -1.92, atol=0.1)
    assert fit.log_likelihood_without_oscillation < -10


@pytest.mark.parametrize("sense", [1, -1])
def test_a_strong_tide_is_measured_and_does_not_pass_for_the_oscillation(sense):
    fits = []
    for seed in range(15):
        weak = OCEAN | {"damping_timescale": 1.0, "ou_amplitude": 0.1}
        velocity, latitude = simulated(-66 * sense, seed=seed, ocean=weak)
        tide = draw_tides([0, 0, 0.2, 0], sense, velocity.size, np.random.default_rng(seed))
        fits.append(fit_segment(velocity + tide, latitude, ["modulated", "tidal"], False))
    timescales = np.median([[one.damping_timescale for one in fit.values()] for fit in fits], 0)
    assert timescales[0] > 1.6 > timescales[1] > 0.6
    variances = np.mean([fit["tidal"].tidal_variance for fit in fits], axis=0)
    np.testing.assert_allclose(variances, [0, 0, 0.04, 0], atol=0.02)


def test_only_the_tides_in_the_band_have_a_variance():
    samples = simulated(-40)
    assert np.isnan(tidal(*samples).tidal_variance).tolist() == [False, False, True, True]
    assert np.isnan(tidal(*samples).tidal_line_variance)[:, 1].all()
    assert np.isfinite(tidal(*samples, both_sides=True).tidal_line_variance[:2]).all()
    assert np.isfinite(tidal(*samples, exclude_tides=True).tidal_variance[:2]).all()
    just_below_k1 = tidal(*samples, upper=0.98)
    assert np.isnan(just_below_k1.tidal_variance[1])
    assert np.isfinite(just_below_k1.tidal_line_variance[1][0])


def test_the_flank_of_a_tide_above_the_band_is_no_greater_than_the_data_allow():
    flanks = [tidal(*simulated(-42, seed=seed)).tidal_line_variance[2][0] for seed in range(10)]
    assert np.abs(flanks).max() < 0.005  # Unbounded, they reach 0.1 m²/s².


def test_without_a_tide_in_the_band_shifted_and_tidal_are_one_model():
    shifted, tidal = fit_segment(*simulated(12), ["shifted", "tidal"]).values()
    assert np.isnan(tidal.tidal_variance).all()
    assert tidal.damping_timescale == pytest.approx(shifted.damping_timescale, rel=0.02)


def test_a_weak_broad_peak_is_not_taken_for_a_narrow_one():
    weak = OCEAN | {"damping_timescale": 1.0, "ou_amplitude": 0.09}
    fits = [
        fit_segment(*simulated(10, 2, seed, ocean=weak), ["shifted"], False)["shifted"]
        for seed in range(30)
    ]
    assert np.mean([Flag.NO_INERTIAL_PEAK in fit.flags for fit in fits]) > 0.3
    assert np.median([fit.damping_timescale for fit in fits]) < 2


@given(
    latitude=st.floats(8, 89),
    share=st.sampled_from([0.2, 1]),
    speed=st.sampled_from([0, 0.1, 30]),
    floor=st.sampled_from([0.1, 1, 10]),
    ceiling=st.sampled_from([12, 240]),
    max_shift=st.sampled_from([1e-4, 0.02, 0.5]),
    band=st.sampled_from([{}, {"both_sides": True, "upper": 6}, {"exclude_tides": True}]),
)
def test_any_settings_give_an_estimate_within_its_bounds_and_interval(
    latitude, share, speed, floor, ceiling, max_shift, band
):
    samples = simulated(latitude, 0.5, ocean=OCEAN | {"ou_amplitude": speed})
    velocity, track = (one[: max(round(share * one.size), 150)] for one in samples)
    bounds = {"damping_floor": floor, "damping_ceiling": ceiling, "max_shift": max_shift}
    settings = FitSettings(models=["shifted", "tidal"], bounds=bounds, band=band)
    fits = fit_segment(velocity, track, settings=settings)
    assert np.isfinite(fits["tidal"].profile_log_likelihood).all()
    for fit in fits.values():
        assert 0.999 / ceiling < fit.damping_timescale < 1.001 * fit.damping_timescale_cap
        assert fit.damping_timescale_lower <= fit.damping_timescale <= fit.damping_timescale_upper
        assert abs(fit.frequency_shift) <= 1.001 * max_shift
        assert np.isfinite(fit.log_likelihood)
