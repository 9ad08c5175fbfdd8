"""Quicker twins of `whittle`'s `periodogram` and `phase_of`. Time is in samples."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from spindown.arrays import Complexes, Floats, Integers
from spindown.fit.compiler import compiled, compiled_callee, compiled_step
from spindown.fit.lanes import LANES, load, multiply_add, padded, repeat, store
from spindown.model.tides import DECORRELATION_DAYS
from spindown.units import RADIANS, STEP_DAYS
from spindown.whittle.spectra import periodogram

_MOST_DIRECT = 400  # Frequencies. The FFT is the faster for a larger band.
_LONGEST_DIRECT = 4096  # Samples. The rounding error of Goertzel's recurrence grows as N².


def band_periodogram(series: Complexes, bins: Integers) -> Floats:
    """Return |Σ_t Y_t exp(-2πi k t/N)|² / N for each k in `bins`."""
    if bins.size > _MOST_DIRECT or series.size > _LONGEST_DIRECT:
        return periodogram(series)[bins]
    return _direct_periodogram(series, bins)


def line_spectra(mask_kernel: Floats, bins: Integers, frequencies: Sequence[float]) -> Floats:
    """Return the expected periodograms of masked lines of unit variance, given in cycles/day."""
    return _line_spectra(mask_kernel, bins, np.array([RADIANS * one for one in frequencies]))


@compiled
def _line_spectra(kernel: Floats, bins: Integers, centres: Floats) -> Floats:
    """Sum c(0) + 2 Σ_τ c(τ) exp(-τ/T) cos τ(centre - ω), for each of the `centres`."""
    count, terms = bins.size, np.zeros(kernel.size)
    decay, factor = math.exp(-STEP_DAYS / DECORRELATION_DAYS), 2.0
    for lag in range(kernel.size):
        terms[lag], factor = factor * kernel[lag], factor * decay
    unturned = phasors(bins, kernel.size, 0.0)
    sums = np.zeros(centres.size * count + 2 * LANES)
    for line in range(centres.size):
        cosine, sine = math.cos(centres[line]), math.sin(centres[line])
        for k in range(count):
            sums[line * count + k] = cosine * unturned[0, k] - sine * unturned[1, k]
    for k in range(0, centres.size * count, 2 * LANES):  # Clenshaw's recurrence, two at a time.
        x, y = load(sums, k), load(sums, k + LANES)
        at_x = at_y = last_x = last_y = repeat(0.0)
        for term in terms[:0:-1]:
            at_x, last_x = multiply_add(x + x, at_x, term - last_x), at_x
            at_y, last_y = multiply_add(y + y, at_y, term - last_y), at_y
        store(sums, k, x * at_x - last_x + kernel[0])
        store(sums, k + LANES, y * at_y - last_y + kernel[0])
    return sums[: centres.size * count].reshape((centres.size, count))


@compiled
def block_kernel(kernel: Floats, width: int) -> Floats:
    """Return the kernel under which S̄ is averaged over `width` Fourier frequencies, an odd number.

    That is the given one times Dirichlet's.
    """
    averaged = np.zeros(kernel.size)
    narrow = wide = 1 + 0j
    step = 1j * math.pi / kernel.size
    narrow_turn, wide_turn = cmath.exp(step), cmath.exp(width * step)
    for lag in range(kernel.size):
        averaged[lag] = kernel[lag] * (wide.imag / (width * narrow.imag) if lag else 1.0)
        narrow, wide = narrow * narrow_turn, wide * wide_turn
    return averaged


@compiled
def _direct_periodogram(series: Complexes, bins: Integers) -> Floats:
    sums, power = phasors(bins, series.size, 0.0), np.zeros(bins.size)
    _sum_power_series(series, sums)
    for k in range(bins.size):
        power[k] = (sums[0, k] ** 2 + sums[1, k] ** 2) / series.size
    return power


@compiled
def phasors(bins: Integers, size: int, centre: float) -> Floats:
    """Return exp(-i(2π bins/size - centre)) as two padded rows, real and imaginary."""
    parts = np.zeros((2, padded(bins.size)))
    fill_phasors(bins, -2 * np.pi / size, centre, parts)
    return parts


@compiled_callee
def fill_phasors(bins: Integers, step: float, centre: float, parts: Floats) -> None:
    """Set two rows to exp(i(step · bins + centre)). Most follow from their neighbour's."""
    turn, phasor = complex(math.cos(step), math.sin(step)), 0j
    for k in range(bins.size):
        if k % LANES and bins[k] == bins[k - 1] + 1:
            phasor *= turn
        else:
            angle = step * bins[k] + centre
            phasor = complex(math.cos(angle), math.sin(angle))
        parts[0, k], parts[1, k] = phasor.real, phasor.imag


@compiled_step
def _sum_power_series(series: Complexes, ratios: Floats) -> None:
    """Replace each z of the `phasors` in `ratios` by Σ_t Y_t z^t, using Goertzel's recurrence."""
    for k in range(0, ratios.shape[1], LANES):
        x, y = load(ratios[0], k), load(ratios[1], k)
        twice = 2.0 * x
        real = imag = last_real = last_imag = repeat(0.0)
        for sample in series[::-1]:
            real, last_real = multiply_add(twice, real, sample.real - last_real), real
            imag, last_imag = multiply_add(twice, imag, sample.imag - last_imag), imag
        store(ratios[0], k, real - x * last_real - y * last_imag)
        store(ratios[1], k, imag - x * last_imag + y * last_real)


@compiled
def modulation_of(frequency: Floats, mask: Floats) -> Complexes:
    """Return g_t = mask_t exp(i Σ_{u=1}^t frequency_u), for frequencies in radians a sample."""
    modulation, phase = np.empty(frequency.size, np.complex128), -frequency[0]
    for t in range(frequency.size):
        phase += frequency[t]
        modulation[t] = mask[t] * complex(math.cos(phase), math.sin(phase))
    return modulation
