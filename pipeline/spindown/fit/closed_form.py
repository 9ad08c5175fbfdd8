"""The stationary model's OU spectrum, for a series without holes: a geometric series.

With λ and ω in radians per sample, z = exp(-λ - i(ω - centre)) and q = 1/(1 - z),

    F = Σ_{τ<N} (1 - τ/N) z^τ = q - z q² (1 - z^N)/N,       S̄ = A² (2 Re F - 1) / 2λ.

z^N is the same at every Fourier frequency.
"""

import cmath
import math

from spindown.arrays import Floats
from spindown.fit.compiler import compiled_callee
from spindown.fit.mixture import mixture_constant

_MIXTURE_CONSTANT = mixture_constant(1.0)


@compiled_callee
def fill_steady_ou(parts: Floats, centre: float, size: int, log_rate: float, mixed: Floats) -> None:
    """Set two rows of `mixed` to S̄ and its derivative in ln λ, given the band's `phasors`."""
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
