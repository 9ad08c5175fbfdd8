"""The kernel of a modulation, the periodogram, and the periodogram's expectation.

A modulated process is Y_t = g_t X_t, t = 0..N-1, with g known and X stationary with zero mean and
autocovariance c_X(τ) = E[X_{t+τ} conj(X_t)] (Guillaumin et al. 2017). Every function works along
the last axis. Spectra come in FFT order, at the frequencies `numpy.fft.fftfreq(N, Δ)`: a series
that turns anticlockwise, exp(+iωt), has its power at positive frequency.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from spindown.arrays import Floats


def kernel(modulation: ArrayLike) -> NDArray[Any]:
    """Return c_g(τ) = (1/N) Σ_t conj(g_t) g_{t+τ} for τ = 0..N-1. It is real if g is."""
    g = in_double_precision(modulation)
    n = g.shape[-1]
    padded = 2 * fft.next_fast_len(n, real=True)
    if g.dtype.kind == "c":
        return fft.ihfft(_squared_modulus(fft.fft(g, padded)))[..., :n] / n
    return fft.irfft(_squared_modulus(fft.rfft(g, padded)))[..., :n] / n


def periodogram(series: ArrayLike, step: float = 1.0) -> Floats:
    """Return I(ω) = (Δ/N) |Σ_t Y_t exp(-iωtΔ)|², at the frequencies `numpy.fft.fftfreq(N, Δ)`.

    Parameters
    ----------
    series
        Y, real or complex, with time along the last axis.
    step
        The sampling interval Δ.

    Examples
    --------
    >>> from spindown import whittle
    >>> whittle.periodogram([1, 1j, -1, -1j])  # One anticlockwise cycle
    array([0., 4., 0., 0.])
    """
    y = in_double_precision(series)
    return step / y.shape[-1] * _squared_modulus(fft.fft(y))


def expected_periodogram(covariance: ArrayLike, step: float = 1.0) -> Floats:
    """Return S̄(ω) = Δ (2 Re Σ_τ c̄(τ) exp(-iωτΔ) - c̄(0)), where `step` is Δ.

    `covariance` is c̄(τ) = c_g(τ) c_X(τ) for τ = 0..N-1, summed over independent components.
    """
    c = in_double_precision(covariance)
    return step * (2 * fft.fft(c).real - c[..., :1].real)


def in_double_precision(values: ArrayLike) -> NDArray[Any]:
    return np.asarray(values, dtype=complex if np.iscomplexobj(values) else float)


def _squared_modulus(z: NDArray[Any]) -> Floats:
    return z.real**2 + z.imag**2
