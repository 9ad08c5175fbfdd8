"""Fits that errors of position could explain. All drifters here are simulated."""

from dataclasses import asdict, replace

import numpy as np
import pytest

from spindown.earth.sphere import METRES_PER_DEGREE
from spindown.fit.segment import fit_segment
from spindown.settings.grid import GridSettings
from spindown.settings.segments import SegmentSettings
from spindown.simulation.drifter import Ocean, simulate_drifter
from spindown.simulation.fixes import argos_fixes, true_track
from spindown.studies.calibration.argos import position_noise
from spindown.tracks.grid import grid_track
from spindown.tracks.position_noise import could_explain, noise_level
from spindown.tracks.segments import cut_segments

CALM = Ocean(inertial_speed=0, background_speed=0.02)


def segments_of(track):
    gridded = grid_track(track, GridSettings(aground_hours=None))
    return cut_segments(gridded, SegmentSettings(overlap=0))[0]


def hourly_positions(rng, ocean, metres):
    track = simulate_drifter("simulated", rng, lat=60, lon=0, days=150, ocean=ocean)
    north, east = rng.normal(0, metres / METRES_PER_DEGREE, (2, track.time.size))
    return replace(track, lat=track.lat + north, lon=track.lon + 2 * east, velocity=None)


def test_argos_errors_alone_are_flagged_but_not_an_oscillation_nor_gps():
    table = position_noise(11, 0, latitudes=[55], speeds=[0, 0.12], models=["modulated", "tidal"])
    flagged = table.set_index(["inertial_speed", "positioning"])["flagged"].sort_index()
    assert flagged[0, "argos"].min() >= 0.8
    assert flagged[0, "argos, no classes"].min() >= 0.8
    assert flagged[0, "gps"].max() == 0
    assert flagged[0.12].max() < 0.1


def test_no_oscillation_is_not_flagged_where_the_background_swamps_the_errors():
    table = position_noise(3, 0, latitudes=[15], speeds=[0], models=["modulated"])
    assert table["flagged"].max() == 0


@pytest.mark.parametrize("raw", [True, False])
def test_the_level_of_the_noise_is_that_of_the_periodogram(raw):
    rng = np.random.default_rng(1)
    if raw:
        track = argos_fixes(true_track(rng, 60, 150, CALM), rng)
    else:
        track = hourly_positions(rng, CALM, 300)
    ratios = []
    for segment in segments_of(track):
        size, peak = segment.time.size, abs(segment.frequency.mean())
        periodogram = abs(np.fft.fft(np.nan_to_num(segment.velocity))) ** 2 / 12 / size
        near = abs(abs(np.fft.fftfreq(size, 1 / 12)) - peak) < 0.25
        ratios.append(noise_level(segment, peak) / periodogram[near].mean())
    assert 0.5 < np.median(ratios) < 1.5


@pytest.mark.parametrize(("metres", "flagged"), [(10, False), (600, True)])
def test_differenced_positions_are_judged_too(metres, flagged):
    track = hourly_positions(np.random.default_rng(2), Ocean(inertial_speed=0), metres)
    fits = [
        (one, fit_segment(one.velocity, one.lat, ["modulated"], False))
        for one in segments_of(track)
    ]
    assert {could_explain(one, asdict(fit["modulated"])) for one, fit in fits} == {flagged}
