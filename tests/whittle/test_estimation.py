import pickle

import numpy as np
import pytest
from scipy.optimize import minimize

from spindown import whittle
from spindown.whittle import scoring
from support.dense import ar1_autocovariance, dense_covariance, fourier_covariance

pytestmark = pytest.mark.filterwarnings("error")

N = 600
AR1 = {"a": 0.8, "sigma": 1.0}
OU = {"ou_amplitude": 0.1, "ou_damping": 0.4}
MATERN = {"matern_amplitude": 0.2, "matern_damping": 0.7, "matern_slope": 1.5}
MASK = np.random.default_rng(0).random(N) < 0.6
PHASE = np.exp(1j * np.linspace(-0.3, -0.6, N).cumsum())
FADING = whittle.Modulation(
    lambda n, fading: np.exp(-fading * np.arange(n) / n), {"fading": whittle.Parameter()}
)
CASES = {
    "noise": (whittle.white_noise(), {"noise": 3.0}),
    "masked": (whittle.ar1().modulated(MASK), AR1),
    "negative": (whittle.ar1(), {"a": -0.9, "sigma": 1.0}),
    "turning": (whittle.complex_ar1(), {"r": 0.98, "sigma": 1.0, "frequency": -2.5}),
    "linear": (
        whittle.ou(0.5).modulated(whittle.linear_frequency(falling=True)),
        OU | {"mean_frequency": 2.0, "frequency_span": 1.0},
    ),
    "matern": (whittle.matern(1 / 3), MATERN),
    "drifter": (whittle.ou(1 / 12).modulated(PHASE) + whittle.matern(1 / 12), OU | MATERN),
    "twins": (
        whittle.ar1() + whittle.ar1().renamed(a="b", sigma="tau").modulated(PHASE),
        AR1 | {"b": 0.9, "tau": 0.5},
    ),
    "fading": (whittle.ar1().modulated(FADING), AR1 | {"fading": 2.0}),
}
WHITTLE = [(case, "whittle") for case in CASES if case != "fading"]
EXACT = [(case, "exact") for case in ("noise", "masked", "turning", "linear", "fading")]


@pytest.mark.parametrize(("case", "method"), WHITTLE + EXACT)
def test_fit_finds_the_maximum_and_the_truth(case, method):
    model, truth = CASES[case]
    series = model.simulate(truth, N, 0)
    estimate = whittle.fit(series, model, method=method)
    assert estimate.converged
    assert not estimate.at_bound
    for name, value in truth.items():
        lower, upper = estimate.interval(name, 0.999)
        assert lower < value < upper
        assert estimate.standard_errors[name] < abs(value)

    def misfit(x):
        try:
            return -whittle.log_likelihood(
                series, model, dict(zip(truth, x, strict=True)), method=method
            )
        except ValueError:
            return np.inf

    plain = minimize(misfit, list(truth.values()), method="Nelder-Mead")
    assert estimate.log_likelihood == pytest.approx(-plain.fun, abs=1e-4)


def test_a_dense_fit_agrees_with_the_markov_fit():
    mask = MASK[:80]
    ranges = whittle.ar1().parameters
    own = whittle.Model(lambda lag, a, sigma: sigma**2 * a**lag / (1 - a**2), ranges)
    series = own.modulated(mask).simulate(AR1, 80, 0)
    dense, markov = (
        whittle.fit(series, model.modulated(mask), method="exact") for model in (own, whittle.ar1())
    )
    assert dense.parameters == pytest.approx(markov.parameters, abs=1e-3)
    assert dense.standard_errors == pytest.approx(markov.standard_errors, rel=1e-2)


@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_the_units_of_the_series_change_only_the_amplitudes(unit):
    model = whittle.ar1() + whittle.white_noise()
    series = model.simulate(AR1 | {"noise": 1.0}, N, 0)
    plain, scaled = whittle.fit(series, model), whittle.fit(unit * series, model)
    for name, factor in {"a": 1, "sigma": unit, "noise": unit}.items():
        assert scaled.parameters[name] / factor == pytest.approx(plain.parameters[name], rel=1e-3)
        assert scaled.standard_errors[name] / factor == pytest.approx(
            plain.standard_errors[name], rel=1e-2
        )


def dense_sandwich(values, g, band, real):
    """H⁻¹ V H⁻¹ for an AR(1) in fading noise. In a real series, J_l also stands for J_-l."""

    def covariance(a, sigma, noise):
        signal = dense_covariance(ar1_autocovariance(g.size, a, sigma), g)
        return signal + np.diag(noise * np.linspace(1, 0.1, g.size)) ** 2

    def log_spectrum(point):
        return np.log(fourier_covariance(covariance(*point)).diagonal().real[band])

    point = np.array(list(values.values()))
    w = (
        np.array([log_spectrum(point + h) - log_spectrum(point - h) for h in 1e-5 * np.eye(3)])
        / 2e-5
    )
    fourier, k = fourier_covariance(covariance(*point)), np.flatnonzero(band)
    products = abs(fourier[np.ix_(k, k)]) ** 2 + real * abs(fourier[np.ix_(k, -k)]) ** 2
    w_over_spectrum = w / np.exp(log_spectrum(point))
    inverse = np.linalg.inv(w @ w.T)
    return inverse @ w_over_spectrum @ products @ w_over_spectrum.T @ inverse


@pytest.mark.parametrize(("n", "tolerance"), [(200, 1e-4), (400, 0.03)], ids=["exact", "probed"])
@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
def test_standard_errors_are_the_dense_sandwich(n, tolerance, real):
    g = MASK[:n] * (1.0 if real else PHASE[:n].conj())
    band = (np.fft.fftfreq(n) > 0) & (np.fft.fftfreq(n) < 0.45)
    model = whittle.ar1().modulated(g) + whittle.white_noise().modulated(np.linspace(1, 0.1, n))
    estimate = whittle.fit(model.simulate(AR1 | {"noise": 2.0}, n, 0), model, frequencies=band)
    wanted = dense_sandwich(estimate.parameters, g, band, real)
    errors = np.sqrt(wanted.diagonal())
    np.testing.assert_allclose(list(estimate.standard_errors.values()), errors, rtol=tolerance)
    assert np.all(abs(estimate.covariance - wanted) < 2 * tolerance * np.outer(errors, errors))


def test_exact_standard_errors_of_an_ar1_are_the_textbook_ones():
    estimate = whittle.fit(whittle.ar1().simulate(AR1, 20_000, 0), whittle.ar1(), method="exact")
    wanted = {"a": np.sqrt((1 - 0.8**2) / 20_000), "sigma": np.sqrt(1 / 40_000)}
    assert estimate.standard_errors == pytest.approx(wanted, rel=0.04)


def test_leaving_out_frequencies_removes_a_tide():
    series = whittle.ar1().simulate(AR1, N, 0)
    tide = 20 * np.cos(2 * np.pi * np.arange(N) / 4)
    band = abs(np.fft.fftfreq(N)) != 0.25
    clean, tidal = (
        whittle.fit(y, whittle.ar1(), frequencies=band) for y in (series, series + tide)
    )
    assert tidal.parameters == pytest.approx(clean.parameters, rel=1e-5)
    assert whittle.fit(series + tide, whittle.ar1()).parameters["a"] < 0.2


def test_a_fixed_parameter_keeps_its_value_and_has_no_error():
    estimate = whittle.fit(whittle.ar1().simulate(AR1, N, 0), whittle.ar1(), fixed={"sigma": 1.0})
    assert estimate.parameters == {"a": pytest.approx(0.8, abs=0.07), "sigma": 1.0}
    assert list(estimate.standard_errors) == ["a"]
    with pytest.raises(ValueError, match="'sigma' was not fitted"):
        estimate.interval("sigma")


@pytest.mark.parametrize(
    ("name", "bounds", "end"),
    [("a", (0, 0.5), 0.5), ("a", (0.97, 1), 0.97), ("sigma", (3, np.inf), 3)],
)
def test_a_bound_that_binds_is_reported(name, bounds, end):
    series = whittle.ar1().simulate(AR1, N, 0)
    estimate = whittle.fit(series, whittle.ar1(), bounds={name: bounds})
    assert estimate.at_bound == (name,)
    assert estimate.parameters[name] == pytest.approx(end, abs=1e-4)


def test_a_parameter_bounded_only_above_has_an_ordered_interval():
    model = whittle.Model(
        lambda lag, rate: np.exp(rate * lag), {"rate": whittle.Parameter(upper=0)}
    )
    estimate = whittle.fit(model.simulate({"rate": -0.3}, N, 0), model)
    lower, upper = estimate.interval("rate")
    assert lower < estimate.parameters["rate"] < upper < 0
    assert upper - lower == pytest.approx(3.92 * estimate.standard_errors["rate"], rel=0.02)


def test_a_start_chooses_between_two_maxima():
    t = np.arange(N)
    series = np.exp(1j * t) + whittle.white_noise().simulate(
        {"noise": 1}, N, 0, complex_valued=True
    )
    series += 0.9 * np.exp(-2j * t)
    model = whittle.complex_ar1() + whittle.white_noise()
    for frequency in (1, -2):
        estimate = whittle.fit(series, model, start={"frequency": frequency, "r": 0.99})
        assert estimate.parameters["frequency"] == pytest.approx(frequency, abs=0.01)


def test_a_frequency_is_wrapped_into_its_range():
    model = whittle.complex_ar1()
    series = model.simulate({"r": 0.95, "sigma": 1, "frequency": 3.0}, N, 0)
    estimate = whittle.fit(series, model, start={"frequency": -3.1})
    assert estimate.parameters["frequency"] == pytest.approx(3.0, abs=0.03)


def test_parameters_that_cannot_be_told_apart_have_infinite_errors():
    model = whittle.ar1() + whittle.white_noise() + whittle.white_noise().renamed(noise="again")
    estimate = whittle.fit(model.simulate(AR1 | {"noise": 1, "again": 1}, N, 0), model)
    assert estimate.standard_errors["noise"] == estimate.standard_errors["again"] == np.inf
    assert estimate.interval("noise") == (0, np.inf)
    assert estimate.standard_errors["a"] < 0.1


def test_a_search_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(scoring, "_MOST_STEPS", 1)
    with pytest.warns(RuntimeWarning, match="did not converge"):
        estimate = whittle.fit(whittle.ar1().simulate(AR1, N, 0), whittle.ar1(), start={"a": -0.9})
    assert not estimate.converged


def test_models_and_estimates_can_be_sent_to_other_processes():
    model, truth = CASES["linear"]
    series = model.simulate(truth, N, 0)
    sent = pickle.loads(pickle.dumps(whittle.fit(series, pickle.loads(pickle.dumps(model)))))
    assert sent.interval("ou_damping") == whittle.fit(series, model).interval("ou_damping")
