"""Compiled twins of `whittle`'s `periodogram` and `phase_of`. Time is in samples."""

import math

import numpy as np

from spindown.arrays import Complexes, Floats, Integers
from spindown.fit.compiler import compiled
from spindown.whittle.spectra import periodogram

_MOST_DIRECT = 128  # Frequencies. The FFT is the faster for a larger band.


def band_periodogram(series: Complexes, bins: Integers) -> Floats:
    """Return |Σ_t Y_t exp(-2πi k t/N)|² / N for each k in `bins`."""
    if bins.size > _MOST_DIRECT:
        return periodogram(series)[bins]
    return _by_horners_rule(series, bins)


@compiled
def _by_horners_rule(series: Complexes, bins: Integers) -> Floats:
    rows = np.zeros((4, bins.size))
    cosines, sines, real, imag = rows[0], rows[1], rows[2], rows[3]
    for k in range(bins.size):
        angle = 2 * np.pi * bins[k] / series.size
        cosines[k], sines[k] = math.cos(angle), math.sin(angle)
    for t in range(series.size):
        sample = series[t]
        for k in range(bins.size):
            total = complex(real[k], imag[k]) * complex(cosines[k], sines[k]) + sample
            real[k], imag[k] = total.real, total.imag
    for k in range(bins.size):
        real[k] = (real[k] ** 2 + imag[k] ** 2) / series.size
    return real


@compiled
def modulation_of(frequency: Floats, mask: Floats) -> Complexes:
    """Return g_t = mask_t exp(i Σ_{u=1}^t frequency_u), for frequencies within ±1.1 radians."""
    turns = np.empty(frequency.size, dtype=np.complex128)
    for t in range(frequency.size):  # Taylor's series, unlike cos and sin, is vectorised.
        angle = frequency[t]
        cosine = sine = 1.0
        for degree in range(18, 0, -2):
            cosine = 1 - cosine * angle**2 * (1 / (degree * (degree - 1)))
            sine = 1 - sine * angle**2 * (1 / (degree * (degree + 1)))
        turns[t] = complex(cosine, sine * angle)
    phasor = turns[0].conjugate()
    for t in range(frequency.size):
        phasor *= turns[t]
        turns[t] = mask[t] * phasor
    return turns
