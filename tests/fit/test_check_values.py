"""The compiled fit on simulated segments, against values that no code of Spindown's computed."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from spindown import fit_segment
from spindown.model.table import PROFILE_TIMESCALES

FOLDER = Path(__file__).with_name("check_values")
VALUES = json.loads((FOLDER / "values.json").read_text())
# The profile's search is local. Here, at this timescale, it stays 0.5 under the dense search's.
SHORTFALLS = {"tropical": {8: 0.55}}


@pytest.fixture(params=VALUES)
def case(request):
    """One segment's fits, its check values, and its name."""
    table = pd.read_csv(FOLDER / "segments.csv")
    table = table[table.simulated_segment == list(VALUES).index(request.param)]
    velocity, models = (table.ve + 1j * table.vn).to_numpy(), ["stationary", "modulated", "tidal"]
    fits = fit_segment(velocity, table.lat.to_numpy(), models, intervals=False)
    return fits, VALUES[request.param], request.param


@pytest.mark.parametrize("model", ["stationary", "modulated"])
def test_the_papers_models_reach_the_same_optimum(case, model):
    fits, values, _ = case
    fit = fits[model]
    assert fit.n_frequencies == values["n_frequencies"]
    assert fit.log_likelihood == pytest.approx(values[model]["log_likelihood"], abs=1e-4)
    assert {name: getattr(fit, name) for name in values[model]} == pytest.approx(
        values[model], rel=0.005
    )


def test_the_tidal_model_has_the_same_floor_and_profile(case):
    fits, values, name = case
    fit, values = fits["tidal"], values["tidal"]
    assert fit.noise_floor == pytest.approx(values["noise_floor"], rel=0.03)
    profile = pd.Series(fit.profile_log_likelihood, PROFILE_TIMESCALES)[values["timescales"]]
    shortfall = values["profile"] - (profile - profile.max())
    allowed = [SHORTFALLS.get(name, {}).get(days, 0.1) for days in values["timescales"]]
    np.testing.assert_array_less(-0.1, shortfall)
    np.testing.assert_array_less(shortfall, allowed)
