"""Simulated tracks, and their fits, for the tests of gridding and its benchmark."""

from dataclasses import replace

import numpy as np

from spindown.earth.sphere import METRES_PER_DEGREE
from spindown.fit.segment import fit_segment
from spindown.settings.segments import SegmentSettings
from spindown.simulation.drifter import Ocean, drift, simulate_background
from spindown.simulation.fixes import FINE_STEP_HOURS, positions_at
from spindown.tracks.resampling import centred_velocity
from spindown.tracks.segments import cut_segments
from spindown.tracks.track import GriddedTrack, Track
from spindown.units import STEP_SECONDS

START = 1.2e9


def clean_track(truth):
    """Return its exact positions and velocities every two hours."""
    rows = slice(None, None, round(2 / FINE_STEP_HOURS))
    return Track(truth.id, truth.time[rows], truth.lat[rows], truth.lon[rows], truth.velocity[rows])


def straight_lines(fixes):
    """Grid fixes the plain way: straight lines through them all, and centred differences."""
    grid = np.arange(fixes.time[0], fixes.time[-1], STEP_SECONDS)
    lat, lon = positions_at(fixes, grid)
    velocity = centred_velocity(lat, lon, np.ones(grid.size - 1, bool))
    return GriddedTrack("simulated", grid[0], lat, lon, velocity)


def fits(track):
    """Return the modulated model's fit to each segment of a gridded track."""
    segments, _ = cut_segments(track, SegmentSettings())
    return [fit_segment(s.velocity, s.lat, ("modulated",), False)["modulated"] for s in segments]


def timescales(track):
    return [fit.damping_timescale for fit in fits(track)]


def circling(hours):
    """Return a drifter near 30°N with a steady drift and a daily circle, exactly, at `hours`."""
    omega, steady, seconds = -2 * np.pi / 86400, 0.2 + 0.05j, 3600 * hours
    circle = 0.1 * np.exp(1j * omega * seconds)
    metres = steady * seconds + circle / (1j * omega)
    lat = 30 + metres.imag / METRES_PER_DEGREE
    lon = metres.real / (METRES_PER_DEGREE * np.cos(np.radians(30)))
    stretch = np.cos(np.radians(lat)) / np.cos(np.radians(30))
    velocity = stretch * (steady + circle).real + 1j * (steady + circle).imag
    return Track("simulated", START + seconds, lat, lon, velocity)


def rows_of(track, rows):
    names = ("time", "lat", "lon", "velocity", "gap", "position_error")
    present = [name for name in names if getattr(track, name) is not None]
    return replace(track, **{name: getattr(track, name)[rows] for name in present})


def stormy_track(rng, lat, days, step_minutes, metres):
    """Return GPS fixes, good to `metres`, of a drifter in a calm sea with a storm every five days.

    Each storm adds 0.2 to 0.8 m/s to the oscillation, over 20 minutes to 6 hours. With errors of
    position the fixes are also early or late, by up to a twentieth of the step.
    """
    step, size = 300.0, round(days * 288)
    forcing = 0.01 * rng.standard_normal(2 * size).view(complex)
    renewal = np.sqrt(1 - np.exp(-2 * step / (3 * 86400)))
    for start in rng.integers(1, size, round(days / 5)):
        length = round(4 * 18 ** rng.random())
        push = rng.uniform(0.2, 0.8) * np.exp(2j * np.pi * rng.random())
        forcing[start : start + length] += push / length / renewal
    background = simulate_background(Ocean(background_speed=0.05), size, step / 86400, rng)
    lats, lons, _ = drift(lat, -30.0, background, forcing, 3.0, step)
    truth = Track("simulated", START + step * np.arange(size), lats, lons)
    time = truth.time[:: round(step_minutes / 5)][1:-1]
    time = time + bool(metres) * rng.uniform(-3, 3, time.size) * step_minutes
    lats, lons = positions_at(truth, time)
    north, east = rng.normal(0, metres / METRES_PER_DEGREE, (2, time.size))
    return Track(truth.id, time, lats + north, lons + east / np.cos(np.radians(lats)))
