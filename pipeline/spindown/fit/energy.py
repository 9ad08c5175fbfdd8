"""Kinetic energies of a segment that are safe to average, in m²/s².

A²/4λ at the best fit is not. Where there is no clear peak, the fit may choose a very short
timescale, and the OU part then stands in for the background. So the oscillation's energy is
averaged over the timescales, each weighted by its likelihood and by how usual it is in the ocean.
"""

import math

import numpy as np

from spindown.arrays import Floats
from spindown.fit.compiler import compiled
from spindown.fit.transforms import band_periodogram
from spindown.model import noise
from spindown.model.series import Series
from spindown.model.table import PROFILE_TIMESCALES

USUAL_TIMESCALE, USUAL_SPREAD = 2.0, 1.1  # The median in days, and the deviation of its logarithm.
EDDY_LIMIT = 0.8  # cycles/day: below the tides.

_TIMESCALES = np.array(PROFILE_TIMESCALES)
_LOG_PRIOR = -0.5 * (np.log(_TIMESCALES / USUAL_TIMESCALE) / USUAL_SPREAD) ** 2


def timescale_weights(profile: Floats, series: Series) -> Floats:
    """Return the weight of each timescale of a profile. None goes to one shorter than a radian."""
    return _weights(profile, 2 * math.pi * series.typical_frequency)


@compiled
def _weights(profile: Floats, turning: float) -> Floats:
    first = 0
    while first < profile.size - 1 and turning * _TIMESCALES[first] < 1:
        first += 1
    weights, highest, summed = np.zeros(profile.size), -math.inf, 0.0
    for i in range(first, profile.size):
        highest = max(highest, profile[i] + _LOG_PRIOR[i])
    for i in range(first, profile.size):
        weights[i] = math.exp(profile[i] + _LOG_PRIOR[i] - highest)
        summed += weights[i]
    for i in range(profile.size):
        weights[i] /= summed
    return weights


def eddy_energy(series: Series, inertial_energies: Floats, floor: float) -> float:
    """Return half the variance of the velocity below `EDDY_LIMIT`, less oscillation and noise.

    The segment's mean takes some of the eddies' variance with it, the more the shorter it is. That
    is made up with the power at the two lowest frequencies.

    Parameters
    ----------
    inertial_energies
        The oscillation's weighted energy at each timescale of the profile.
    floor
        The noise floor, in m² s⁻² day.
    """
    last = max(int(EDDY_LIMIT * series.days), 1)
    bins = np.arange(-last, last + 1)
    power = band_periodogram(series.velocity, bins)
    of_noise = floor * noise.shape_of(series, bins / series.days).sum() / series.days / 2
    return _eddy_energy(power, series.observed, series.range.mean, inertial_energies, of_noise)


@compiled
def _eddy_energy(
    power: Floats, observed: int, inertial: float, inertial_energies: Floats, of_noise: float
) -> float:
    zero, below, above = power.size // 2, 0.0, 0.0
    for k in range(1, zero + 1):
        below, above = below + power[zero - k], above + power[zero + k]
    rest = (below + above + (power[zero - 1] + power[zero + 1]) / 2) / (2 * observed) - of_noise
    for i in range(_TIMESCALES.size):
        for edge in (EDDY_LIMIT - inertial, EDDY_LIMIT + inertial):
            rest -= inertial_energies[i] * math.atan(2 * math.pi * _TIMESCALES[i] * edge) / math.pi
    # The side opposite to f holds about half of the eddies' energy, and no oscillation.
    return float(max(rest, (above if inertial < 0 else below) / (4 * observed)))
