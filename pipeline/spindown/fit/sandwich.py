"""How much correlation between frequencies widens the interval for λ.

The Whittle likelihood treats the periodogram's values as independent. Modulation, holes and
leakage correlate them, and the deviance of λ is then χ²₁ times

    (H⁻¹ V H⁻¹)_λλ / (H⁻¹)_λλ = Σ_k Σ_l a_k a_l |ρ_kl|² / Σ_k a_k²,

where H is the information, V the covariance of the gradient, a_k = (H⁻¹ w_k)_λ the influence of
frequency k on ln λ, and ρ the correlation of the Fourier transform J between frequencies.

No simulation is needed for ρ. A stationary part is a sum of independent waves j, on a grid twice
as fine as the Fourier frequencies, and its modulation g spreads each wave by G, the transform of g:

    E J_k conj(J_l) ∝ Σ_parts Σ_j S_part(j) G(2k - j) conj G(2l - j).

Time is in samples here, and frequency in radians per sample.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from spindown.arrays import Complexes, Floats, Integers
from spindown.fit.compiler import compiled, compiled_sums
from spindown.fit.likelihood import NONE_HELD, OU_RATE, Problem, evaluate
from spindown.fit.optimiser import solve

Singles: TypeAlias = NDArray[np.float32]

_MOST_FREQUENCIES = 128  # A larger band is represented by its most influential frequencies.
_WAVE_MARGIN = 10
_WAVE_BLOCK = 64  # Waves come in whole blocks, which the processor takes without a remainder.


class ModulationTransform(NamedTuple):
    """A modulation's G on 2N points, and the range of frequencies that it adds to a wave."""

    transform: Complexes
    least: float
    greatest: float


class Part(NamedTuple):
    """A stationary part, with the spectrum scale / ((ω - centre)² + damping²)^slope."""

    scale: float
    centre: float
    damping: float
    slope: float


def transform_modulation(
    modulation: Complexes | Floats, least: float, greatest: float
) -> ModulationTransform:
    """Transform a modulation whose own frequency stays between `least` and `greatest`."""
    return ModulationTransform(fft.fft(modulation, 2 * modulation.size), least, greatest)


@compiled
def influence_on_damping(problem: Problem, point: Floats, bounds: Floats) -> Floats:
    """Return a_k at `point`. Other variables that lie on a bound count as known."""
    count = bounds.shape[1]
    gradient, information = np.empty(count), np.empty((count, count + 1))
    evaluate(problem, point, NONE_HELD, gradient, information)
    pinned = np.int64(0)
    for i in range(count):
        gradient[i] = -1.0 if i == OU_RATE else 0.0
        if i != OU_RATE and not bounds[0, i] < point[i] < bounds[1, i]:
            pinned |= 1 << i
    inverse_row = np.zeros(count)
    solve(gradient, information, 1e-6, pinned, np.empty_like(information), inverse_row)
    influence = np.zeros(problem.n_frequencies)
    for i in range(count):
        for k in range(influence.size):
            influence[k] += inverse_row[i] * problem.scores[i, k]
    return influence


def inflation(
    influence: Floats, bins: Integers, parts: list[tuple[Part, ModulationTransform]]
) -> float:
    """Return the factor on χ²₁, and at least 1, given a_k at the band's ascending `bins`."""
    if bins.size > _MOST_FREQUENCIES:
        chosen = np.sort(np.argsort(np.abs(influence))[-_MOST_FREQUENCIES:])
        bins, influence = bins[chosen], influence[chosen]
    covariance = np.zeros((bins.size, bins.size), dtype=complex)
    for part, spread in parts:
        real, imag = _responses(part, _aliases(part), spread, bins)
        _add_products(real, imag, part.scale, covariance)
    factor = _variance_ratio(covariance, influence)
    return factor if factor > 1 else 1.0


def _aliases(part: Part) -> float:
    """Return the level of white noise that has the variance beyond the Nyquist frequency."""
    order, beyond = part.slope - 0.5, part.damping**2 / (part.damping**2 + math.pi**2)
    whole = math.gamma(order) / (2 * math.sqrt(math.pi) * math.gamma(part.slope))
    return whole * part.damping ** (-2 * order) * float(special.betainc(order, 0.5, beyond))


@compiled
def _responses(part: Part, aliases: float, spread: ModulationTransform, bins: Integers) -> Singles:
    """Return what each wave adds to each J_k, real and imaginary. Single precision is ample."""
    period = spread.transform.size
    step = 2 * math.pi / period
    last, count = _waves_that_matter(part, spread, bins)
    amplitude = np.empty(count, dtype=np.float32)
    for j in range(count):
        distance = (last - j) * step - part.centre
        amplitude[j] = math.sqrt((distance**2 + part.damping**2) ** -part.slope + aliases)
    gains = np.empty((2, count + 2 * (bins[-1] - bins[0])), dtype=np.float32)
    for j in range(gains.shape[1]):
        gain = spread.transform[(2 * bins[0] - last + j) % period]
        gains[0, j], gains[1, j] = gain.real, gain.imag
    responses = np.empty((2, bins.size, count), dtype=np.float32)
    for plane in range(2):
        for row in range(bins.size):
            reached = gains[plane, 2 * (bins[row] - bins[0]) :]
            for j in range(count):
                responses[plane, row, j] = amplitude[j] * reached[j]
    return responses


@compiled
def _waves_that_matter(part: Part, spread: ModulationTransform, bins: Integers) -> tuple[int, int]:
    """Return the last j, and the count, of the waves that fall in the band or leak into it.

    Leakage comes from the part's own peak, which may lie below the band, as the Matérn's does.
    """
    period = spread.transform.size
    step = 2 * math.pi / period
    band_bottom = 2 * bins[0] - spread.greatest / step
    band_top = 2 * bins[-1] - spread.least / step
    peak_bottom = (part.centre - 1.5 * part.damping) / step
    furthest = min(band_bottom, part.centre / step) - (bins[-1] - bins[0])
    lowest = min(band_bottom, max(peak_bottom, furthest)) - _WAVE_MARGIN
    highest = max(band_top, part.centre / step) + _WAVE_MARGIN
    count = min(_WAVE_BLOCK * math.ceil((highest - lowest) / _WAVE_BLOCK), period)
    return int((lowest + highest + count) / 2), count


@compiled_sums
def _add_products(real: Singles, imag: Singles, scale: float, products: Complexes) -> None:
    """Add scale · R Rᴴ to the lower triangle of `products`, where R = real + i imag.

    Two rows are taken at a time, which saves a quarter of the reading.
    """
    for row in range(len(real) - 1, -1, -2):
        above = max(row - 1, 0)
        for other in range(row + 1):
            x = y = x_above = y_above = np.float32(0)
            for j in range(real.shape[1]):
                x += real[row, j] * real[other, j] + imag[row, j] * imag[other, j]
                y += imag[row, j] * real[other, j] - real[row, j] * imag[other, j]
                x_above += real[above, j] * real[other, j] + imag[above, j] * imag[other, j]
                y_above += imag[above, j] * real[other, j] - real[above, j] * imag[other, j]
            products[row, other] += complex(scale * x, scale * y)
            if other < row:
                products[above, other] += complex(scale * x_above, scale * y_above)


@compiled
def _variance_ratio(covariance: Complexes, influence: Floats) -> float:
    """Return Σ_k Σ_l a_k a_l |ρ_kl|² / Σ_k a_k², from the covariance's lower triangle."""
    independent = between = 0.0
    for row in range(influence.size):
        independent += influence[row] ** 2
        for other in range(row):
            value = covariance[row, other]
            variances = covariance[row, row].real * covariance[other, other].real
            between += (
                influence[row] * influence[other] * (value.real**2 + value.imag**2) / variances
            )
    return 1 + 2 * between / independent
