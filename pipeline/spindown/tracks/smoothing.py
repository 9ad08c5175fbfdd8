"""Position and velocity from raw fixes, by a robust smoothing spline on the sphere.

Each component of the position's unit vector is a cubic spline s(t) that minimises

    Σ w_i |x_i - s(t_i)|² + λ ρ ∫ |s'''' + f² s''|² dt,

with t in hours, f the Coriolis frequency in rad/hour, and ρ the weight an hour. Steady drift and
an inertial oscillation cost nothing, so neither is flattened between distant fixes. Whatever the
fixes' density, it is a low-pass filter whose gain at ω is 1/(1 + λ ω⁴ (ω² - f²)²).

The weights are those of Student's t errors, found by iteration, as in the Global Drifter
Program's hourly product (Elipot et al. 2016, doi:10.1002/2016JC011716).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from spindown.arrays import Booleans, Complexes, Floats, Integers
from spindown.earth.coriolis import EARTH_ROTATION
from spindown.earth.sphere import EARTH_RADIUS, surface_velocity, to_degrees, to_vectors
from spindown.model.source import Smoother
from spindown.tracks.fixes import Fixes, stretches
from spindown.tracks.resampling import MISSING
from spindown.tracks.splines import Basis, difference_penalty, fit_spline
from spindown.units import DAY, HOUR

# Blocks are fitted apart, so later fixes leave earlier values exactly as they were.
_BLOCK = 30 * DAY
_MARGIN = 3 * DAY
_FEWEST_HOURS = 3  # in which a run must have fixes

_DEGREES_OF_FREEDOM = 4.0
_ITERATIONS = 7
_STIFF_ITERATIONS = 2
_NEIGHBOURS = 13
_SUSPECT, _WILD = 3.0, 10.0  # standard errors
_SMALLEST_ERROR = 20.0  # m: even perfect fixes lie this far from a smooth track
# A storm can start an oscillation between two fixes, which no smooth curve foresees. This speed,
# times the time to the neighbouring fixes, is the least standard error that a fix is judged by.
_UNRESOLVED_SPEED = 0.05  # m/s
_UNCLASSED_ERROR = 1000.0  # m, beside Argos classes
_LEAST_RESIDUAL_SHARE = 0.1  # of the errors' variance: limits the correction for sparse fixes

# λ = σ²/(f⁴ _ROUGHNESS), for fixes whose mean over an hour has the error σ. The constant, in
# m²/hour³, is that at which Argos-like errors leave simulated timescales unbiased.
_ROUGHNESS = 1.4e4
_LEAST_STIFFNESS = 1.0  # Half gain near 4 cycles/day: nothing faster aliases into the band.
_MOST_STIFFNESS = 1.0  # times 1/f⁸: the gain below f stays above 0.94
_LOWEST_FREQUENCY = 0.17  # rad/hour: the f, that of 19°, below which the band stops narrowing
_CURVATURE = 1e-2  # A slight penalty on s'', for runs too short to tell an oscillation.


@dataclass(frozen=True)
class Smoothed:
    """A track at each `time` (NaN where it has too few fixes), and what became of each fix.

    Attributes
    ----------
    noise
        The standard error in metres, on each axis, of an hour's mean position; 0 for no track.
    wild
        The fix lies so far from the track that it was given no weight.
    """

    time: Floats
    lat: Floats
    lon: Floats
    velocity: Complexes
    noise: Floats
    wild: Booleans


def smooth(fixes: Fixes, joined: Booleans, times: Floats) -> Smoothed:
    """Fit each run of `joined` fixes."""
    lat, lon = np.full((2, times.size), np.nan)
    velocity = np.full(times.size, MISSING)
    noise, wild = np.zeros(times.size), np.zeros(len(fixes), bool)
    for start, stop, rows in _blocks(fixes.time, joined):
        near = fixes.take(rows)
        if np.count_nonzero(np.diff((near.time - start) // HOUR)) + 1 < _FEWEST_HOURS:
            continue
        curve = _Curve(near, origin=start - _MARGIN if near.time[0] < start else start)
        rejected = curve.fit()
        inner = np.flatnonzero((near.time >= start) & (near.time < stop))
        wild[rows.start + inner] = rejected[inner]
        points = slice(*np.searchsorted(times, [start, stop]))
        lat[points], lon[points], velocity[points] = curve.at(times[points])
        noise[points] = curve.noise
    return Smoothed(times, lat, lon, velocity, noise, wild)


def smoother_for(noise: float, inertial: float) -> Smoother:
    """Return the smoother that fixes with this `Smoothed.noise` get, at an f in cycles/day."""
    frequency = max(2 * np.pi * inertial / 24, _LOWEST_FREQUENCY)
    return Smoother(_stiffness(noise**2, frequency), inertial)


def _stiffness(variance: float, frequency: float) -> float:
    """Return λ, given the variance of an hour's mean position in m², and f in rad/hour."""
    stiffness = variance / frequency**4 / _ROUGHNESS
    return float(np.clip(stiffness, _LEAST_STIFFNESS, _MOST_STIFFNESS / frequency**8))


def _blocks(time: Floats, joined: Booleans) -> Iterator[tuple[float, float, slice]]:
    """Yield the times from and until which each block holds, and its rows, margins included."""
    for first, last in zip(*stretches(joined), strict=True):
        run, end = time[first : last + 1], np.nextafter(time[last], np.inf)
        for start in np.arange(run[0], end, _BLOCK):
            stop = min(start + _BLOCK, end)
            rows = first + np.searchsorted(run, [start - _MARGIN, stop + _MARGIN])
            yield start, stop, slice(*rows)


class _Curve:
    """The spline through one block of fixes, with knots every hour from `origin`."""

    def __init__(self, fixes: Fixes, origin: float) -> None:
        self._origin = origin
        hours = (fixes.time - origin) / HOUR
        self._times, self._hours, self._basis = hours, np.ptp(hours), Basis.at(hours)
        vectors = to_vectors(fixes.lat, fixes.lon).T
        self._centre = vectors[:, :1]
        self._metres = np.ascontiguousarray(EARTH_RADIUS * (vectors - self._centre))
        self._errors = np.ones(len(fixes))
        if fixes.position_error is not None:
            stated = np.where(fixes.position_error > 0, fixes.position_error, _UNCLASSED_ERROR)
            self._errors = np.hypot(stated, 100.0)  # limits the weight of any one fix
        steps = np.diff(fixes.time)
        spacing = 2 / (1 / np.append(steps[0], steps) + 1 / np.append(steps, steps[-1]))
        self._unresolved = _UNRESOLVED_SPEED * spacing

        size = int(self._basis.first[-1]) + 5
        turning = 2 * EARTH_ROTATION * HOUR * np.interp(np.arange(size - 4) + 1, hours, vectors[2])
        self._frequency = max(float(np.median(abs(turning))), _LOWEST_FREQUENCY)
        middle = 2 + 2 * np.cos(turning)  # (1, -2, 1) convolved with (1, -2 cos f, 1)
        self._roughness = difference_penalty([1, -middle, 2 * middle - 2, -middle, 1], size)
        self._curvature = _CURVATURE * difference_penalty([1, -2, 1], size)
        self._coefficients = np.zeros((3, size))
        self.noise = 0.0

    def fit(self) -> Booleans:
        """Fit by reweighted least squares, stiffly at first; return which fixes are wild."""
        weights, scale = self._errors**-2, 1.0
        for iteration in range(_ITERATIONS):
            density = weights.sum() / self._hours
            variance = np.inf if iteration < _STIFF_ITERATIONS else scale**2 / density
            stiffness = _stiffness(variance, self._frequency)
            penalty = stiffness * self._roughness
            self._coefficients = fit_spline(
                self._basis, self._metres, weights, density * (penalty + self._curvature)
            )
            offsets = self._metres - self._basis.value(self._coefficients)
            residuals = np.linalg.norm(offsets, axis=0)
            scale = self._scale(residuals)
            # Large residuals at all the neighbours show an error of the curve, not of the fix.
            relative = residuals / self._errors
            nearby = median_filter(relative, _NEIGHBOURS, mode="mirror") / 2
            expected = np.maximum(np.maximum(scale, nearby) * self._errors, self._unresolved)
            standardised = residuals / expected
            suspects = np.flatnonzero(standardised > _SUSPECT)
            departures = self._departures(suspects, np.flatnonzero(standardised <= _WILD))
            standardised[suspects] = np.clip(
                departures / expected[suspects], _SUSPECT, standardised[suspects]
            )
            wild = standardised > _WILD
            weights = (_DEGREES_OF_FREEDOM + 2) / (_DEGREES_OF_FREEDOM + standardised**2)
            weights *= np.where(wild, 1e-6, 1) / self._errors**2
        self.noise = self._noise(offsets, weights, stiffness)
        return wild

    def at(self, times: Floats) -> tuple[Floats, Floats, Complexes]:
        """Return latitude, longitude and u + iv in m/s."""
        basis = Basis.at((times - self._origin) / HOUR)
        vectors = (self._centre + basis.value(self._coefficients) / EARTH_RADIUS).T
        rates = basis.slope(self._coefficients).T / (EARTH_RADIUS * HOUR)
        return *to_degrees(vectors), surface_velocity(vectors, rates)

    def _departures(self, rows: Integers, good: Integers) -> Floats:
        """Return each row's metres from the course of two `good` fixes before it, or after it.

        The nearer counts. A fix at a sharp turn is far from a smooth curve, but on such a course.
        """
        before, after = np.searchsorted(good, rows), np.searchsorted(good, rows, side="right")
        least = np.full(rows.size, np.inf)
        for first in (before - 2, after):
            exist = (first >= 0) & (first < good.size - 1)
            row, one, other = rows[exist], good[first[exist]], good[first[exist] + 1]
            share = (self._times[row] - self._times[one]) / (self._times[other] - self._times[one])
            course = (1 - share) * self._metres[:, one] + share * self._metres[:, other]
            metres = np.linalg.norm(self._metres[:, row] - course, axis=0)
            least[exist] = np.minimum(least[exist], metres)
        return least

    def _noise(self, offsets: Floats, weights: Floats, stiffness: float) -> float:
        """Return the standard error, on each axis, of an hour's weighted mean position.

        Residuals are summed by the hour, since the fixes of one satellite pass share their errors.
        They lack the part of the errors that the curve follows, whose degrees of freedom an hour
        are ∫ (2G - G²) dω/π for the gain G.
        """
        hour = self._basis.first
        squares = sum(np.sum(np.bincount(hour, weights * axis) ** 2) for axis in offsets)
        omega = np.linspace(0, np.pi, 200)
        gain = 1 / (1 + stiffness * omega**4 * (omega**2 - self._frequency**2) ** 2)
        followed = np.mean(gain * (2 - gain)) * self._hours / np.unique(hour).size
        variance = squares / 2 * self._hours / weights.sum() ** 2
        return float(np.sqrt(variance / max(1 - followed, _LEAST_RESIDUAL_SHARE)))

    def _scale(self, residuals: Floats) -> float:
        """Return the factor that turns the stated errors into standard errors on each axis."""
        median_of_rayleigh = np.sqrt(2 * np.log(2))
        seen = np.median(residuals / self._errors) / median_of_rayleigh
        return float(max(seen, _SMALLEST_ERROR / self._errors.min()))
