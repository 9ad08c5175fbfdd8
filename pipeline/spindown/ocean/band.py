"""The Fourier frequencies that enter the likelihood."""

import numpy as np

from spindown.arrays import Integers
from spindown.ocean.coriolis import InertialRange
from spindown.ocean.track import STEP_DAYS
from spindown.settings.fitting import BandSettings

TIDES = {"O1": 0.9295, "K1": 1.0027, "M2": 1.9323, "S2": 2.0}  # cycles/day


def upper_limit(inertial: InertialRange, settings: BandSettings) -> float:
    """Return the band's highest frequency, in cycles/day."""
    if settings.upper is not None:
        return settings.upper
    return max(0.8, 1.25 * abs(inertial.mean), 1.1 * max(-inertial.least, inertial.greatest))


def band_bins(inertial: InertialRange, settings: BandSettings) -> Integers:
    """Return the signed indices k of the band's frequencies k/(NΔ).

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
    return bins if inertial.sense > 0 else -bins
