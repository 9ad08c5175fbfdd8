"""What each segment's profile says of a population of timescales, and how far it errs.

In a population x = ln(1/λ) is N(μ, s²). With p the profile of a segment, its term in the
log-likelihood of μ and s is

    ln ∫ exp(p(x)) N(x; μ, s²) dx.

Beyond its stored range a profile is continued at its last value. The terms are tabulated on a grid
of `MEANS` and `SPREADS`.
"""

from functools import cache

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from spindown.arrays import Floats, Integers
from spindown.atlas.places import days_spanned
from spindown.earth.tides import TIDES
from spindown.interpolation import spline_matrix
from spindown.model.table import PROFILE_TIMESCALES

TIDAL_REACH = 0.05  # cycles/day: so near f, a tide and the oscillation cannot be told apart.

_X = np.linspace(np.log(PROFILE_TIMESCALES[0]), np.log(PROFILE_TIMESCALES[-1]), 65)
MEANS, SPREADS = _X[::2], np.linspace(0, 1.5, 11)
MEAN_STEP = MEANS[1] - MEANS[0]
_DEEPEST = -30.0  # No segment counts against a timescale by more than this.
_FEWEST_PERIODS = 10

# These were fitted to simulated segments: see `docs/method.md`.
_BIAS, _BIAS_OF_BREADTH, _GREATEST_SPREAD = 1.3, 3.5, 0.6
_SYSTEMATIC_FLOOR, _SYSTEMATIC_SLOPE, _SYSTEMATIC_AT_TIDE = 0.02, 1.0, 2.0
_VARIANCE_BY_PERIODS = 18.0  # One segment's x has about this variance, over its periods.


class Profiles:
    """The profiles of some segments, and what else pooling needs to know of each.

    Attributes
    ----------
    frequency
        The rms inertial frequency, in cycles/day.
    periods
        The length in inertial periods.
    without_oscillation
        The log-likelihood of the background alone, on the scale of the profile.
    at_tide
        Whether the mean f is within `TIDAL_REACH` of a tide.
    """

    def __init__(self, segments: xr.Dataset) -> None:
        self._profiles = segments["profile_log_likelihood"].transpose("segment", ...).values
        self.without_oscillation = segments["log_likelihood_without_oscillation"].values
        mean_frequency = np.abs(segments["inertial_frequency"].values)
        variability = np.nan_to_num(segments["variability"].values, posinf=0)
        self.frequency = mean_frequency * np.hypot(1, variability)
        from_tides = np.abs(mean_frequency[:, None] - list(TIDES.values()))
        self.at_tide = from_tides.min(axis=1) <= TIDAL_REACH
        start, end = days_spanned(segments)
        self.periods = np.maximum(self.frequency * (end - start), _FEWEST_PERIODS)
        if "periods" in segments:  # Stores of formats 1 and 2 lack it.
            stored = segments["periods"].values
            self.periods = np.where(np.isnan(stored), self.periods, stored)

    def likelihoods(self, rows: Integers) -> NDArray[np.float32]:
        """Return exp(p) on a fine grid of x, which is what `terms` takes."""
        count = len(PROFILE_TIMESCALES)
        finer = spline_matrix(count, (_X.size - 1) // (count - 1))
        return np.exp(np.maximum(self._profiles[rows] @ finer.T, _DEEPEST), dtype=np.float32)

    def bias(self, rows: Integers, mean: Floats, spread: Floats) -> Floats:
        """Return by how much these profiles overstate μ, if they put it at `mean` with this s.

        Maximising over the other parameters makes a timescale too long, by a few inertial periods
        over the segment's length. It is worse where the oscillation lasts few periods, since its
        peak then merges with the background. For that reason too, the shorter timescales of a
        population count for less than they should.
        """
        frequency, periods, bias = self.frequency[rows], self.periods[rows], np.zeros_like(mean)
        variance = np.minimum(spread, _GREATEST_SPREAD) ** 2
        for _ in range(3):  # The breadth is that of the true peak, which depends on the bias.
            breadth = 1 / np.sqrt(1 + (frequency * np.exp(mean - bias)) ** 2)
            bias = (_BIAS + _BIAS_OF_BREADTH * breadth) / periods + breadth * variance
        return bias

    def systematic_error(self, rows: Integers) -> Floats:
        """Return the rms error of μ that is left after `bias`, however many segments there are."""
        error = np.hypot(_SYSTEMATIC_FLOOR, _SYSTEMATIC_SLOPE / self.periods)
        return np.where(self.at_tide, _SYSTEMATIC_AT_TIDE * error, error)[rows]

    def weight(self, rows: Integers, spread: Floats) -> Floats:
        """Return about how much each segment counts in a population with this s."""
        return 1 / (_VARIANCE_BY_PERIODS / self.periods[rows] + spread**2)


def terms(
    likelihoods: NDArray[np.float32], levels: int | slice = slice(None)
) -> NDArray[np.float32]:
    """Return the terms with the shape (segment, μ, s), or (segment, μ) for one of `SPREADS`."""
    return np.log(np.tensordot(likelihoods, _normals()[..., levels], 1))


@cache
def _normals() -> NDArray[np.float32]:
    """Return N(x; μ, s²) dx with the shape (x, μ, s). The two ends also take all beyond them."""
    beyond = 2 * _X.size
    steps = np.arange(-beyond, _X.size + beyond)
    distance = (_X[0] + (_X[1] - _X[0]) * steps)[:, None, None] - MEANS[:, None]
    density = np.exp(-0.5 * (distance / np.maximum(SPREADS, 1e-3)) ** 2)
    weights = np.zeros((_X.size, *density.shape[1:]))
    np.add.at(weights, steps.clip(0, _X.size - 1), density / density.sum(axis=0))
    return np.where(weights > 1e-15, weights, 0).astype(np.float32)
