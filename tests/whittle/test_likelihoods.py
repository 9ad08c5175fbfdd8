import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from spindown import whittle
from support.dense import ar1_autocovariance, dense_covariance


def log_density(series, covariance):
    if np.isrealobj(series):
        return multivariate_normal(cov=covariance).logpdf(series)
    paired = np.block([[covariance.real, -covariance.imag], [covariance.imag, covariance.real]])
    return multivariate_normal(cov=paired / 2).logpdf(np.concatenate([series.real, series.imag]))


@pytest.mark.parametrize("noise", [0, 0.5], ids=["markov", "dense"])
@pytest.mark.parametrize("turning", [False, True], ids=["real", "complex"])
@given(n=st.integers(1, 30), seed=st.integers(0, 2**32), r=st.floats(0, 0.98))
def test_exact_likelihood_is_the_gaussian_density_of_the_observed_samples(
    noise, turning, n, seed, r
):
    rng = np.random.default_rng(seed)
    seen = rng.permutation(np.arange(n) <= rng.integers(n))
    g = seen * rng.uniform(0.5, 2, n)
    model, values, coefficient = whittle.ar1(), {"a": -r, "sigma": 1.5}, -r
    if turning:
        g = g * np.exp(1j * rng.normal(size=n))
        model, values = whittle.complex_ar1(), {"r": r, "sigma": 1.5, "frequency": 2.0}
        coefficient = r * np.exp(2j)
    model = model.modulated(g)
    if noise:
        model, values = model + whittle.white_noise().modulated(seen), values | {"noise": noise}
    series = np.where(seen, model.simulate(values, n, rng), np.nan)

    covariance = dense_covariance(ar1_autocovariance(n, coefficient, 1.5), g) + noise**2 * np.eye(n)
    wanted = log_density(series[seen], covariance[np.ix_(seen, seen)])
    found = whittle.log_likelihood(series, model, values, method="exact")
    assert found == pytest.approx(wanted, abs=1e-8)


def test_the_exact_ou_likelihood_is_that_of_its_ar1_even_where_no_matrix_would_fit():
    series = np.random.default_rng(0).normal(size=50_000)
    ou = {"ou_amplitude": 2.0, "ou_damping": 3.0}
    ar1 = {"a": np.exp(-0.3), "sigma": np.sqrt(4 * (1 - np.exp(-0.6)) / 6)}
    assert whittle.log_likelihood(series, whittle.ou(0.1), ou, method="exact") == pytest.approx(
        whittle.log_likelihood(series, whittle.ar1(), ar1, method="exact"), rel=1e-12
    )


@pytest.mark.parametrize("complex_valued", [False, True])
def test_whittle_likelihood_sums_over_the_chosen_frequencies(complex_valued):
    model, values = whittle.ar1().modulated(np.hanning(41)), {"a": 0.6, "sigma": 2.0}
    series = model.simulate(values, 41, 0, complex_valued=complex_valued)
    band = np.fft.fftfreq(41) > 0.2
    spectrum = model.expected_periodogram(values, 41)
    wanted = -np.sum((np.log(spectrum) + whittle.periodogram(series) / spectrum)[band])
    assert whittle.log_likelihood(series, model, values, frequencies=band) == pytest.approx(wanted)


@pytest.mark.parametrize("complex_valued", [False, True])
def test_for_white_noise_the_two_likelihoods_differ_by_a_constant(complex_valued):
    model = whittle.white_noise()
    series = model.simulate({"noise": 1}, 20, 0, complex_valued=complex_valued)
    exact = whittle.log_likelihood(series, model, {"noise": 1.7}, method="exact")
    constant = 20 * np.log(np.pi) if complex_valued else 10 * np.log(2 * np.pi)
    assert whittle.log_likelihood(series, model, {"noise": 1.7}) == pytest.approx(exact + constant)


@pytest.mark.parametrize("method", ["whittle", "exact"])
def test_a_singular_model_has_no_likelihood(method):
    model = whittle.Model(lambda lag, size: size * (lag < 3), {"size": whittle.Parameter(0)})
    assert whittle.log_likelihood(np.ones(20), model, {"size": 1.0}, method=method) == -np.inf
