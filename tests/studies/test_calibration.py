"""A quick part of the study in docs/calibration.md, with room for its larger sampling error."""

from dataclasses import replace

import pandas as pd
import pytest

from spindown import FitSettings
from spindown.settings import Settings
from spindown.settings.fitting import CalibrationSettings
from spindown.simulation.series import meander
from spindown.stores.results import Results
from spindown.studies.calibration import EXPERIMENTS, experiments, outages, pooling
from spindown.studies.calibration.cells import OCEAN, Cells, compare, independent_segments
from spindown.studies.calibration.study import run_experiment, scenarios
from support.workflow import run_stages

pytestmark = pytest.mark.xdist_group("calibration")


@pytest.fixture(scope="module")
def run(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibration")
    run_stages(folder, source=shared / "drifters" / "two_hourly")
    return Results(folder / "results")


def trials(repeats):
    return experiments.Trials(CalibrationSettings(repeats=repeats), FitSettings())


def near(run, *names):
    return [one for one in scenarios(run) if one.name.startswith(names)]


def cell(lat, tides=True, count=100, **ocean):
    cells, ocean = Cells(Settings(), count, 0), replace(OCEAN, **ocean)
    drawn = independent_segments([meander(lat, 1)], ocean, tides, count, cells.generator(lat))
    return cells.fit(drawn, intervals=True)


@pytest.mark.parametrize(("lat", "timescale"), [(24, 4.0), (40, 4.0)])
def test_pooling_is_right_where_tides_mislead_the_median(lat, timescale):
    segments = cell(lat, damping_timescale=timescale)
    found = compare(segments, timescale)
    assert found["pooled_ratio"] == pytest.approx(1, abs=0.2)
    assert found["median_ratio"] < 0.7
    assert 0.9 <= pooling.single_intervals(segments, timescale)["coverage"] < 1


def test_pooling_finds_a_weak_peak_and_says_where_there_is_none():
    weak = compare(cell(60, tides=False, damping_timescale=0.75, inertial_speed=0.01), 0.75)
    assert weak["modulated_usable"] < 0.6
    assert weak["pooled_ratio"] == pytest.approx(1, abs=0.3)
    # At 48° M2 lies just above the band, and its flank could pass for a broad peak.
    assert compare(cell(48, count=40, inertial_speed=0.0), 1.0)["no_oscillation"]


def test_tides_added_to_real_velocities_hardly_move_the_pooled_estimate(run):
    moved = pooling.added_tides(Cells(run.settings, 30, 0), run).set_index("drifter").loc["all"]
    assert abs(moved.pooled_ratio - 1) < 0.1


def test_the_intervals_cover_the_truth_with_holes_and_without(run):
    table = experiments.coverage(near(run, "20°", "45°"), trials(20))
    coverage = table.groupby(["model", "holes"]).coverage.mean()
    assert len(coverage) == 4
    assert coverage.between(0.91, 0.99).all(), coverage
    assert 0.02 < table.poor_fit.mean() < 0.08


def test_a_shift_under_a_clear_peak_is_found_unbiased(run):
    cells = experiments.shift_of_strong_peak(near(run, "45°"), trials(40))
    clear = cells.query("true_timescale == 4")
    assert (clear.median_shift - clear.true_shift).abs().max() < 0.01


def test_the_flags_fire_at_their_stated_rates(run):
    flags = experiments.flags(near(run, "45°"), trials(40)).query("model == 'modulated'")
    flags = flags.set_index("case")
    assert (flags.no_inertial_peak.filter(like="no inertial part") >= 0.9).all()
    assert flags.poor_fit["tidal line"] > 0.7


def test_spanning_holes_saves_segments_and_leaves_their_estimates(run):
    tracks = run.tracks(pd.unique(run.segments["id"].values))
    total = outages.holes(tracks, run.settings, 1, 2017).set_index("drifter").loc["all"]
    assert total.segments_cut_at_holes < total.segments_spanning_holes <= total.segments_intact
    assert total.segments_intact == 102
    assert total.median_ratio == pytest.approx(1, abs=0.1)


TESTED_ABOVE = ("added_tides", "coverage", "shift", "shift_of_strong_peak", "flags", "holes")
TESTED_ABOVE += ("decomposition",)  # By test_decomposition.py.
TESTED_ABOVE += ("segment_lengths", "near_copies", "regression")  # By test_pooling_study.py.


@pytest.mark.parametrize("name", [name for name in EXPERIMENTS if name not in TESTED_ABOVE])
def test_each_other_experiment_writes_its_table(run, name):
    table = run.folder / "calibration" / f"{name}.csv"
    run_experiment(name, table, CalibrationSettings(repeats=2))
    rows = pd.read_csv(table)
    assert len(rows) >= 2
    assert not rows.source_is_simulated.any()
