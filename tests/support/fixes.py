"""Simulated drifters as Argos and GPS would see them, for the tests and the benchmark."""

from dataclasses import replace

import numpy as np

from spindown.earth.sphere import METRES_PER_DEGREE, to_degrees, to_vectors
from spindown.fit.segment import fit_segment
from spindown.settings.segments import SegmentSettings
from spindown.simulation.drifter import Ocean, simulate_drifter
from spindown.tracks.resampling import centred_velocity
from spindown.tracks.segments import cut_segments
from spindown.tracks.track import GriddedTrack, Track
from spindown.units import STEP_SECONDS

START = 1.2e9
FINE_STEP_HOURS = 1 / 12
WILD_SHARE = 0.01


def true_track(rng, lat, days, ocean=None, lon=-30.0):
    """Return a simulated drifter's exact position and velocity every five minutes."""
    return simulate_drifter(
        "simulated",
        rng,
        lat=lat,
        lon=lon,
        days=days,
        ocean=ocean or Ocean(),
        step_hours=FINE_STEP_HOURS,
    )


def clean_track(truth):
    """Return its exact positions and velocities every two hours."""
    rows = slice(None, None, round(2 / FINE_STEP_HOURS))
    return Track(truth.id, truth.time[rows], truth.lat[rows], truth.lon[rows], truth.velocity[rows])


def argos_fixes(truth, rng):
    """Fixes at random times, 1.4 hours apart on average, of classes 3, 2 and 1 in equal shares."""
    span = truth.time[-1] - truth.time[0]
    time = truth.time[0] + np.sort(rng.uniform(0, span, round(span / 5040))).round()
    return observe(truth, np.unique(time), rng, [250.0, 500.0, 1500.0])


def gps_fixes(truth, rng):
    """Fixes about every half hour, up to five minutes late, a tenth lost, with errors of 10 m."""
    time = np.arange(truth.time[0], truth.time[-1] - 300, 1800)
    time = (time + rng.integers(0, 300, time.size))[rng.random(time.size) > 0.1]
    return replace(observe(truth, time, rng, [10.0]), position_error=None)


def observe(truth, time, rng, errors):
    """Add errors of Student's t (4 degrees of freedom) on each axis, and 1% of wild positions.

    Each fix's scale, in metres, is drawn from `errors`. A wild one is 3 to 300 km off.
    """
    lat, lon = positions_at(truth, time)
    error = rng.choice(errors, time.size)
    offset = error * (rng.standard_t(4, time.size) + 1j * rng.standard_t(4, time.size))
    wild = rng.random(time.size) < WILD_SHARE
    offset[wild] = 3e3 * 100 ** rng.random(wild.sum()) * np.exp(2j * np.pi * rng.random(wild.sum()))
    offset /= METRES_PER_DEGREE
    lat, lon = lat + offset.imag, lon + offset.real / np.cos(np.radians(lat))
    return Track(truth.id, time, lat, lon, position_error=error)


def positions_at(track, time):
    """Join a track's positions with straight lines."""
    vectors = to_vectors(track.lat, track.lon)
    return to_degrees(np.stack([np.interp(time, track.time, axis) for axis in vectors.T], axis=-1))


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
    omega, drift, seconds = -2 * np.pi / 86400, 0.2 + 0.05j, 3600 * hours
    circle = 0.1 * np.exp(1j * omega * seconds)
    metres = drift * seconds + circle / (1j * omega)
    lat = 30 + metres.imag / METRES_PER_DEGREE
    lon = metres.real / (METRES_PER_DEGREE * np.cos(np.radians(30)))
    stretch = np.cos(np.radians(lat)) / np.cos(np.radians(30))
    velocity = stretch * (drift + circle).real + 1j * (drift + circle).imag
    return Track("simulated", START + seconds, lat, lon, velocity)


def rows_of(track, rows):
    names = ("time", "lat", "lon", "velocity", "gap", "position_error")
    present = [name for name in names if getattr(track, name) is not None]
    return replace(track, **{name: getattr(track, name)[rows] for name in present})
