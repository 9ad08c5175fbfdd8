"""Compile the fit once, before the jobs that use it start."""

import numpy as np

from spindown.fit.segment import fit_segment
from spindown.model.table import MODELS


def compile_fit() -> None:
    """Fill Numba's cache, by fitting an oscillation in noise, with and without a hole."""
    noise = np.random.default_rng(0).standard_normal(2 * 720).view(np.complex128)
    velocity = noise + np.exp(-2j * np.pi * np.arange(720) / 12)  # Without a peak, no interval.
    fit_segment(velocity, 30.0, tuple(MODELS))
    velocity[100:120] = np.nan
    fit_segment(velocity, 30.0, tuple(MODELS))
