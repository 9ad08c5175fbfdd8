"""Each fast routine against its slow, obvious twin."""

import numba
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import interpolate, optimize

from spindown import FitSettings, fit_segment
from spindown.fit import lanes, nodes
from spindown.fit.curve import curve_through
from spindown.fit.interval import CHI_SQUARED_95
from spindown.fit.likelihood import NONE_HELD, OU_SHIFT, evaluate
from spindown.fit.profile import RATE_STEP
from spindown.fit.transforms import band_periodogram, modulation_of
from spindown.model import plain
from spindown.model.series import Series
from spindown.model.table import MODELS
from spindown.units import RADIANS, STEP_DAYS
from spindown.whittle.models import matern_autocovariance, ou_autocovariance
from spindown.whittle.modulations import phase_of
from spindown.whittle.spectra import kernel, periodogram
from support.dense import dense_covariance, fourier_covariance
from support.series import OCEAN, likelihoods, ocean_of, simulated

BANDS = [{}, {"upper": 4}, {"both_sides": True}, {"exclude_tides": True}]


def plain_modulation(series):
    return series.mask * phase_of(RADIANS * series.inertial[1:])


@given(
    latitude=st.floats(5, 80),
    north=st.booleans(),
    missing=st.sampled_from([0, 0.2]),
    band=st.sampled_from(BANDS),
    seed=st.integers(0, 999),
)
def test_the_likelihood_is_the_bessel_one(latitude, north, missing, band, seed):
    samples = simulated(latitude if north else -latitude, 4, seed, missing)
    settings = FitSettings(band=band)
    for model, fit in fit_segment(*samples, list(MODELS), False, settings=settings).items():
        series = Series.from_samples(*samples)
        expected = plain.log_likelihood(MODELS[model], series, vars(fit), settings.band)
        assert fit.log_likelihood == pytest.approx(expected, abs=3e-7 * fit.n_frequencies)


def test_so_it_is_for_a_segment_of_20_000_samples():
    samples = simulated(0.3, 1.5)
    assert samples[0].size > 20_000
    for model, fit in fit_segment(*samples, list(MODELS)).items():
        series = Series.from_samples(*samples)
        expected = plain.log_likelihood(MODELS[model], series, vars(fit), FitSettings().band)
        assert fit.log_likelihood == pytest.approx(expected, abs=1e-4)
        assert fit.damping_timescale_lower <= fit.damping_timescale <= fit.damping_timescale_upper


@numba.njit
def cost(problem, point, gradient):
    return evaluate(problem, point, NONE_HELD, gradient)


@pytest.mark.parametrize("missing", [0, 0.2])
@pytest.mark.parametrize("model", MODELS)
def test_the_gradient_is_the_slope_of_the_likelihood(model, missing):
    likelihood = likelihoods(*simulated(missing=missing))[model]
    count = likelihood.bounds.shape[1]
    point = likelihood.point[:count] + [0.3, 0.4, -0.2, 0.3, -0.1, 0.37, 0.5, 0.8, 0.1][:count]
    gradient = np.empty(count)
    slopes = optimize.approx_fprime(point, lambda at: cost(likelihood.problem, at, gradient), 1e-6)
    cost(likelihood.problem, point, gradient)
    np.testing.assert_allclose(gradient, slopes, atol=1e-3)
    assert (gradient[OU_SHIFT] != 0) == (model in ("shifted", "tidal"))


@given(size=st.integers(50, 3000), count=st.integers(10, 200), seed=st.integers(0, 999))
@example(size=40_000, count=10, seed=0)
def test_the_transforms_are_numpys(size, count, seed):
    rng = np.random.default_rng(seed)
    velocity = np.where(rng.random(size) < 0.1, np.nan, rng.standard_normal(2 * size).view(complex))
    series = Series.from_samples(velocity, rng.uniform(-90, 90, size))
    bins = rng.integers(-size // 2, size // 2, count)
    expected = periodogram(series.velocity)[bins]
    np.testing.assert_allclose(band_periodogram(series.velocity, bins), expected, atol=1e-9)
    modulation = modulation_of(RADIANS * series.inertial, series.mask)
    np.testing.assert_allclose(modulation, plain_modulation(series), 1e-10)


@pytest.mark.parametrize("count", [3, 17])
def test_the_curve_through_a_profile_is_scipys_spline(count):
    rates, costs = -RATE_STEP * np.arange(count), np.random.default_rng(0).random(count)
    slowest, fastest = rates[-1] + 0.1, -0.05
    at, found = curve_through(0.0, costs, slowest, fastest)
    spline = interpolate.CubicSpline(-rates, costs, bc_type="natural")
    np.testing.assert_allclose(at[[0, -1]], [fastest, slowest])
    np.testing.assert_allclose(found, spline(-at), atol=1e-12)


@pytest.mark.parametrize("subdivisions", [1, 4])
@pytest.mark.parametrize(("first", "last"), [(1, 20), (1, 75), (1, 130), (-70, 70), (-30, 300)])
@pytest.mark.parametrize(("latitude", "missing"), [(-30, 0), (-30, 0.1), (-80, 0)])
def test_the_direct_sum_is_the_fft(latitude, missing, first, last, subdivisions):
    modulated = kernel(plain_modulation(Series.from_samples(*simulated(latitude, 4, 0, missing))))
    bins = np.arange(subdivisions * first, subdivisions * last)
    direct = nodes.node_spectra(modulated, bins, 44, subdivisions=subdivisions)
    by_fft = nodes._by_fft(modulated, bins, 44, subdivisions)
    np.testing.assert_allclose(direct[:, : bins.size], by_fft[:, : bins.size], 1e-6, 1e-9)


def test_compiled_lanes_do_what_their_python_forms_do():
    def work(row, result):
        values = lanes.load(row, 3)
        values *= 0.5 - lanes.load(row, 0) * 3.0
        lanes.store(result, 1, values + 1.0 / lanes.repeat(2.0) - values * values)
        return lanes.total(values)

    row, (plainly, fast) = np.random.default_rng(0).random(20), np.zeros((2, 20))
    assert numba.njit(work)(row, fast) == pytest.approx(work(row, plainly), rel=1e-14)
    np.testing.assert_allclose(fast, plainly, rtol=1e-14)
    assert np.count_nonzero(fast) == lanes.LANES


@pytest.mark.parametrize(("latitude", "swing", "missing"), [(-20, 14, 0), (-40, 1, 0.2)])
def test_the_inflation_is_that_of_the_dense_covariance(latitude, swing, missing):
    likelihood = likelihoods(*simulated(latitude, swing, missing=missing))["modulated"]
    series, bins, at = likelihood.tables.series, likelihood.tables.bins, likelihood.parameters()
    lag = STEP_DAYS * np.arange(series.size)
    ou = ou_autocovariance(lag, at["ou_amplitude"], 1 / at["damping_timescale"])
    matern = matern_autocovariance(
        lag, at["matern_amplitude"], at["matern_damping"], at["matern_slope"]
    )
    in_time = dense_covariance(ou, plain_modulation(series))
    in_time += dense_covariance(matern, series.mask)
    covariance = fourier_covariance(in_time)[np.ix_(bins, bins)]
    variance = covariance.diagonal().real
    influence = likelihood.influence
    correlation = np.abs(covariance) ** 2 / np.outer(variance, variance)
    dense = influence @ correlation @ influence / (influence @ influence)
    assert dense > 1.05
    assert likelihood.inflation() == pytest.approx(dense, rel=0.03)


def test_an_interval_ends_where_the_plain_profile_has_fallen_enough():
    samples = simulated(ocean=OCEAN | {"damping_timescale": 1.5, "ou_amplitude": 0.2})
    likelihood = likelihoods(*samples)["modulated"]
    series, best = likelihood.tables.series, likelihood.parameters()
    ranges = MODELS["modulated"].bounds(FitSettings().bounds, series.days)
    bounds = np.log([(1e-3, 10), (1e-3, 100), ranges["matern_damping"], ranges["matern_slope"]])

    def plain_cost(logs, timescale):
        values = ocean_of(timescale, *np.exp(logs))
        return -plain.log_likelihood(MODELS["modulated"], series, values, FitSettings().band)

    for end in likelihood.interval:
        start = np.log([*best.values()][1:5])
        profile = optimize.minimize(plain_cost, start, (end,), bounds=bounds)
        deviance = 2 * (likelihood.log_likelihood + profile.fun)
        assert deviance == pytest.approx(CHI_SQUARED_95 * likelihood.inflation(), abs=0.05)
