"""Kinetic energies of a segment that are safe to average, in m²/s².

A²/4λ at the best fit is not. Where there is no clear peak, the fit may choose a very short
timescale, and the OU part then stands in for the background. So the oscillation's energy is
averaged over the timescales, each weighted by its likelihood and by how usual it is in the ocean.
"""

import math

import numpy as np

from spindown.arrays import Floats
from spindown.model import noise
from spindown.model.series import Series
from spindown.model.table import PROFILE_TIMESCALES

USUAL_TIMESCALE, USUAL_SPREAD = 2.0, 1.1  # The median in days, and the deviation of its logarithm.
EDDY_LIMIT = 0.8  # cycles/day: below the tides.

_TIMESCALES = np.array(PROFILE_TIMESCALES)
_LOG_PRIOR = -0.5 * (np.log(_TIMESCALES / USUAL_TIMESCALE) / USUAL_SPREAD) ** 2


def timescale_weights(profile: Floats, series: Series) -> Floats:
    """Return the weight of each timescale of a profile. None goes to one shorter than a radian."""
    radians = 2 * math.pi * np.abs(series.inertial).mean() * _TIMESCALES
    logs = np.where(radians >= min(1, radians[-1]), profile + _LOG_PRIOR, -np.inf)
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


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
    energy = np.abs(np.fft.fft(series.velocity)[bins]) ** 2 / (2 * series.size * series.observed)
    energy[last] = (energy[last - 1] + energy[last + 1]) / 2
    edges = np.array([[-EDDY_LIMIT], [EDDY_LIMIT]]) - series.range.mean
    below, above = np.arctan(2 * math.pi * edges * _TIMESCALES) / math.pi
    of_noise = floor * noise.shape_of(series, bins / series.days).sum() / series.days / 2
    rest = energy.sum() - inertial_energies @ (above - below) - of_noise
    # The side opposite to f holds about half of the eddies' energy, and no oscillation.
    return float(max(rest, energy[series.range.sense * bins < 0].sum() / 2))
