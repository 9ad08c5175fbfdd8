"""Quicker twins of `whittle`'s `periodogram`, `kernel` and `phase_of`. Time is in samples."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from spindown.arrays import Complexes, Floats, Integers
from spindown.fit.compiler import compiled
from spindown.fit.lanes import LANES, load, repeat, store
from spindown.whittle.spectra import periodogram

_MOST_DIRECT = 128  # Frequencies. The FFT is the faster for a larger band.


def band_periodogram(series: Complexes, bins: Integers) -> Floats:
    """Return |Σ_t Y_t exp(-2πi k t/N)|² / N for each k in `bins`."""
    if bins.size > _MOST_DIRECT:
        return periodogram(series)[bins]
    real, imag = horner_sums(series, phasors(bins, series.size, 0.0))[:, : bins.size]
    return (real**2 + imag**2) / series.size


def line_spectrum(mask_kernel: Floats, bins: Integers, centre: float, damping: float) -> Floats:
    """Return the expected periodogram of a masked OU process with unit variance."""
    ratios = math.exp(-damping) * phasors(bins, mask_kernel.size, centre)
    return 2 * horner_sums(mask_kernel.astype(complex), ratios)[0, : bins.size] - mask_kernel[0]


def padded_kernel(modulation: NDArray[Any]) -> NDArray[Any]:
    """Return c_g, by FFTs of only a few different lengths, which SciPy then need not plan anew."""
    size = modulation.size
    step = 2 ** max(size.bit_length() - 2, 1)
    transform = fft.fft(modulation, -(-2 * size // step) * step)
    kernel = fft.ihfft((transform * transform.conj()).real)[:size] / size
    return kernel if modulation.dtype.kind == "c" else kernel.real.copy()


@compiled
def phasors(bins: Integers, size: int, centre: float) -> Floats:
    """Return exp(-i(2π bins/size - centre)) as two padded rows, real and imaginary."""
    parts = np.zeros((2, bins.size + -bins.size % LANES))
    for k in range(bins.size):
        angle = centre - 2 * np.pi * bins[k] / size
        parts[0, k], parts[1, k] = math.cos(angle), math.sin(angle)
    return parts


@compiled
def horner_sums(series: Complexes, ratios: Floats) -> Floats:
    """Return Σ_t Y_t z^t for each z in `ratios`. Both are laid out like `phasors`."""
    sums = np.empty_like(ratios)
    for k in range(0, ratios.shape[1], LANES):
        z_real, z_imag = load(ratios[0], k), load(ratios[1], k)
        real = imag = repeat(0.0)
        for sample in series[::-1]:
            real, imag = (
                sample.real + real * z_real - imag * z_imag,
                sample.imag + real * z_imag + imag * z_real,
            )
        store(sums[0], k, real)
        store(sums[1], k, imag)
    return sums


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
