"""The covariance of the Fourier transform J between frequencies, which needs no simulation.

A stationary part is a sum of independent waves j, on a grid twice as fine as the Fourier
frequencies, and its modulation g spreads each wave by G, the transform of g:

    E J_k conj(J_l) ∝ Σ_parts Σ_j S_part(j) G(2k - j) conj G(2l - j).

For a given l - k, the product of the two G depends on 2k - j alone. So it is computed once, and
each diagonal of the covariance is its convolution with S_part. Single precision is ample for that.

A row of the covariance belongs to one k, and holds the real and the imaginary part for each l from
k upwards. Time is in samples here, and frequency in radians per sample.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spindown.arrays import Complexes, Floats, Integers
from spindown.fit.compiler import compiled_callee, compiled_step
from spindown.fit.lanes import LANES, ZERO, Row, aligned, load, multiply_add, padded, store
from spindown.fit.products import dot, weighted_sums

Singles: TypeAlias = NDArray[np.float32]

_WAVE_MARGIN = 10
_WAVE_BLOCK = 64  # The number of waves is a multiple of this.
_NO_TRANSFORM = np.empty(0, dtype=complex)


class Spread(NamedTuple):
    """A modulation's G on `period` = 2N points, and the range of frequencies that it adds.

    If g is 1 throughout, the `transform` is empty.
    """

    transform: Complexes
    period: int
    least: float
    greatest: float


class PartSpectrum(NamedTuple):
    """A stationary part, with the spectrum scale / ((ω - centre)² + damping²)^slope."""

    scale: float
    centre: float
    damping: float
    slope: float


def spread_of(modulation: Complexes | Floats, least: float, greatest: float) -> Spread:
    """Transform a modulation whose own frequency stays between `least` and `greatest`."""
    period = 2 * modulation.size
    return Spread(np.fft.fft(modulation, period), period, least, greatest)


def spread_of_mask(mask: Floats) -> Spread:
    if np.count_nonzero(mask) < mask.size:
        return spread_of(mask, 0.0, 0.0)
    return Spread(_NO_TRANSFORM, 2 * mask.size, 0.0, 0.0)


@compiled_step
def add_part(part: PartSpectrum, spread: Spread, bins: Integers, covariance: Singles) -> None:
    """Add one part's covariance at the ascending `bins`. `covariance` has two spare rows."""
    last, count = _waves_that_matter(part, spread, bins)
    waves, span = count // 2, bins[-1] - bins[0] + 1
    if spread.transform.size:
        powers = np.zeros((1, waves + 2 * span), np.float32)[0]
        gains = np.zeros((2, 2 * (waves + span + LANES)), np.float32)
        products = aligned((waves + span, LANES)).view(np.float32)
        for wave in range(last - 1, last + 1):  # The even and the odd waves in turn.
            _fill_powers(part, wave, spread.period, powers[span:-span])
            _fill_gains(spread.transform, 2 * bins[0] - wave, gains)
            _add_waves(powers, gains, bins, products, covariance)
    else:
        scratch = np.zeros((5, waves + span + LANES))
        _add_unmodulated(part, (last - 1) | 1, waves, spread.period, bins, scratch, covariance)


@compiled_callee
def _add_unmodulated(
    part: PartSpectrum,
    wave: int,
    waves: int,
    period: int,
    bins: Integers,
    scratch: Floats,
    covariance: Singles,
) -> None:
    """Add a part whose g is 1, from so many odd waves and each frequency's own even one.

    Then G(m) is N at 0, zero at any other even m, and 1 - i c(m) at odd m, for c(m) = cot(πm/2N).
    So the product of the two G is (c(2k - j) - c(2l - j)) (c(2l - 2k) - i), and the sum over the
    waves is needed only once for each frequency.
    """
    span, angle = bins[-1] - bins[0] + 1, math.pi / period
    powers, cotangents, squares = scratch[0], scratch[1], scratch[2]
    own, sums = scratch[3], scratch[4]
    _fill_powers(part, wave, period, powers[:waves])
    _fill_powers(part, 2 * bins[-1], period, own[:span])
    for m in range(waves + span):
        cotangents[m] = 1 / math.tan(angle * (2 * (bins[0] + m) - wave))
        squares[m] = 1 + cotangents[m] ** 2
    powers = powers[: padded(waves)]
    for row in range(bins.size):
        place = bins[row] - bins[0]
        sums[row] = dot(powers, cotangents[place:]) / period**2
        covariance[row, 0] += dot(powers, squares[place:]) / period**2 + own[span - 1 - place] / 4
    for lag in range(1, span):
        cotangents[lag] = 1 / math.tan(2 * angle * lag)
    for row in range(bins.size):
        for other in range(row + 1, bins.size):
            apart, difference = np.uint64(bins[other] - bins[row]), sums[row] - sums[other]
            covariance[row, apart + apart] += difference * cotangents[apart]
            covariance[row, apart + apart + np.uint64(1)] -= difference


@compiled_callee
def _fill_powers(part: PartSpectrum, wave: int, period: int, powers: Row) -> None:
    """Set `powers` to the spectrum of every second wave, from `wave` downwards."""
    aliases = _aliases(part)
    for n in range(powers.size):
        distance = (wave - 2 * n) * 2 * math.pi / period - part.centre
        square = distance**2 + part.damping**2
        shape = 1 / square if part.slope == 1 else square**-part.slope
        powers[n] = part.scale * (shape + aliases)


@compiled_callee
def _aliases(part: PartSpectrum) -> float:
    """Return the level of white noise that has the variance beyond the Nyquist frequency.

    That is an incomplete beta function, which is summed here as its power series.
    """
    order, square = part.slope - 0.5, part.damping**2 + math.pi**2
    summed, term, n = 0.0, 1.0, 0
    while term > 1e-8:
        summed += term / (order + n)
        term *= part.damping**2 / square * (n + 0.5) / (n + 1)
        n += 1
    return summed * square**-order / (2 * math.pi)


@compiled_callee
def _fill_gains(transform: Complexes, start: int, gains: Singles) -> None:
    """Set two rows to conj G and i conj G, over 2N, at every second point from `start`."""
    place = start % transform.size
    for m in range(gains.shape[1] // 2):
        real, imag = transform[place].real / transform.size, transform[place].imag / transform.size
        gains[0, 2 * m], gains[0, 2 * m + 1] = real, -imag
        gains[1, 2 * m], gains[1, 2 * m + 1] = imag, real
        place += 2 if place + 2 < transform.size else 2 - transform.size


@compiled_callee
def _add_waves(
    powers: Singles,
    gains: Singles,
    bins: Integers,
    products: Singles,
    covariance: Singles,
) -> None:
    """Add Σ_n S(n) G(k + n) conj G(l + n) to the covariance, for `LANES` diagonals at a time.

    `powers` has S between two runs of zeros, each as long as the span of the `bins`.
    """
    span, final = bins[-1] - bins[0] + 1, bins.size - 1
    waves = powers.size - 2 * span
    for lag in range(0, span, LANES):
        stop = waves + span - lag
        for m in range(stop):
            of_real = gains[0, 2 * m] * load(gains[0], 2 * (m + lag))
            of_both = multiply_add(gains[1, 2 * m], load(gains[1], 2 * (m + lag)), of_real)
            store(products[m], 0, of_both)
        partner = 0  # The first of the `bins` that is at least `lag` above this row's.
        for row in range(0, bins.size, 3):
            while partner < bins.size and bins[partner] < bins[row] + lag:
                partner += 1
            if partner == bins.size:
                break
            one, two = bins[row] - bins[0], bins[min(row + 1, final)] - bins[0]
            three = bins[min(row + 2, final)] - bins[0]
            if bins[partner] - bins[0] < three + lag + LANES:
                weights = powers[span:], powers[span + one - two :], powers[span + one - three :]
                sums = weighted_sums(weights, products[one : min(stop, three + waves)], ZERO)
                for i in range(3):
                    values = covariance[row + i]
                    store(values, 2 * lag, load(values, 2 * lag) + sums[i])


@compiled_callee
def _waves_that_matter(part: PartSpectrum, spread: Spread, bins: Integers) -> tuple[int, int]:
    """Return the last j, and the count, of the waves that fall in the band or leak into it.

    Leakage comes from the part's own peak, which may lie below the band, as the Matérn's does.
    """
    period = spread.period
    step = 2 * math.pi / period
    band_bottom = 2 * bins[0] - spread.greatest / step
    band_top = 2 * bins[-1] - spread.least / step
    peak_bottom = (part.centre - 1.5 * part.damping) / step
    furthest = min(band_bottom, part.centre / step) - (bins[-1] - bins[0])
    lowest = min(band_bottom, max(peak_bottom, furthest)) - _WAVE_MARGIN
    highest = max(band_top, part.centre / step) + _WAVE_MARGIN
    count = min(_WAVE_BLOCK * math.ceil((highest - lowest) / _WAVE_BLOCK), period)
    return int((lowest + highest + count) / 2), count
