from functools import partial

import numpy as np
import pytest

from spindown import whittle
from spindown.whittle.models import matern_autocovariance, ou_autocovariance
from spindown.whittle.simulation import simulate_stationary
from support.dense import ar1_autocovariance, dense_covariance


class UnitNoise:
    """Stands in for a generator, and gives noise that is 1 in one place and 0 elsewhere."""

    def __init__(self, place):
        self.place = place

    def standard_normal(self, size):
        self.size = size
        return 1.0 * (np.arange(size) == self.place)


def linear_map(autocovariance, n, complex_valued):
    """The matrix that turns the generator's noise into the series."""
    draw = partial(simulate_stationary, autocovariance, n, complex_valued=complex_valued)
    draw(probe := UnitNoise(0))
    return np.transpose([draw(UnitNoise(place)) for place in range(probe.size)])


AUTOCOVARIANCES = {
    "ou": partial(ou_autocovariance, amplitude=2, damping=0.01),
    "enlarged": partial(matern_autocovariance, amplitude=1, damping=0.2, slope=2.5),
    "dense": partial(matern_autocovariance, amplitude=1, damping=1e-3, slope=2.5),
    "turning": lambda lag: (0.9 * np.exp(0.7j)) ** lag,
    "undamped": lambda lag: np.cos(0.3 * lag),
}


@pytest.mark.parametrize("n", [1, 2, 17])
@pytest.mark.parametrize("name", AUTOCOVARIANCES)
def test_simulation_has_exactly_the_covariance_asked_for(name, n):
    autocovariance = AUTOCOVARIANCES[name]
    wanted = dense_covariance(autocovariance(np.arange(n)), np.ones(n))
    tolerance = 1e-10 * wanted[0, 0].real
    proper = linear_map(autocovariance, n, complex_valued=True)
    np.testing.assert_allclose(proper @ proper.conj().T, wanted, atol=tolerance, rtol=0)
    np.testing.assert_allclose(proper @ proper.T, 0, atol=tolerance)
    if np.isrealobj(wanted):
        real = linear_map(autocovariance, n, complex_valued=False)
        assert np.isrealobj(real)
        np.testing.assert_allclose(real @ real.T, wanted, atol=tolerance, rtol=0)


def test_a_long_smooth_series_has_the_right_increments():
    autocovariance = partial(matern_autocovariance, amplitude=1, damping=0.01, slope=1.5)
    rng = np.random.default_rng(0)
    series = simulate_stationary(autocovariance, 100_000, rng, complex_valued=False)
    wanted = 2 * (autocovariance(0) - autocovariance(1))
    assert np.mean(np.diff(series) ** 2) == pytest.approx(wanted, rel=0.1)


def test_components_are_independent_and_each_has_its_own_modulation():
    mask, phase = np.array([1, 0, 1, 1.0]), np.exp(1j * np.arange(4) ** 2)
    model = whittle.ar1().modulated(phase) + whittle.white_noise().modulated(mask)
    rng = np.random.default_rng(0)
    draws = np.array(
        [model.simulate({"a": 0.6, "sigma": 1, "noise": 1}, 4, rng) for _ in range(2000)]
    )
    wanted = dense_covariance(ar1_autocovariance(4, 0.6, 1), phase) + np.diag(mask)
    np.testing.assert_allclose(draws.T @ draws.conj() / len(draws), wanted, atol=0.15)


def test_a_seed_fixes_the_series():
    draw = partial(whittle.ar1().simulate, {"a": 0.5, "sigma": 1}, 10)
    np.testing.assert_array_equal(draw(1), draw(np.random.default_rng(1)))
    assert not np.allclose(draw(1), draw(2))
    assert np.isrealobj(draw(1))
    assert np.iscomplexobj(draw(1, complex_valued=True))


@pytest.mark.parametrize(
    ("autocovariance", "message"),
    [
        (lambda lag: 1.0 * (lag < 3), "not positive definite"),
        (lambda lag: np.full(lag.shape, np.nan), "not finite"),
        (lambda lag: 0.5j**lag, "real process"),
    ],
)
def test_an_impossible_autocovariance_is_refused(autocovariance, message):
    with pytest.raises(ValueError, match=message):
        simulate_stationary(autocovariance, 10, np.random.default_rng(0), complex_valued=False)
