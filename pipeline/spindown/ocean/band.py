"""The Fourier frequencies that enter the likelihood."""

import numpy as np

from spindown.arrays import Floats, Integers
from spindown.ocean.track import STEP_DAYS
from spindown.settings.fitting import BandSettings

TIDES = {"O1": 0.9295, "K1": 1.0027, "M2": 1.9323, "S2": 2.0}  # cycles/day


def rotation_sense(inertial: Floats) -> int:
    """Return the side of the spectrum that holds the inertial peak: the sign of mean f."""
    return -1 if inertial.sum() < 0 else 1


def upper_limit(inertial: Floats, settings: BandSettings) -> float:
    """Return the band's highest frequency, given f_t. Both are in cycles/day."""
    if settings.upper is not None:
        return settings.upper
    return max(0.8, 1.25 * abs(inertial.sum()) / inertial.size, 1.1 * np.abs(inertial).max())


def band_bins(inertial: Floats, settings: BandSettings) -> Integers:
    """Return the signed indices k of the band's frequencies k/(NΔ), given f_t in cycles/day.

    They index a spectrum in FFT order. Zero and the Nyquist frequency are never among them.
    """
    days = inertial.size * STEP_DAYS
    last = min(int(upper_limit(inertial, settings) * days + 1e-9), (inertial.size - 1) // 2)
    bins = np.arange(1, last + 1)
    if settings.exclude_tides:
        for tide in TIDES.values():
            bins = bins[np.abs(bins - tide * days) > 1]
    if settings.both_sides:
        bins = np.concatenate([-bins[::-1], bins])
    return rotation_sense(inertial) * bins
