"""The fit on real segments, against the authors' code."""

import numpy as np
import pandas as pd
import pytest

from spindown import FitSettings, fit_segment
from spindown.ocean.model import Parameters, PlainLikelihood
from spindown.ocean.plain_fit import fit_plainly
from spindown.ocean.series import Series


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
        theirs = Parameters.among({key.removeprefix("authors_"): case[key] for key in case})
        series = Series.from_samples(*case["samples"])
        ours = PlainLikelihood(series, case["model"], case["settings"].band)(theirs)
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
    plain = fit_plainly(*case["samples"], case["model"], case["settings"])
    assert plain.log_likelihood == pytest.approx(case["best_log_likelihood"], abs=1e-4)
