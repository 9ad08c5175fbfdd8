"""A quick version of the study in docs/calibration.md, with room for its larger sampling error."""

import pandas as pd
import pytest

from spindown import FitSettings
from spindown.settings.fitting import CalibrationSettings
from spindown.stores.results import Results
from spindown.studies.calibration import EXPERIMENTS, experiments
from spindown.studies.calibration.study import scenarios
from support.workflow import run_workflow

pytestmark = pytest.mark.xdist_group("calibration")


@pytest.fixture(scope="module")
def results(shared, tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("calibration"), shared / "drifters" / "two_hourly"
    run_workflow(folder, "calibration", cores=2, source=source, calibration={"repeats": 10})
    return folder / "results"


@pytest.fixture(scope="module")
def tables(results):
    return {name: pd.read_csv(results / "calibration" / f"{name}.csv") for name in EXPERIMENTS}


def test_the_intervals_cover_the_truth_with_holes_and_without(tables):
    coverage = tables["coverage"].groupby(["model", "holes"]).coverage.mean()
    assert len(coverage) == 4
    assert coverage.between(0.92, 0.99).all(), coverage


def test_the_shift_is_recovered_outside_the_tropics(results):
    at_45_south = [scenario for scenario in scenarios(Results(results)) if "45°S" in scenario.name]
    trials = experiments.Trials(CalibrationSettings(repeats=120), FitSettings())
    cells = experiments.shift(at_45_south, trials).query("2 <= true_timescale <= 4")
    assert (cells.median_shift - cells.true_shift).abs().max() < 0.015
    assert (cells.median_timescale / cells.true_timescale).median() == pytest.approx(1, abs=0.15)
    assert 0.02 < cells.query("true_shift == 0").significant_gain.mean() < 0.1


def test_the_flags_fire_at_their_stated_rates(tables):
    flags = tables["flags"].query("model == 'modulated'").groupby("case")
    assert (flags.no_inertial_peak.mean().filter(like="no inertial part") > 0.9).all()
    assert flags.poor_fit.mean()["tidal line"] > 0.7
    assert 0.03 < tables["coverage"].poor_fit.mean() < 0.07


def test_spanning_holes_saves_segments_and_leaves_their_estimates(tables):
    total = tables["holes"].set_index("drifter").loc["all"]
    assert total.segments_cut_at_holes < total.segments_spanning_holes < total.segments_intact
    assert total.segments_intact == 102
    assert total.median_ratio == pytest.approx(1, abs=0.1)
