"""Exact simulation of stationary Gaussian series."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from spindown.arrays import Floats, Integers

_TOLERANCE = 1e-11  # The error allowed in any covariance, as a fraction of the variance.
_LONGEST_EMBEDDING = 2**22  # In lags; a long series may have four times its own length.
_LONGEST_DENSE = 4096


def simulate_stationary(
    autocovariance: Callable[[Integers], NDArray[Any]],
    n: int,
    rng: np.random.Generator,
    *,
    complex_valued: bool,
) -> NDArray[Any]:
    """Draw n samples of a zero-mean stationary Gaussian process, real or proper complex.

    `autocovariance` maps lags τ ≥ 0, in samples, to E[X_{t+τ} conj(X_t)]. The covariance matrix is
    embedded in a circulant one, which the FFT diagonalises, and the embedding is doubled until no
    eigenvalue is negative. If the correlation decays so slowly that the embedding would be larger
    than the matrix itself, the matrix is factorised instead.
    """
    if n < 1:
        raise ValueError(f"a series needs at least one sample, not {n}")
    longest = max(_LONGEST_EMBEDDING, 4 * n)
    if n <= _LONGEST_DENSE:
        longest = min(longest, n * n)
    lags = fft.next_fast_len(n)
    while lags <= longest:
        # Those of the 2m × 2m circulant matrix whose first column begins c(0), .., c(m).
        eigenvalues = fft.hfft(_evaluate(autocovariance, lags + 1, complex_valued))
        if _non_negative(eigenvalues):
            weights = np.sqrt(eigenvalues.clip(0)) * _complex_noise(eigenvalues.size, rng)
            draw = fft.ifft(weights, norm="ortho")[:n].copy()
            break
        lags *= 2
    else:
        draw = _dense_draw(_evaluate(autocovariance, n, complex_valued), rng)
    return draw if complex_valued else np.sqrt(2) * draw.real


def covariance_matrix(autocovariance: NDArray[Any]) -> NDArray[Any]:
    """Return the Hermitian Toeplitz matrix E[X_s conj(X_t)], given c_X at lags 0..N-1."""
    two_sided = np.concatenate([autocovariance[::-1], autocovariance[1:].conj()])
    return np.lib.stride_tricks.sliding_window_view(two_sided, autocovariance.size)[::-1]


def _evaluate(
    autocovariance: Callable[[Integers], NDArray[Any]], count: int, complex_valued: bool
) -> NDArray[Any]:
    values = np.asarray(autocovariance(np.arange(count)))
    if not np.isfinite(values).all():
        raise ValueError("the autocovariance is not finite")
    if not complex_valued and values.imag.any():
        raise ValueError("a real process cannot have a complex autocovariance")
    return values


def _non_negative(eigenvalues: Floats) -> bool:
    return bool(-eigenvalues.clip(max=0).sum() <= _TOLERANCE * eigenvalues.sum())


def _complex_noise(size: int, rng: np.random.Generator) -> NDArray[Any]:
    return rng.standard_normal(2 * size).view(complex) / np.sqrt(2)


def _dense_draw(autocovariance: NDArray[Any], rng: np.random.Generator) -> NDArray[Any]:
    if autocovariance.size > _LONGEST_DENSE:
        raise ValueError(
            "cannot simulate exactly: the autocovariance is not positive definite, "
            "or it has not died away after millions of samples"
        )
    eigenvalues, vectors = np.linalg.eigh(covariance_matrix(autocovariance))
    if not _non_negative(eigenvalues):
        raise ValueError("the autocovariance is not positive definite")
    return vectors @ (np.sqrt(eigenvalues.clip(0)) * _complex_noise(eigenvalues.size, rng))
