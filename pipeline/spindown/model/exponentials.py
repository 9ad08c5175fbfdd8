"""The Matérn background as a sum of exponentials, which is the form that the smoother takes."""

import math

import numpy as np

from spindown.arrays import Floats
from spindown.model.smoother import Terms
from spindown.units import STEP_DAYS

_RATE_RATIO = 1.5  # between one exponential's decay rate and the next
_FASTEST_RATE = 4 / STEP_DAYS  # rad/day; a term that decays faster than this is white
_FREQUENCIES, _ALIASES = 120, 20


def matern_terms(amplitude: float, damping: float, slope: float, noise: float) -> Terms:
    """Return terms whose spectra add up to B²/(ω² + h²)^α, as sampled on the 2-hour grid.

    Their decay rates rise from h/2 in a geometric series. Their variances, of either sign, are
    fitted by least squares. For α up to 2.5, the error is under 1% of the sum of that spectrum and
    of white noise with the variance `noise`, if that is at least a millionth of the Matérn's.
    """
    slowest = min(damping / 2, _FASTEST_RATE / 8)
    rates = slowest * _RATE_RATIO ** np.arange(math.log(_FASTEST_RATE / slowest, _RATE_RATIO))
    steps = np.append(np.exp(-STEP_DAYS * rates), 0)
    nyquist = math.pi / STEP_DAYS
    omega = np.union1d(
        np.geomspace(slowest / 10, nyquist, _FREQUENCIES), np.linspace(0, nyquist, _FREQUENCIES)
    )
    spectra = (1 - steps**2) / np.abs(1 - np.outer(np.exp(1j * STEP_DAYS * omega), steps)) ** 2
    target = amplitude**2 * _aliased_matern(omega, damping, slope) / STEP_DAYS
    weight = 1 / (target + noise)
    weighted = weight[:, None] * spectra
    scale = np.linalg.norm(weighted, axis=0)
    variance = np.linalg.lstsq(weighted / scale, weight * target, rcond=1e-10)[0] / scale
    variance[-1] -= min(0, (spectra @ variance).min())  # The sum must never be negative.
    return Terms(variance, steps.astype(complex))


def _aliased_matern(omega: Floats, damping: float, slope: float) -> Floats:
    """Sum 1/(ω² + h²)^α over the nearest aliases of ω, and integrate it over the others."""
    spacing = 2 * math.pi / STEP_DAYS
    aliases = omega[:, None] + spacing * np.arange(-_ALIASES, _ALIASES + 1)
    rest = 2 * (spacing * (_ALIASES + 0.5)) ** (1 - 2 * slope) / (spacing * (2 * slope - 1))
    return ((aliases**2 + damping**2) ** -slope).sum(axis=1) + rest
