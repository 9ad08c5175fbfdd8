import numpy as np
import pandas as pd
import pytest

from spindown import whittle
from spindown.settings.paper import PaperSettings
from spindown.studies.paper import published
from spindown.studies.paper.summaries import table_statistics
from spindown.studies.paper.tables import EXPERIMENTS, simulate_table, wandering_frequency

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


@pytest.mark.parametrize(("table", "n", "repeats"), [(1, 512, 200), (2, 512, 100), (3, 512, 300)])
def test_a_reduced_table_agrees_with_the_paper(reference, table, n, repeats):
    store = simulate_table(table, (n,), PaperSettings(repeats=repeats))
    assert store.converged.all()
    cells = table_statistics([store]).merge(reference, on=KEYS, suffixes=("", "_paper"))
    assert len(cells) == ((reference.table == table) & (reference.n == n)).sum()
    # The allowances at full size, widened by three standard errors of this smaller run.
    bias_gap = abs(cells.bias - cells.bias_paper) / np.sqrt(cells.variance_paper)
    assert bias_gap.max() < 0.4 + 3 / np.sqrt(repeats)
    assert abs(cells.mse / cells.mse_paper - 1).max() < 0.2 + 3 * np.sqrt(2 / repeats)


@pytest.mark.parametrize("table", [1, 3])
def test_the_modulated_intervals_have_the_width_of_the_scatter(table):
    store = simulate_table(table, (1024,), PaperSettings(repeats=120))
    cells = table_statistics([store]).set_index(["method", "parameter"])
    assert cells.coverage.drop("modulated").isna().all()
    assert cells.coverage["modulated"].between(0.89, 0.995).all()
    fits = store.sel(estimator="modulated")
    widths = (fits.upper - fits.lower).mean("repeat") / fits.estimate.std("repeat")
    np.testing.assert_allclose(widths, 2 * 1.96, rtol=0.2)


def test_a_series_depends_on_its_seed_and_place_alone():
    small = simulate_table(3, (512,), PaperSettings(repeats=2)).estimate
    large = simulate_table(3, (128, 512), PaperSettings(repeats=3)).estimate
    other = simulate_table(3, (512,), PaperSettings(repeats=2, seed=1)).estimate
    np.testing.assert_array_equal(small, large.sel(n=[512]).isel(repeat=[0, 1]))
    assert len(np.unique([small, other])) == 2 * small.size


def test_the_frequency_wanders_between_its_walls():
    frequency = wandering_frequency(20_000, np.random.default_rng(0))
    assert frequency.size == 19_999
    assert (frequency.min(), frequency.max()) == (np.pi / 2 - 1, np.pi / 2 + 1)
    assert np.diff(frequency).std() == pytest.approx(0.05, rel=0.05)


def test_a_start_from_rest_would_explain_the_published_bias_of_sigma():
    """At N = 128 the paper's bias in σ lies about 0.011 below ours."""
    n, rng, shifts = 128, np.random.default_rng(0), []
    for _ in range(200):
        g = np.exp(1j * np.cumulative_sum(wandering_frequency(n, rng), include_initial=True))
        model = whittle.ar1().modulated(g)
        steady = model.simulate({"a": 0.8, "sigma": 1}, n, rng)
        from_rest = steady - steady[0] * g * 0.8 ** np.arange(n)
        fits = [whittle.fit(series, model, standard_errors=False) for series in (steady, from_rest)]
        shifts.append(fits[1].parameters["sigma"] - fits[0].parameters["sigma"])
    assert np.mean(shifts) == pytest.approx(-0.011, abs=0.003)
