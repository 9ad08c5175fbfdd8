"""The stationary model's OU spectrum, for a series without holes: a geometric series.

With λ and ω in radians per sample, z = exp(-λ - i(ω - centre)) and q = 1/(1 - z),

    F = Σ_{τ<N} (1 - τ/N) z^τ = q - z q² (1 - z^N)/N,       S̄ = A² (2 Re F - 1) / 2λ.

z^N is the same at every Fourier frequency.
"""

import cmath
import math

import numpy as np

from spindown.arrays import Floats, Integers
from spindown.fit.compiler import compiled, compiled_inline
from spindown.fit.mixture import mixture_constant

_MIXTURE_CONSTANT = mixture_constant(1.0)


@compiled
def phases(bins: Integers, size: int, centre: float) -> Floats:
    """Return the real and imaginary parts of exp(-i(ω - centre)) on the band: shape (2, M)."""
    parts = np.empty((2, bins.size))
    for k in range(bins.size):
        angle = centre - 2 * np.pi * bins[k] / size
        parts[0, k], parts[1, k] = math.cos(angle), math.sin(angle)
    return parts


@compiled_inline
def fill_steady_ou(parts: Floats, centre: float, size: int, log_rate: float, mixed: Floats) -> None:
    """Set two rows of `mixed` to S̄ and its derivative in ln λ, on the mixture's scale."""
    damping = math.exp(log_rate)
    decay = math.exp(-damping)
    last = cmath.exp(size * complex(-damping, centre))  # z^N
    edge = (1 - last) / size
    scale = 1 / (2 * damping * _MIXTURE_CONSTANT)
    for k in range(parts.shape[1]):
        z = complex(decay * parts[0, k], decay * parts[1, k])
        gap = 1 - z
        q = gap.conjugate() * (1 / (gap.real**2 + gap.imag**2))
        total = q - edge * z * q * q
        by_log_z = z * q * q * (1 + last - edge * (2 * q - 1))
        mixed[0, k] = scale * (2 * total.real - 1)
        mixed[1, k] = -2 * scale * damping * by_log_z.real - mixed[0, k]
