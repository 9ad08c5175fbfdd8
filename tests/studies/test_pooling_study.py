"""A quick part of the study in docs/calibration.md, with room for its larger sampling error."""

from dataclasses import replace

import numpy as np
import pytest

from spindown.atlas.pooling import pool_all
from spindown.atlas.profiles import Profiles
from spindown.settings import Settings
from spindown.studies.calibration import dependence, pooling
from spindown.studies.calibration.cells import OCEAN, Cells, compare
from spindown.studies.calibration.fleets import Release, cluster

CELLS = Cells(Settings(), 150, 0)


def test_short_segments_pool_to_the_truth_only_with_their_bias_taken_out(monkeypatch):
    ocean = replace(OCEAN, damping_timescale=3.0)
    segments = pooling.cell_of_length(CELLS, 15, 12, ocean)
    found = compare(segments, 3.0) | pooling.energies(segments, ocean)
    for name in ("pooled_ratio", "inertial_energy_ratio"):
        assert found[name] == pytest.approx(1, abs=0.12), name
    assert found["pooled_covers"]
    monkeypatch.setattr(Profiles, "bias", lambda self, rows, mean, spread: 0 * mean)
    assert pool_all(segments)["damping_timescale"] > 1.12 * 3.0


@pytest.mark.parametrize(
    ("design", "fewest", "most"),
    [("eight tight clusters of four", 6, 9), ("one drifter of three years", 5, 35)],
)
def test_an_interval_rests_on_the_independent_segments(design, fewest, most):
    cell = dependence.covering_cell(CELLS, design, 0)
    assert fewest < cell["n_independent"] < min(most, 0.6 * cell["segments"])
    assert cell["pooled_covers"]
    assert cell["width"] < np.log(4)


def test_near_copies_of_a_drifter_keep_its_interval():
    (track,) = cluster("a", Release(50, 0, 0, 120), OCEAN, np.random.default_rng(0))
    found = dependence.with_copies(replace(CELLS, repeats=10), track)
    assert found["segments_of_copies"] == 10 * found["segments"]
    assert found["width_of_copies"] > 0.8 * found["width"]


def test_regress_finds_the_factors_of_a_simulated_fleet():
    terms = dependence.regressed_fleet(CELLS, dependence.EFFECTS, 0)
    assert sum(term["covers"] for term in terms) >= 3
    for term in terms:
        assert term["ratio"] == pytest.approx(term["true_ratio"], rel=0.35)
