"""Slow, obvious twins of the spectral formulas, built from whole matrices."""

import numpy as np


def dense_covariance(autocovariance, modulation):
    """E[Y_s conj(Y_t)] = g_s conj(g_t) c_X(s - t), given c_X at lags 0..N-1."""
    s, t = np.indices((len(modulation), len(modulation)))
    stationary = np.where(s >= t, autocovariance[abs(s - t)], autocovariance[abs(s - t)].conj())
    return modulation[s] * np.conj(modulation[t]) * stationary


def fourier_covariance(covariance):
    """E[J_k conj(J_l)], where |J|² is the periodogram."""
    n = len(covariance)
    transform = np.exp(-2j * np.pi * np.outer(np.arange(n), np.arange(n)) / n) / np.sqrt(n)
    return transform @ covariance @ transform.conj().T


def ar1_autocovariance(n, coefficient, sigma):
    return sigma**2 / (1 - abs(coefficient) ** 2) * coefficient ** np.arange(n)


def lag_weights(modulation, bins):
    """W, such that W c_X is the diagonal of `fourier_covariance` at `bins`, for any real c_X."""
    n = len(modulation)
    pairs = np.outer(modulation, np.conj(modulation))
    sums = np.array([np.trace(pairs, -lag) for lag in range(n)]) * np.where(np.arange(n), 2, 1)
    return (np.exp(-2j * np.pi * np.outer(bins, np.arange(n)) / n) * sums).real / n
