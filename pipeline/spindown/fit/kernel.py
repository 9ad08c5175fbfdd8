"""A quicker twin of `whittle`'s `kernel`. SciPy's two FFTs would take an eighth of a bare fit.

N c_g(τ) is the coefficient of z^τ in G(z) G*(1/z), where G(z) = Σ g_t z^t. An FFT splits G modulo
z^2n - w² into its remainders modulo z^n - w and z^n + w, again and again. This one stops at
remainders of `LANES` coefficients and multiplies those directly, so every step works on `Lanes`.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spindown.arrays import Complexes, Floats
from spindown.fit.compiler import compiled, compiled_inline
from spindown.fit.lanes import LANES, TWO, aligned, load, repeat, store


def kernel_of(modulation: NDArray[Any]) -> NDArray[Any]:
    """Return c_g(τ) = Σ_t g*_t g_{t+τ} / N, for τ = 0..N-1."""
    splits = ((2 * modulation.size - 1) // LANES).bit_length()
    kernel = _kernel(np.asarray(modulation, complex), _roots(splits))
    return kernel if modulation.dtype.kind == "c" else kernel.real.copy()


@cache
def _roots(splits: int) -> Complexes:
    """Return each remainder's w, in order: w[2k]² = w[k] and w[2k + 1]² = -w[k]."""
    angles = np.zeros(1)
    for _ in range(splits):
        angles = np.concatenate([angles, angles + np.pi / (2 * angles.size)])
    return np.exp(1j * angles)


@compiled
def _kernel(modulation: Complexes, roots: Complexes) -> Complexes:
    length = roots.size * LANES
    parts = aligned((TWO, length))
    real, imag, twice = parts[0], parts[1], np.zeros((2, 2 * LANES))
    for t in range(modulation.size):
        real[t], imag[t] = modulation[t].real, modulation[t].imag
    half = length
    while half > LANES:
        half //= 2
        _split(real, imag, half, roots)
    for block in range(roots.size):
        _correlate(real, imag, block * LANES, roots[block] * roots[block], twice)
    while half < length:
        _join(real, imag, half, roots)
        half *= 2
    kernel, scale = np.empty(modulation.size, np.complex128), 1 / (roots.size * modulation.size)
    for lag in range(kernel.size):
        kernel[lag] = complex(scale * real[lag], scale * imag[lag])
    return kernel


@compiled_inline
def _split(real: Floats, imag: Floats, half: int, roots: Complexes) -> None:
    """Turn each block's halves (a, b) into (a + w b, a - w b)."""
    for block in range(real.size // (2 * half)):
        w = roots[block]
        for k in range(2 * block * half, (2 * block + 1) * half, LANES):
            x, y = load(real, k + half), load(imag, k + half)
            x, y = w.real * x - w.imag * y, w.real * y + w.imag * x
            store(real, k + half, load(real, k) - x)
            store(imag, k + half, load(imag, k) - y)
            store(real, k, load(real, k) + x)
            store(imag, k, load(imag, k) + y)


@compiled_inline
def _join(real: Floats, imag: Floats, half: int, roots: Complexes) -> None:
    """Undo `_split`, but for a factor of 2."""
    for block in range(real.size // (2 * half)):
        w = roots[block]
        for k in range(2 * block * half, (2 * block + 1) * half, LANES):
            x, y = load(real, k) - load(real, k + half), load(imag, k) - load(imag, k + half)
            store(real, k, load(real, k) + load(real, k + half))
            store(imag, k, load(imag, k) + load(imag, k + half))
            store(real, k + half, w.real * x + w.imag * y)
            store(imag, k + half, w.real * y - w.imag * x)


@compiled_inline
def _correlate(real: Floats, imag: Floats, first: int, turn: complex, twice: Floats) -> None:
    """Replace one remainder G by G(z) G*(1/z), modulo z^LANES - turn."""
    x, y = load(real, first), load(imag, first)
    store(twice[0], 0, x)
    store(twice[1], 0, y)
    store(twice[0], LANES, turn.real * x + turn.imag * y)
    store(twice[1], LANES, turn.real * y - turn.imag * x)
    real_sum, imag_sum = repeat(0.0), repeat(0.0)
    for t in range(LANES):
        x, y = load(twice[0], t), load(twice[1], t)
        real_sum += twice[0, t] * x + twice[1, t] * y
        imag_sum += twice[0, t] * y - twice[1, t] * x
    store(real, first, real_sum)
    store(imag, first, imag_sum)
