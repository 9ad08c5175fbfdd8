"""The Fourier frequencies that enter the likelihood."""

import numpy as np
from pydantic import Field

from spindown.arrays import Booleans, Integers
from spindown.earth.coriolis import InertialRange
from spindown.earth.tides import TIDES
from spindown.model.series import Series
from spindown.section import Section
from spindown.units import STEP_DAYS


class BandSettings(Section):
    """The Fourier frequencies that enter the likelihood. Zero never does.

    Attributes
    ----------
    upper
        The highest frequency, in cycles/day. None: max(0.8, 1.25 |mean f|, 1.1 max |f|).
    both_sides
        Use both senses of rotation, not only that of the inertial oscillation.
    exclude_tides
        Leave out the frequencies within one Fourier step of O1, K1, M2 and S2.
    """

    upper: float | None = Field(default=None, gt=0, le=6)
    both_sides: bool = False
    exclude_tides: bool = False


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


def in_band(series: Series, settings: BandSettings) -> Booleans:
    """Mark the band among a series' Fourier frequencies, in FFT order."""
    chosen = np.zeros(series.size, dtype=bool)
    chosen[band_bins(series.range, settings)] = True
    return chosen
