"""A quick part of the calibration of `decompose`, with room for its larger sampling error."""

import numpy as np

from spindown.earth.coriolis import inertial_frequency
from spindown.settings import Settings
from spindown.simulation.series import meander
from spindown.studies.calibration.cells import Cells
from spindown.studies.calibration.decomposition import Regime, decomposition, demodulated
from spindown.units import RADIANS


def test_the_oscillation_is_nearer_the_truth_than_a_filters_and_its_discs_cover_it():
    places = [("exact", 20), ("exact", -42), ("exact", 62), ("6-hourly", 52), ("hourly Argos", 50)]
    found = decomposition(Cells(Settings(), 40, 0), [Regime(*one, 2.0, 0.1) for one in places])
    assert (found.error_over_demodulation < [0.85, 0.85, 0.85, 1, 1]).all()
    assert 0.9 < found.coverage.mean() < 0.985
    assert found.coverage_in_holes[:3].mean() > 0.85


def test_the_filter_passes_what_is_near_f_and_stops_the_rest():
    latitude = meander(40, 3)
    phase = RADIANS * np.cumsum(inertial_frequency(latitude))
    near, far = np.exp(1.1j * phase), np.exp(1.4j * phase) + np.exp(-1j * phase)
    middle = slice(100, -100)
    np.testing.assert_allclose(demodulated(near + far, latitude)[middle], near[middle], atol=0.08)
