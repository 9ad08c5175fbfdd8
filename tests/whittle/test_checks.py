import numpy as np
import pytest

from spindown import whittle
from spindown.whittle.checks import effective_pairs

pytestmark = pytest.mark.filterwarnings("error")

N = 400
AR1 = {"a": 0.8, "sigma": 1.0}
SERIES = whittle.ar1().simulate(AR1, N, 0)
EVEN = np.arange(N) % 2 == 0
RANDOM_PHASE = np.exp(2j * np.pi * np.random.default_rng(0).random(N))


def fit(series=SERIES, model=None, **options):
    return whittle.fit(series, model or whittle.ar1(), **options)


def own(autocovariance):
    return whittle.Model(autocovariance, {"size": whittle.Parameter(0)})


MISTAKES = [
    (lambda: fit(np.ones((N, 2))), r"one-dimensional.*\(400, 2\)"),
    (lambda: fit([]), "not empty"),
    (lambda: fit([1.0, 2.0]), "too few samples"),
    (lambda: fit(np.zeros(N)), "series is zero"),
    (lambda: fit(np.where(EVEN, SERIES, np.nan)), "not finite at 200 of its samples, first at 1"),
    (lambda: fit(np.append(SERIES, np.inf)), "first at 400"),
    (lambda: fit(np.ma.masked_array(SERIES, EVEN)), "mask them"),
    (lambda: fit(model=whittle.ar1().modulated(EVEN[1:])), "399 samples, but the series has 400"),
    (lambda: fit(model=whittle.complex_ar1()), "series is real"),
    (lambda: fit(model=whittle.ar1().modulated(RANDOM_PHASE)), "series is real"),
    (lambda: fit(model=own(lambda lag, size: size)), r"autocovariance returned shape \(\)"),
    (lambda: fit(model=own(lambda lag, size: size * (lag < 3))), "positive definite"),
    (lambda: fit(frequencies=[0.1, 0.2]), "must be 400 booleans"),
    (lambda: fit(frequencies=np.zeros(N, bool)), "no frequency"),
    (lambda: fit(frequencies=EVEN, method="exact"), "cannot leave out"),
    (lambda: fit(method="fast"), "not 'fast'"),
    (lambda: fit(np.ones(5001), whittle.matern(), method="exact"), "limit of 5000"),
    (lambda: fit(start={"r": 0.5}), "start: the model has no parameter 'r', only a, sigma"),
    (lambda: fit(start={"a": 1.0}), "not strictly inside"),
    (lambda: fit(fixed={"a": 1.5}), "a = 1.5 is outside"),
    (lambda: fit(fixed={"a": 1.0}), "no finite"),
    (lambda: fit(fixed={"a": np.nan}), "a = nan is outside"),
    (lambda: fit(fixed=AR1), "every parameter is fixed"),
    (lambda: fit(fixed={"a": 0.5}, start={"a": 0.5}), "'a' is fixed"),
    (lambda: fit(bounds={"a": (2, 3)}), "bounds of 'a'"),
    (lambda: fit().interval("a", 95), "between 0 and 1"),
    (lambda: whittle.ar1().modulated(np.zeros(N)), "zero everywhere"),
    (lambda: whittle.ar1().modulated(EVEN).modulated(~EVEN), "zero everywhere"),
    (lambda: whittle.ar1().modulated(EVEN).modulated([1, 2]), "400 samples, but another has 2"),
    (lambda: whittle.ar1().modulated([1, np.nan]), "modulation is not finite at sample 1"),
    (lambda: whittle.ar1() + whittle.ar1(), "two parameters are named 'a'"),
    (lambda: whittle.ar1().renamed(a="sigma"), "two parameters are named 'sigma'"),
    (lambda: whittle.ar1().simulate({"a": 0.5}, N, 0), "no value is given for 'sigma'"),
    (lambda: whittle.ar1().simulate(AR1, 0, 0), "at least one sample"),
    (lambda: whittle.ou(step=0), "step must be positive"),
    (lambda: whittle.Parameter(1, 0), "empty"),
    (lambda: whittle.Parameter(0, 1, starts=(2,)), "start 2 is not inside"),
    (lambda: whittle.Parameter(0, periodic=True), "finite range"),
]


@pytest.mark.parametrize(("mistake", "message"), MISTAKES, ids=[text for _, text in MISTAKES])
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()


def test_masked_samples_are_ignored_and_left_as_they_were():
    mask = np.arange(N) % 5 > 0
    model = whittle.ar1().modulated(mask)
    gappy = np.where(mask, SERIES, np.nan)
    assert fit(gappy, model).parameters == fit(np.where(mask, SERIES, -999), model).parameters
    assert np.isnan(gappy[~mask]).all()


def test_effective_pairs_of_a_mask_are_its_observed_pairs():
    mask = np.random.default_rng(0).random(50) < 0.4
    counts = [np.sum(mask[: 50 - lag] & mask[lag:]) for lag in range(50)]
    np.testing.assert_allclose(effective_pairs(7.0 * mask), counts, atol=1e-9)


OU = {"ou_amplitude": 1.0, "ou_damping": 0.1}


@pytest.mark.parametrize(
    ("model", "truth", "method", "message"),
    [
        (whittle.ar1().modulated(EVEN), AR1, "whittle", "at lag 1"),
        (whittle.ar1().modulated(EVEN), AR1, "exact", "at lag 1"),
        (whittle.ar1().modulated(RANDOM_PHASE), AR1, "whittle", "at lag 1"),
        (whittle.ou().modulated(RANDOM_PHASE), OU, "whittle", "all but 1 of the lags"),
    ],
)
def test_a_fit_that_needs_a_lost_lag_warns(model, truth, method, message):
    with pytest.warns(whittle.WeakCorrelationWarning, match=message) as caught:
        fit(model.simulate(truth, N, 0), model, method=method)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("model", "truth", "method"),
    [
        (whittle.ou().modulated(EVEN), OU, "whittle"),
        (whittle.ar1().modulated(RANDOM_PHASE), AR1, "exact"),
        (whittle.white_noise().modulated(RANDOM_PHASE), {"noise": 1.0}, "whittle"),
    ],
)
def test_a_fit_that_needs_no_lost_lag_goes_ahead(model, truth, method):
    estimate = fit(model.simulate(truth, N, 0), model, method=method)
    for name, value in truth.items():
        assert abs(estimate.parameters[name] - value) < 3 * estimate.standard_errors[name] < 1
