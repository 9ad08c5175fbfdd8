"""How much correlation between frequencies widens the interval for λ.

The Whittle likelihood treats the periodogram's values as independent. Modulation, holes and
leakage correlate them, and the deviance of λ is then χ²₁ times

    k = (H⁻¹ V H⁻¹)_λλ / (H⁻¹)_λλ = Σ_k Σ_l a_k a_l |ρ_kl|² / Σ_k a_k²,

where H is the information, V the covariance of the gradient, a_k = (H⁻¹ w_k)_λ the influence of
frequency k on ln λ, and ρ the correlation of the Fourier transform J between frequencies.

No simulation is needed for ρ. A stationary part is a sum of independent waves on a grid twice as
fine as the Fourier frequencies, and its modulation g spreads each wave by G, the transform of g:

    E J_k conj(J_l) ∝ Σ_parts Σ_j S_part(j) G(2k - j) conj G(2l - j).
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, special

from spindown.arrays import Booleans, Complexes, Floats, Integers
from spindown.ocean.fit.compiler import compiled
from spindown.ocean.fit.likelihood import OU_RATE
from spindown.ocean.model import Parameters
from spindown.ocean.series import Series
from spindown.ocean.track import STEP_DAYS

_MOST_FREQUENCIES = 144  # A larger band is represented by its most influential frequencies.


def influence_on_damping(scores: Floats, free: Booleans) -> Floats:
    """Return a_k, given w as (variable, frequency). Variables on a bound are not `free`."""
    varied = free.copy()
    varied[OU_RATE] = True
    w = scores[varied]
    information = w @ w.T + 1e-6 * np.eye(len(w))  # A variable may have no effect at all.
    return np.linalg.solve(information, np.flatnonzero(varied) == OU_RATE) @ w


def widening(
    series: Series, modulation: Complexes, at: Parameters, bins: Integers, influence: Floats
) -> float:
    """Return k, and at least 1, for the model with parameters `at` and the OU part's g."""
    chosen = np.sort(np.argsort(np.abs(influence))[-_MOST_FREQUENCIES:])
    bins, influence = bins[chosen], influence[chosen]
    spread = series.inertial.min() * series.days, series.inertial.max() * series.days
    ou_waves = _waves_that_reach(bins.min() - spread[1], bins.max() - spread[0], series.size)
    matern_waves = _waves_that_reach(bins.min(), bins.max(), series.size)
    ou = _ou_spectrum(ou_waves / (2 * series.days), at)
    matern = _matern_spectrum(matern_waves / (2 * series.days), at)
    scale = max(ou.max(), matern.max())
    responses = np.concatenate(
        [
            _responses(modulation, bins, ou_waves, ou / scale),
            _responses(series.mask, bins, matern_waves, matern / scale),
        ],
        axis=2,
    )
    independent = float(influence @ influence)
    return max(1.0, _correlated_sum(responses, influence) / independent) if independent else 1.0


def _waves_that_reach(lowest: float, highest: float, size: int) -> Integers:
    """Return, descending, the j within a range of Fourier steps and about the peak at zero."""
    lowest, highest = min(lowest, 0), max(highest, 0)
    margin = 8 + (highest - lowest) / 3
    first, last = int(2 * (highest + margin)), int(2 * (lowest - margin))
    return np.arange(min(first, size), max(last, -size), -1)


def _ou_spectrum(frequency: Floats, at: Parameters) -> Floats:
    """Return the sampled OU process's spectrum, aliases included, at frequencies in cycles/day."""
    decay = STEP_DAYS / at.damping_timescale
    angle = 2 * np.pi * STEP_DAYS * (frequency - at.frequency_shift)
    variance = at.ou_amplitude**2 * at.damping_timescale / 2
    return STEP_DAYS * variance * math.sinh(decay) / (math.cosh(decay) - np.cos(angle))


def _matern_spectrum(frequency: Floats, at: Parameters) -> Floats:
    """Return the Matérn spectrum, with the variance beyond the Nyquist frequency spread evenly."""
    damping, slope = at.matern_damping, at.matern_slope
    order, beyond = slope - 0.5, damping**2 / (damping**2 + (np.pi / STEP_DAYS) ** 2)
    variance = special.beta(order, 0.5) / (2 * np.pi * damping ** (2 * order))
    aliased = STEP_DAYS * variance * special.betainc(order, 0.5, beyond)
    return at.matern_amplitude**2 * (
        ((2 * np.pi * frequency) ** 2 + damping**2) ** -slope + aliased
    )


def _responses(
    modulation: Complexes | Floats, bins: Integers, waves: Integers, spectrum: Floats
) -> NDArray[np.float32]:
    """Return √S(j) G(2k - j) as (real or imaginary part, frequency k, wave j)."""
    transform = fft.fft(modulation, 2 * modulation.size)
    offsets = np.arange(2 * bins.min() - waves[0], 2 * bins.max() - waves[-1] + 1)
    needed = transform.take(offsets, mode="wrap")
    parts = np.array([needed.real, needed.imag], dtype=np.float32)
    rows = sliding_window_view(parts, waves.size, axis=1)[:, 2 * (bins - bins.min())]
    return np.multiply(rows, np.sqrt(spectrum, dtype=np.float32), order="C")


@compiled
def _correlated_sum(responses: NDArray[np.float32], influence: Floats) -> float:
    """Return Σ_k Σ_l a_k a_l |ρ_kl|², where ρ is the correlation between rows of `responses`."""
    real, imag = responses[0], responses[1]
    weight = np.empty(influence.size)  # a_k over the variance of J_k.
    total = 0.0
    for row in range(influence.size):
        for other in range(row, -1, -1):
            in_phase = quadrature = np.float32(0)
            for j in range(real.shape[1]):
                in_phase += real[row, j] * real[other, j] + imag[row, j] * imag[other, j]
                quadrature += imag[row, j] * real[other, j] - real[row, j] * imag[other, j]
            if other == row:
                weight[row] = influence[row] / in_phase
                total += influence[row] ** 2
            else:
                squared = np.float64(in_phase) ** 2 + np.float64(quadrature) ** 2
                total += 2 * weight[row] * weight[other] * squared
    return total
