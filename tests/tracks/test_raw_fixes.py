"""Irregular, noisy and dense fixes. All drifters here are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

from spindown.earth.sphere import METRES_PER_DEGREE
from spindown.settings.grid import GridSettings
from spindown.simulation.drifter import Ocean
from spindown.simulation.fixes import argos_fixes, gps_fixes, true_track
from spindown.tracks.grid import grid_track
from spindown.tracks.splines import Basis, difference_penalty, fit_spline
from spindown.tracks.track import Track, VelocityOrigin
from support import fixes as simulated
from support.fixes import START, circling


def grid(track, **settings):
    return grid_track(track, GridSettings(**settings))


def velocity_errors(gridded):
    return abs(gridded.velocity - circling((gridded.time - START) / 3600).velocity)[6:-6]


def with_noise(track, metres, rng):
    north, east = rng.normal(0, metres / METRES_PER_DEGREE, (2, track.time.size))
    return replace(track, lat=track.lat + north, lon=track.lon + east, velocity=None)


def test_the_banded_spline_is_the_dense_one():
    rng = np.random.default_rng(0)
    knots, data, weights = np.sort(rng.uniform(0, 20, 50)), rng.normal(size=(2, 50)), rng.random(50)
    basis = Basis.at(knots)
    found = fit_spline(basis, data, weights, 3 * difference_penalty([1, -2, 1], 23))

    edges = np.arange(-3.0, 24)
    design = BSpline.design_matrix(knots, edges, 3).toarray()
    second = np.diff(np.eye(23), 2, axis=0)
    weighted = design.T * weights
    expected = np.linalg.solve(weighted @ design + 3 * second.T @ second, weighted @ data.T)
    assert_allclose(basis.value(found).T, design @ expected, atol=1e-10)
    assert_allclose(basis.slope(found).T, BSpline(edges, expected, 3)(knots, 1), atol=1e-10)


def test_exact_irregular_fixes_give_the_velocity_across_the_blocks_too():
    hours = np.sort(np.random.default_rng(0).uniform(0, 24 * 70, 1500))
    gridded = grid(circling(hours))
    assert gridded.velocity_origin == VelocityOrigin.SMOOTHED
    assert gridded.dropped == {}
    assert np.nanmax(velocity_errors(gridded)) < 0.001


def test_a_track_over_the_pole():
    seconds = 600.0 * np.arange(1000)
    along = 0.2 * (seconds - 3e5) / METRES_PER_DEGREE
    gridded = grid(Track("a", seconds, 90 - abs(along), np.where(along < 0, 10.0, -170.0)))
    assert_allclose(gridded.velocity, np.where(gridded.time < 3e5, 0.2j, -0.2j), atol=1e-4)


def test_wild_fixes_are_found_near_and_far():
    rng = np.random.default_rng(1)
    track = with_noise(circling(np.sort(rng.uniform(0, 480, 960))), 10, rng)
    track.lat[[100, 200, 300, 301, 400, 500]] += [0.01, -0.03, 0.5, 0.5, -30, 0.1]
    gridded = grid(track)
    assert gridded.dropped == {"wild position": 6}
    assert np.nanmax(velocity_errors(gridded)) < 0.01


@pytest.mark.parametrize("minutes", [5, 30, 60, 90, 180, 360])
@pytest.mark.parametrize("metres", [0, 10])
def test_good_gps_fixes_in_storms_are_all_used(minutes, metres):
    rng = np.random.default_rng(minutes)
    for lat in (20, 50, 80):
        track = simulated.stormy_track(rng, lat, 15 if minutes < 30 else 60, minutes, metres)
        assert grid(track, aground_hours=None).dropped == {}


def test_the_motion_between_distant_fixes_does_not_widen_the_circle_of_grounding():
    """Circles of 400 m are no error of position, though the fixes are far from a straight line."""
    rng = np.random.default_rng(4)
    seconds = 3600 * np.arange(0, 480, 4) + rng.uniform(-500, 500, 120)
    circle = 400 / METRES_PER_DEGREE * np.exp(-1.26e-4j * seconds)
    assert grid(Track("a", seconds, 60 + circle.imag, 2 * circle.real)).dropped == {}


def test_location_classes_weigh_the_fixes():
    rng = np.random.default_rng(2)
    track = circling(np.sort(rng.uniform(0, 1000, 1500)))
    errors = rng.choice([250.0, 1500.0], 1500)
    track = with_noise(track, errors, rng)
    weighed, plain = (grid(replace(track, position_error=each)) for each in (errors, None))
    assert np.nanmean(velocity_errors(weighed)) < 0.85 * np.nanmean(velocity_errors(plain))


@pytest.mark.parametrize("cycles_per_day", [10.5, 11, 13, 23, 25, 49, 143])
def test_fast_motion_does_not_alias_into_the_band(cycles_per_day):
    """Picked every two hours, 0.1 m/s at these frequencies would show in full at 1 to 1.5."""
    track = circling(np.arange(0, 240, 1 / 30))
    omega = 2 * np.pi * cycles_per_day / 86400
    wiggle = 0.1 / omega * np.sin(omega * (track.time - START)) / METRES_PER_DEGREE
    assert velocity_errors(grid(replace(track, lat=track.lat + wiggle))).max() < 0.001


@pytest.mark.parametrize(("minutes", "metres"), [(1, 5), (10, 5), (60, 5), (50, 400)])
def test_a_ship_and_a_beach_are_set_aside(minutes, metres):
    """Two days aboard at 5 m/s with a stop on station, ten days adrift, five days aground."""
    hours = np.arange(0, 24 * 17, minutes / 60)
    track = circling(np.clip(hours, 48, 288))
    steaming = np.clip(hours, 0, 20) + np.clip(hours, 26, 48) - 68
    lat = track.lat + 5 * 3600 * steaming / METRES_PER_DEGREE
    track = replace(track, time=START + 3600 * hours, lat=lat)
    gridded = grid(with_noise(track, metres, np.random.default_rng(3)))

    adrift = (gridded.time[np.isfinite(gridded.velocity)] - START) / 3600
    assert [adrift[0], adrift[-1]] == pytest.approx([48, 286], abs=5)
    assert np.diff(adrift).max() == pytest.approx(2)
    assert gridded.dropped["on a ship"] * minutes / 60 == pytest.approx(48, abs=4)
    assert gridded.dropped["aground"] * minutes / 60 == pytest.approx(120, abs=7)


def test_nothing_is_aground_if_the_settings_say_so():
    hours = np.arange(0, 240, 0.5)
    track = replace(circling(np.minimum(hours, 100)), time=START + 3600 * hours)
    assert "aground" in grid(track).dropped
    assert np.isfinite(grid(track, aground_hours=None).velocity).all()


@pytest.mark.parametrize(("lat", "drifters"), [(30, 6), (55, 12)])
def test_the_timescale_survives_argos_and_gps(lat, drifters):
    rng = np.random.default_rng(lat)
    found = {"clean": [], "argos": [], "gps": []}
    for _ in range(drifters):
        truth = true_track(rng, lat, 80 / np.sin(np.radians(lat)), Ocean())
        found["clean"] += simulated.timescales(grid(simulated.clean_track(truth)))
        found["argos"] += simulated.timescales(grid(argos_fixes(truth, rng)))
        found["gps"] += simulated.timescales(grid(gps_fixes(truth, rng)))
    clean = np.median(found["clean"])
    assert np.median(found["argos"]) == pytest.approx(clean, rel=0.2)
    assert np.median(found["gps"]) == pytest.approx(clean, rel=0.1)
