import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import minimize

from spindown import whittle
from spindown.settings.paper import PaperSettings
from spindown.studies.paper import published
from spindown.studies.paper.summaries import table_statistics
from spindown.studies.paper.tables import EXPERIMENTS, random_walk_frequency, simulate_table
from spindown.whittle.modulations import phase_of
from support.dense import ar1_autocovariance, dense_covariance, fourier_covariance

KEYS = ["table", "method", "parameter", "n"]


@pytest.fixture(scope="module")
def reference(shared):
    return pd.read_csv(shared / "reference" / "paper_tables.csv")


def test_the_quoted_values_are_the_published_ones(reference):
    cells = reference.sort_values("n").groupby(KEYS[:3])
    assert set(cells.groups) == set(published.BIAS) == set(published.MEAN_SQUARE_ERROR)
    for key, rows in cells:
        assert tuple(rows.n) == EXPERIMENTS[key[0]].lengths
        np.testing.assert_allclose(published.BIAS[key], rows.bias, rtol=5e-3)
        np.testing.assert_allclose(published.MEAN_SQUARE_ERROR[key], rows.mse, rtol=5e-3)


def first_series(table, n):
    """The first series of a cell, and its frequency β_1..β_{n-1} by the paper's definition."""
    experiment, seed = EXPERIMENTS[table], [2017, table, n, 0]
    series = experiment.draw(experiment.truth, n, np.random.default_rng(seed))["modulated"].args[0]
    if table == 1:
        return series, random_walk_frequency(n, np.random.default_rng(seed))
    return series, linear(n, np.pi / 2, 2 * np.pi / 3) if table == 2 else np.zeros(n - 1)


def linear(n, gamma, span):
    return gamma + span * (2 * np.arange(1, n) - (n - 1)) / (2 * (n - 1))


@pytest.mark.parametrize(("table", "r", "sigma"), [(1, 0.8, 1), (2, 0.9, 10), (3, 0.8, 1)])
def test_the_series_follow_the_recursion_of_the_paper(table, r, sigma):
    series, frequency = first_series(table, 100_000)
    paired = (series[1:] != 0) & (series[:-1] != 0)
    before, after = (np.exp(1j * frequency) * series[:-1])[paired], series[1:][paired]
    assert np.vdot(before, after) / np.vdot(before, before) == pytest.approx(r, abs=0.01)
    assert np.std(after - r * before) == pytest.approx(sigma, rel=0.015)
    observed = 1 / 2 + np.cos(2 * np.pi * np.arange(10) / 10) / 4 if table == 3 else 1
    np.testing.assert_allclose((series != 0).reshape(-1, 10).mean(axis=0), observed, atol=0.015)


@pytest.mark.parametrize(
    ("table", "method"),
    [(table, method) for table, one in EXPERIMENTS.items() for method in one.methods],
)
def test_an_estimate_is_that_of_a_dense_likelihood(table, method):
    n = 128 if table == 3 else 48
    series, known = first_series(table, n)

    def profile(r, gamma=None, span=0):
        """Return -ℓ up to a constant and a factor, and the σ that minimises it."""
        frequency = np.full(n - 1, known.mean()) if method == "stationary" else known
        frequency = linear(n, gamma, span) if table == 2 else frequency
        g = (series != 0) * np.exp(1j * np.append(0, frequency.cumsum()))
        covariance = dense_covariance(ar1_autocovariance(n, r, 1), g)
        if method == "exact":
            variances, vectors = np.linalg.eigh(covariance)
            power = abs(vectors.conj().T @ series) ** 2
        else:
            variances = fourier_covariance(covariance).diagonal().real
            power = abs(np.fft.fft(series)) ** 2 / n
        scale = np.mean(power / variances)
        return np.log(scale * variances).sum(), np.sqrt(scale)

    store = simulate_table(table, (n,), PaperSettings(repeats=2))
    ours = store.estimate.sel(estimator=method, n=n, repeat=0).dropna("parameter").values
    start = np.delete(store.truth.values[: ours.size], 1)
    bounds = [(0.01, 0.999), (0, np.pi), (0, 2 * np.pi)][: start.size]
    r, *rest = minimize(lambda x: profile(*x)[0], start, bounds=bounds, tol=1e-12).x
    np.testing.assert_allclose(ours, [r, profile(r, *rest)[1], *rest], rtol=2e-3)


@pytest.mark.parametrize(
    ("table", "method", "n"),
    [(1, "modulated", 1024), (2, "modulated", 512), (2, "exact", 512), (3, "modulated", 1024)],
)
def test_the_standard_errors_are_the_published_scatter(reference, table, method, n):
    """A standard error varies far less between series than a squared error does."""
    experiment, rng = EXPERIMENTS[table], np.random.default_rng(0)
    fits = [experiment.draw(experiment.truth, n, rng)[method]() for _ in range(16)]
    ours = pd.DataFrame(fit.standard_errors for fit in fits).mean()
    cells = reference.query("table == @table and method == @method and n == @n")
    np.testing.assert_allclose(ours[cells.parameter], np.sqrt(cells.variance), rtol=0.1)


def test_only_the_modulated_fit_has_intervals_and_they_are_95_percent_ones():
    store = simulate_table(1, (1024,), PaperSettings(repeats=8)).squeeze("n")
    widths = (store.upper - store.lower).mean("repeat")
    assert widths.sel(estimator="stationary").isnull().all()
    scatter = np.sqrt([published.MEAN_SQUARE_ERROR[1, "modulated", p][3] for p in ("r", "sigma")])
    np.testing.assert_allclose(widths.sel(estimator="modulated"), 3.92 * scatter, rtol=0.1)


def test_the_statistics_of_a_cell():
    estimates = xr.DataArray([0.6, 0.8, 0.9, 1.1], dims="repeat").expand_dims(
        estimator=["modulated"], n=[512], parameter=["a", "sigma"]
    )
    truth = ("parameter", [0.8, 1.0])
    store = xr.Dataset(
        {"estimate": estimates, "lower": estimates - 0.25, "upper": estimates + 0.15},
        attrs={"table": 3},
    )
    cell = table_statistics([store.assign(truth=truth)]).iloc[0]
    wanted = {"bias": 0.05, "variance": 0.13 / 3, "mse": 0.0458333, "coverage": 0.5}
    wanted |= {"published_mse": 0.00273, "bias_z": 0.05481 / np.sqrt(0.13 / 3 * (1 / 4 + 1 / 2000))}
    assert cell[list(wanted)].to_dict() == pytest.approx(wanted, rel=1e-5)


def test_a_series_depends_on_its_seed_and_place_alone():
    small = simulate_table(3, (512,), PaperSettings(repeats=2)).estimate
    large = simulate_table(3, (128, 512), PaperSettings(repeats=3)).estimate
    other = simulate_table(3, (512,), PaperSettings(repeats=2, seed=1)).estimate
    np.testing.assert_array_equal(small, large.sel(n=[512]).isel(repeat=[0, 1]))
    assert len(np.unique([small, other])) == 2 * small.size


def test_the_frequency_is_a_bounded_random_walk():
    frequency = random_walk_frequency(20_000, np.random.default_rng(0))
    assert frequency.size == 19_999
    assert (frequency.min(), frequency.max()) == (np.pi / 2 - 1, np.pi / 2 + 1)
    assert np.diff(frequency).std() == pytest.approx(0.05, rel=0.05)


def test_a_start_from_rest_would_explain_the_published_bias_of_sigma():
    """At N = 128 the paper's bias in σ lies about 0.011 below ours."""
    n, rng, shifts = 128, np.random.default_rng(0), []
    for _ in range(100):
        g = phase_of(random_walk_frequency(n, rng))
        model = whittle.ar1().modulated(g)
        steady = model.simulate({"a": 0.8, "sigma": 1}, n, rng)
        from_rest = steady - steady[0] * g * 0.8 ** np.arange(n)
        fits = [whittle.fit(series, model, standard_errors=False) for series in (steady, from_rest)]
        shifts.append(fits[1].parameters["sigma"] - fits[0].parameters["sigma"])
    assert np.mean(shifts) == pytest.approx(-0.011, abs=0.003)
