"""Quicker twins of `whittle`'s `periodogram`, `kernel` and `phase_of`. Time is in samples."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from spindown.arrays import Complexes, Floats, Integers
from spindown.fit.compiler import compiled
from spindown.whittle.spectra import periodogram

_MOST_DIRECT = 128  # Frequencies. The FFT is the faster for a larger band.


def band_periodogram(series: Complexes, bins: Integers) -> Floats:
    """Return |Σ_t Y_t exp(-2πi k t/N)|² / N for each k in `bins`."""
    if bins.size > _MOST_DIRECT:
        return periodogram(series)[bins]
    sums = horner_sums(series, bins.astype(float) * (2 * np.pi / series.size), 1.0)
    return (sums[0] ** 2 + sums[1] ** 2) / series.size


def line_spectrum(mask_kernel: Floats, bins: Integers, centre: float, damping: float) -> Floats:
    """Return the expected periodogram of a masked OU process with unit variance."""
    frequencies = bins * (2 * np.pi / mask_kernel.size) - centre
    sums = horner_sums(mask_kernel.astype(complex), frequencies, math.exp(-damping))
    return 2 * sums[0] - mask_kernel[0]


def padded_kernel(modulation: NDArray[Any]) -> NDArray[Any]:
    """Return c_g, by FFTs of only a few different lengths, which SciPy then need not plan anew."""
    size = modulation.size
    step = 2 ** max(size.bit_length() - 2, 1)
    transform = fft.fft(modulation, -(-2 * size // step) * step)
    kernel = fft.ihfft((transform * transform.conj()).real)[:size] / size
    return kernel if modulation.dtype.kind == "c" else kernel.real.copy()


@compiled
def horner_sums(series: Complexes, frequencies: Floats, decay: float) -> Floats:
    """Return the real and imaginary parts of Σ_t Y_t decay^t exp(-iωt): shape (2, frequencies)."""
    rows = np.zeros((4, frequencies.size))
    real, imag, cosines, sines = rows[0], rows[1], rows[2], rows[3]
    for k in range(frequencies.size):
        cosines[k], sines[k] = decay * math.cos(frequencies[k]), -decay * math.sin(frequencies[k])
    for t in range(series.size - 1, -1, -1):
        sample = series[t]
        for k in range(frequencies.size):
            total = complex(real[k], imag[k]) * complex(cosines[k], sines[k]) + sample
            real[k], imag[k] = total.real, total.imag
    return rows[:2]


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
