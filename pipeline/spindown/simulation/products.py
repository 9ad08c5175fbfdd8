"""A track as the Global Drifter Program would publish it: hourly, or kriged to six hours.

The hourly estimators are those of Elipot et al. (2016, doi:10.1002/2016JC011716), and the kriging
follows Hansen and Poulain (1996). A true track needs a position every `TRUE_STEP_HOURS`.
"""

from dataclasses import replace

import numpy as np

from spindown.arrays import Complexes, Floats, Integers
from spindown.earth.sphere import (
    EARTH_RADIUS,
    METRES_PER_DEGREE,
    surface_velocity,
    to_degrees,
    to_vectors,
)
from spindown.simulation.fixes import positions_at
from spindown.tracks.track import Positioning, Track
from spindown.units import DAY, HOUR

TRUE_STEP_HOURS = 1 / 3

# Student's t for Argos classes 3, 2 and 1: the scale in metres, and the degrees of freedom.
_ARGOS_SCALES = METRES_PER_DEGREE * np.array([0.0022, 0.0033, 0.0045])
_ARGOS_FREEDOMS = np.array([3.4, 4.3, 5.5])
_GPS_ERROR = 20.0  # m
_LONGEST_GAP = 12 * HOUR  # The hourly products leave out the hours within a longer one.
_NEAR = 20 * 60.0  # s: an Argos fix has the weight 1/(this + its distance in time).
_REWEIGHTINGS = 3

# The variogram of one component of position, a τ^β in m² for τ in hours, and that of the errors.
# With these, real Argos fixes give about the spectrum of NOAA's own kriging of them.
_VARIOGRAM_SCALE, _VARIOGRAM_POWER, _NUGGET = 1.5e5, 1.75, 150.0**2


def argos_passes(
    truth: Track, rng: np.random.Generator, mean_hours: float = 1.4, duty_days: float = 0
) -> Track:
    """Return edited Argos fixes, none of them wild, at random times `mean_hours` apart.

    With `duty_days`, the buoy sends for only the first third of each cycle of that length.
    """
    start, span = truth.time[0], truth.time[-1] - truth.time[0]
    time = np.unique(start + rng.uniform(0, span, round(span / HOUR / mean_hours)).round())
    if duty_days:
        time = time[(time - start) / (duty_days * DAY) % 1 < 1 / 3]
    classes = rng.integers(_ARGOS_SCALES.size, size=time.size)
    scale = _ARGOS_SCALES[classes]
    east, north = scale * rng.standard_t(_ARGOS_FREEDOMS[classes], (2, time.size))
    lat, lon = _displaced(truth, time, east + 1j * north)
    return _seen(truth, time, lat, lon, Positioning.ARGOS, position_error=scale)


def hourly_argos(fixes: Track) -> Track:
    """Return the position and slope, at each hour, of a line through two fixes on either side."""
    time, rows = _neighbours(fixes, HOUR, 2)
    gap = fixes.time[rows[:, 2]] - fixes.time[rows[:, 1]]
    kept = gap <= _LONGEST_GAP
    time, rows, gap = time[kept], rows[kept], gap[kept]
    assert fixes.position_error is not None
    lag, error = fixes.time[rows] - time[:, None], fixes.position_error[rows]
    metres = EARTH_RADIUS * to_vectors(fixes.lat, fixes.lon)[rows]
    weights = prior = 1 / (_NEAR + np.abs(lag)) / error**2
    for _ in range(_REWEIGHTINGS):
        position, slope = _weighted_line(lag, metres, weights)
        misfit = metres - position[:, None] - lag[..., None] * slope[:, None]
        weights = prior / (_ARGOS_FREEDOMS.mean() + (misfit**2).sum(axis=2) / 2 / error**2)
    velocity = surface_velocity(position / EARTH_RADIUS, slope / EARTH_RADIUS)
    return _seen(fixes, time, *to_degrees(position), Positioning.ARGOS, velocity=velocity, gap=gap)


def hourly_gps(truth: Track, rng: np.random.Generator) -> Track:
    """Return fixes on the hour, whose local straight line amounts to a centred difference."""
    time = _whole_steps(truth.time[0], truth.time[-1], HOUR)
    lat, lon = _displaced(truth, time, rng.normal(0, _GPS_ERROR, 2 * time.size).view(complex))
    vectors = to_vectors(lat, lon)
    velocity = surface_velocity(vectors, np.gradient(vectors, HOUR, axis=0))
    return _seen(truth, time, lat, lon, Positioning.GPS, velocity=velocity, gap=0 * time)


def kriged(fixes: Track) -> Track:
    """Return positions every six hours, by ordinary kriging from five fixes on either side."""
    time, rows = _neighbours(fixes, 6 * HOUR, 5)
    lag, count = (fixes.time[rows] - time[:, None]) / HOUR, rows.shape[1]
    system = np.pad(
        _variogram(lag[:, :, None] - lag[:, None]) - _NUGGET * np.eye(count),
        ((0, 0), (0, 1), (0, 1)),
        constant_values=1,
    )
    system[:, count, count] = 0
    wanted = np.pad(_variogram(lag), ((0, 0), (0, 1)), constant_values=1)
    weights = np.linalg.solve(system, wanted[..., None])[:, :count]
    position = (weights * to_vectors(fixes.lat, fixes.lon)[rows]).sum(axis=1)
    return _seen(fixes, time, *to_degrees(position), fixes.positioning)


def _variogram(hours: Floats) -> Floats:
    return _VARIOGRAM_SCALE * np.abs(hours) ** _VARIOGRAM_POWER


def _whole_steps(first: float, last: float, step: float) -> Floats:
    return step * np.arange(np.ceil(first / step), np.floor(last / step) + 1)


def _neighbours(fixes: Track, step: float, side: int) -> tuple[Floats, Integers]:
    """Return the whole steps that have `side` fixes on either side, and the rows of those."""
    time = _whole_steps(fixes.time[side - 1] + 1, fixes.time[-side] - 1, step)
    return time, np.searchsorted(fixes.time, time)[:, None] + np.arange(-side, side)


def _weighted_line(lag: Floats, metres: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the value at no lag, and the slope, of each row's line by weighted least squares."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    middle = (weights * lag).sum(axis=1, keepdims=True)
    leverage = weights * (lag - middle)
    leverage /= (leverage * lag).sum(axis=1, keepdims=True)
    slope = np.einsum("ij,ijk->ik", leverage, metres)
    return np.einsum("ij,ijk->ik", weights, metres) - middle * slope, slope


def _displaced(truth: Track, time: Floats, metres: Complexes) -> tuple[Floats, Floats]:
    lat, lon = positions_at(truth, time)
    degrees = metres / METRES_PER_DEGREE
    return lat + degrees.imag, lon + degrees.real / np.cos(np.radians(lat))


def _seen(
    track: Track, time: Floats, lat: Floats, lon: Floats, system: Positioning, **series: np.ndarray
) -> Track:
    """Return the same drifter with other rows, which have only these `series`."""
    rows: dict = dict.fromkeys(("velocity", "gap", "position_error")) | series
    return replace(track, time=time, lat=lat, lon=lon, positioning=system, **rows)
