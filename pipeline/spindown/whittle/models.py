"""Autocovariances of stationary processes."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from spindown.arrays import Floats


def ou_autocovariance(lag: ArrayLike, amplitude: float, damping: float) -> Floats:
    """Return A²/(2λ) exp(-λτ): the Ornstein-Uhlenbeck process, with spectrum A²/(ω² + λ²).

    `lag` is τ ≥ 0, in the units of 1/λ.
    """
    return amplitude**2 / (2 * damping) * np.exp(-damping * np.asarray(lag, dtype=float))


def matern_autocovariance(lag: ArrayLike, amplitude: float, damping: float, slope: float) -> Floats:
    """Return the autocovariance of the Matérn process, with spectrum B²/(ω² + h²)^α.

        c(τ) = B² (hτ)^ν K_ν(hτ) / (√π 2^ν Γ(α) h^2ν),    ν = α - ½ > 0

    `lag` is τ ≥ 0, in the units of 1/h. With α = 1 this is the Ornstein-Uhlenbeck process.
    """
    order = slope - 0.5
    x = damping * np.asarray(lag, dtype=float)
    at_zero = 2 ** (order - 1) * special.gamma(order)
    shape = np.where(x == 0, at_zero, 0.0)
    apart = x != 0
    shape[apart] = x[apart] ** order * special.kv(order, x[apart])
    return (
        amplitude**2 * shape / (np.sqrt(np.pi) * (2 * damping**2) ** order * special.gamma(slope))
    )
