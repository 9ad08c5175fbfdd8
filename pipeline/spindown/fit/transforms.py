"""Quicker twins of `whittle`'s `periodogram` and `phase_of`. Time is in samples."""

import math
from collections.abc import Sequence

import numpy as np

from spindown.arrays import Complexes, Floats, Integers
from spindown.fit.compiler import compiled
from spindown.fit.lanes import LANES, load, multiply_add, repeat, store
from spindown.model.tides import DECORRELATION_DAYS
from spindown.units import RADIANS, STEP_DAYS
from spindown.whittle.spectra import periodogram

_MOST_DIRECT = 128  # Frequencies. The FFT is the faster for a larger band.
_LONGEST_DIRECT = 4096  # Samples. The rounding error of Goertzel's recurrence grows as N².


def band_periodogram(series: Complexes, bins: Integers) -> Floats:
    """Return |Σ_t Y_t exp(-2πi k t/N)|² / N for each k in `bins`."""
    if bins.size > _MOST_DIRECT or series.size > _LONGEST_DIRECT:
        return periodogram(series)[bins]
    return _direct_periodogram(series, bins)


def line_spectra(mask_kernel: Floats, bins: Integers, frequencies: Sequence[float]) -> list[Floats]:
    """Return the expected periodogram of masked lines of unit variance, given in cycles/day."""
    kernel, decay = mask_kernel.astype(complex), math.exp(-STEP_DAYS / DECORRELATION_DAYS)
    ratios = (decay * phasors(bins, kernel.size, RADIANS * one) for one in frequencies)
    return [2 * power_series(kernel, one)[0, : bins.size] - mask_kernel[0] for one in ratios]


@compiled
def _direct_periodogram(series: Complexes, bins: Integers) -> Floats:
    sums, power = power_series(series, phasors(bins, series.size, 0.0)), np.empty(bins.size)
    for k in range(bins.size):
        power[k] = (sums[0, k] ** 2 + sums[1, k] ** 2) / series.size
    return power


@compiled
def phasors(bins: Integers, size: int, centre: float) -> Floats:
    """Return exp(-i(2π bins/size - centre)) as two padded rows, real and imaginary."""
    parts = np.zeros((2, bins.size + -bins.size % LANES))
    for k in range(bins.size):
        angle = centre - 2 * np.pi * bins[k] / size
        parts[0, k], parts[1, k] = math.cos(angle), math.sin(angle)
    return parts


@compiled
def power_series(series: Complexes, ratios: Floats) -> Floats:
    """Return Σ_t Y_t z^t for each z in `ratios`, by Goertzel's recurrence. Both are `phasors`."""
    sums = np.empty_like(ratios)
    for k in range(0, ratios.shape[1], LANES):
        x, y = load(ratios[0], k), load(ratios[1], k)
        twice, minus_square = 2.0 * x, -1.0 * (x * x + y * y)
        real = imag = last_real = last_imag = repeat(0.0)
        for sample in series[::-1]:
            older_real = multiply_add(minus_square, last_real, sample.real)
            older_imag = multiply_add(minus_square, last_imag, sample.imag)
            real, last_real = multiply_add(twice, real, older_real), real
            imag, last_imag = multiply_add(twice, imag, older_imag), imag
        store(sums[0], k, real - x * last_real - y * last_imag)
        store(sums[1], k, imag - x * last_imag + y * last_real)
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
