"""Simulated drifters as Argos and GPS would see them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spindown.arrays import Floats
from spindown.earth.sphere import METRES_PER_DEGREE, to_degrees, to_vectors
from spindown.simulation.drifter import Ocean, simulate_drifter
from spindown.tracks.track import Positioning, Track

FINE_STEP_HOURS = 1 / 12
_WILD_SHARE = 0.01


def true_track(rng: np.random.Generator, lat: float, days: float, ocean: Ocean) -> Track:
    """Return a simulated drifter's exact position and velocity every five minutes."""
    return simulate_drifter(
        "simulated", rng, lat=lat, lon=-30.0, days=days, ocean=ocean, step_hours=FINE_STEP_HOURS
    )


def argos_fixes(truth: Track, rng: np.random.Generator) -> Track:
    """Fixes at random times, 1.4 hours apart on average, of classes 3, 2 and 1 in equal shares."""
    span = truth.time[-1] - truth.time[0]
    time = truth.time[0] + np.sort(rng.uniform(0, span, round(span / 5040))).round()
    seen = _observe(truth, np.unique(time), rng, [250.0, 500.0, 1500.0])
    return replace(seen, positioning=Positioning.ARGOS)


def gps_fixes(truth: Track, rng: np.random.Generator) -> Track:
    """Fixes about every half hour, up to five minutes late, a tenth lost, with errors of 10 m."""
    time = np.arange(truth.time[0], truth.time[-1] - 300, 1800, dtype=float)
    time = (time + rng.integers(0, 300, time.size))[rng.random(time.size) > 0.1]
    seen = _observe(truth, time, rng, [10.0])
    return replace(seen, position_error=None, positioning=Positioning.GPS)


def positions_at(track: Track, time: Floats) -> tuple[Floats, Floats]:
    """Join a track's positions with straight lines."""
    vectors = to_vectors(track.lat, track.lon)
    return to_degrees(np.stack([np.interp(time, track.time, axis) for axis in vectors.T], axis=-1))


def _observe(
    truth: Track, time: Floats, rng: np.random.Generator, errors: Sequence[float]
) -> Track:
    """Add errors of Student's t (4 degrees of freedom) on each axis, and 1% of wild positions.

    Each fix's scale, in metres, is drawn from `errors`. A wild one is 3 to 300 km off.
    """
    lat, lon = positions_at(truth, time)
    error = rng.choice(errors, time.size)
    offset = error * (rng.standard_t(4, time.size) + 1j * rng.standard_t(4, time.size))
    wild = rng.random(time.size) < _WILD_SHARE
    offset[wild] = 3e3 * 100 ** rng.random(wild.sum()) * np.exp(2j * np.pi * rng.random(wild.sum()))
    offset /= METRES_PER_DEGREE
    lat, lon = lat + offset.imag, lon + offset.real / np.cos(np.radians(lat))
    return Track(truth.id, time, lat, lon, position_error=error)
