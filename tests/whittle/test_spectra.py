import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from spindown import whittle
from spindown.whittle.models import matern_autocovariance, ou_autocovariance
from spindown.whittle.spectra import expected_periodogram, kernel, periodogram
from support.dense import ar1_autocovariance, dense_covariance, fourier_covariance

LENGTHS = {"even": [2, 16, 50, 128], "odd": [1, 9, 45, 121], "prime": [3, 13, 61, 127]}
MODULATIONS = {
    "none": lambda n, rng: np.ones(n),
    "mask": lambda n, rng: rng.permutation(np.arange(n) <= rng.integers(n)),
    "real": lambda n, rng: rng.normal(size=n),
    "phase": lambda n, rng: np.exp(1j * rng.normal(size=n).cumsum()),
    "product": lambda n, rng: np.prod(
        [MODULATIONS[k](n, rng) for k in ("mask", "real", "phase")], 0
    ),
}
seeds = st.integers(0, 2**32)


@pytest.mark.parametrize("lengths", LENGTHS)
@pytest.mark.parametrize("kind", MODULATIONS)
@given(
    which=st.integers(0, 3),
    seed=seeds,
    r=st.floats(0, 0.99),
    frequency=st.floats(-np.pi, np.pi),
    damping=st.floats(0.05, 3),
    slope=st.floats(0.55, 2.5),
)
def test_expected_periodogram_is_the_diagonal_of_the_dense_fourier_covariance(
    lengths, kind, which, seed, r, frequency, damping, slope
):
    n, rng = LENGTHS[lengths][which], np.random.default_rng(seed)
    first, second = MODULATIONS[kind](n, rng), MODULATIONS[kind](n, rng)
    model = whittle.complex_ar1().modulated(first) + whittle.matern().modulated(second)
    matern = {"amplitude": damping ** (slope - 0.5), "damping": damping, "slope": slope}
    values = {"r": r, "sigma": 1.3, "frequency": frequency}
    values |= {f"matern_{name}": value for name, value in matern.items()}

    covariance = dense_covariance(ar1_autocovariance(n, r * np.exp(1j * frequency), 1.3), first)
    covariance += dense_covariance(matern_autocovariance(np.arange(n), **matern), second)
    np.testing.assert_allclose(
        model.expected_periodogram(values, n), fourier_covariance(covariance).diagonal(), rtol=1e-10
    )


@given(n=st.integers(1, 40), seed=seeds, kind=st.sampled_from(list(MODULATIONS)))
def test_kernel_is_the_sum_of_lagged_products(n, seed, kind):
    g = MODULATIONS[kind](n, np.random.default_rng(seed))
    plain = [np.sum(np.conj(1.0 * g[: n - lag]) * g[lag:]) / n for lag in range(n)]
    np.testing.assert_allclose(kernel(g), plain, atol=1e-13)
    assert np.iscomplexobj(kernel(g)) == np.iscomplexobj(g)


def test_anticlockwise_rotation_has_its_power_at_positive_frequency():
    wave = np.exp(2j * np.pi * 3 * np.arange(20) / 20)
    power = 0.5 * 20 * (np.arange(20) == 3)
    np.testing.assert_allclose(periodogram(wave, step=0.5), power, atol=1e-12)
    np.testing.assert_allclose(expected_periodogram(kernel(wave), step=0.5), power, atol=1e-12)


def test_spectra_work_along_the_last_axis():
    rows = np.random.default_rng(0).normal(size=(3, 11))
    for function in (kernel, periodogram, expected_periodogram):
        np.testing.assert_allclose(function(rows), [function(row) for row in rows])


@given(
    n=st.integers(1, 300),
    mean=st.floats(-np.pi, np.pi),
    span=st.just(0.0) | st.floats(1e-9, 6),
    falling=st.booleans(),
)
def test_linear_frequency_and_its_closed_kernel_follow_the_definition(n, mean, span, falling):
    t = np.arange(1, n)
    frequency = mean + (-span if falling else span) * (2 * t - (n - 1)) / (2 * (n - 1))
    g = np.exp(1j * np.concatenate([[0], frequency.cumsum()]))
    modulation = whittle.linear_frequency(falling=falling)
    values = {"mean_frequency": mean, "frequency_span": span}
    np.testing.assert_allclose(modulation.sequence(n, **values), g, atol=1e-10)
    np.testing.assert_allclose(modulation.kernel(n, **values), kernel(g), atol=1e-10)


def test_a_mask_sets_the_closed_kernel_aside_whichever_comes_first():
    linear, mask = whittle.linear_frequency(), np.arange(30) % 4 > 0
    turning = {"mean_frequency": 1.0, "frequency_span": 2.0}
    values = {"a": 0.7, "sigma": 1.0}
    known = whittle.ar1().modulated(mask * linear.sequence(30, **turning))
    for first, second in [(linear, mask), (mask, linear)]:
        model = whittle.ar1().modulated(first).modulated(second)
        np.testing.assert_allclose(
            model.expected_periodogram(values | turning, 30), known.expected_periodogram(values, 30)
        )


@pytest.mark.parametrize("slope", [0.8, 1.0, 1.7, 2.5])
@pytest.mark.parametrize("lag", [0.0, 0.3, 4.0])
def test_matern_autocovariance_is_the_transform_of_its_spectrum(slope, lag):
    cosine = {"weight": "cos", "wvar": lag} if lag else {}
    integral, _ = quad(lambda omega: 1.5**2 / (omega**2 + 0.7**2) ** slope, 0, np.inf, **cosine)
    assert matern_autocovariance(lag, 1.5, 0.7, slope) == pytest.approx(integral / np.pi, rel=1e-6)


def test_ou_is_the_matern_of_slope_one():
    lag = np.arange(2000.0)
    np.testing.assert_allclose(
        ou_autocovariance(lag, 2, 0.6), matern_autocovariance(lag, 2, 0.6, 1), atol=1e-13
    )
