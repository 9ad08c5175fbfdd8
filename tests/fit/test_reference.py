"""The fit on real segments, against the authors' code."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.baseline import fit_plainly
from spindown import FitSettings, Flag, fit_segment, whittle
from spindown.model import plain
from spindown.model.band import in_band
from spindown.model.series import Series
from spindown.model.table import MODELS
from spindown.units import STEP_DAYS


@pytest.fixture(scope="module")
def cases(shared):
    """Each row of the reference file, with its samples. The last two are the paper's Figure 2d."""
    rows = pd.read_csv(shared / "reference" / "fits.csv", dtype={"id": str}).to_dict("records")
    folder = shared / "drifters" / "two_hourly"
    drifters = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    for row in rows:
        table = drifters[row["id"]].iloc[row["start"] :].iloc[: row["n_samples"]]
        row["samples"] = (table.ve + 1j * table.vn).to_numpy(), table.latitude.to_numpy()
        row["settings"] = FitSettings(band={"upper": 1.5} if row["upper"] == 1.5 else {})
    return rows


def fitted(case):
    model = case["model"]
    return fit_segment(*case["samples"], [model], False, settings=case["settings"])[model]


def test_our_likelihood_is_the_authors_at_their_parameters(cases):
    assert len(cases) == 206
    for case in cases:
        theirs = {key.removeprefix("authors_"): case[key] for key in case}
        series = Series.from_samples(*case["samples"])
        ours = plain.log_likelihood(MODELS[case["model"]], series, theirs, case["settings"].band)
        assert ours == pytest.approx(case["authors_log_likelihood"], abs=1e-5)


def test_every_optimum_is_the_best_known(cases):
    for case in cases:
        best = max(case["authors_log_likelihood"] - 0.009, case["best_log_likelihood"])
        assert fitted(case).log_likelihood > best - 0.001


def test_figure_2d(cases):
    timescales = [fitted(case).damping_timescale for case in cases[-2:]]
    np.testing.assert_allclose(timescales, [6.52, 7.02], atol=0.005)


def test_the_baseline_solves_the_same_problem(cases):
    case = cases[-1]
    found = fit_plainly(*case["samples"], case["model"], case["settings"])
    assert found == pytest.approx(case["best_log_likelihood"], abs=1e-4)


def test_the_library_and_the_compiled_fit_agree_on_real_segments(cases):
    clear = [case for case in cases if not fitted(case).flags & ~Flag.NEAR_TIDE][::20]
    assert {case["model"] for case in clear} == {"stationary", "modulated"}
    for case in clear:
        series, model = Series.from_samples(*case["samples"]), MODELS[case["model"]]
        estimates = [
            whittle.fit(
                series.velocity,
                plain.process(model, series.inertial),
                frequencies=in_band(series, case["settings"].band),
                start={"damping_timescale": days, "matern_slope": slope},
                bounds=model.bounds(case["settings"].bounds, series.days),
                standard_errors=False,
            )
            for days, slope in [(0.5, 2.0), (3.0, 1.0)]
        ]
        estimate = max(estimates, key=lambda one: one.log_likelihood)
        fit = fitted(case)
        in_days = estimate.log_likelihood - fit.n_frequencies * np.log(STEP_DAYS)
        assert in_days == pytest.approx(fit.log_likelihood, abs=0.01)
        timescale = estimate.parameters["damping_timescale"]
        assert timescale == pytest.approx(fit.damping_timescale, rel=0.01)
