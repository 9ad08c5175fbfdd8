"""The rules that raise each flag. `docs/reading-results.md` says what to do about them."""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from spindown.arrays import Complexes, Floats
from spindown.earth.coriolis import inertial_frequency
from spindown.earth.tides import TIDES
from spindown.model.flags import Flag
from spindown.model.series import Series

LEAST_GAIN = 3.0  # The gain in ℓ over the model without an oscillation that shows a peak.
# Fitting soaks up part of any outlier: at this nominal level, Fisher's test rejects 5% of correct
# models (see the calibration study).
_POOR_FIT_LEVEL = 0.11
_SIGNED_TIDES = sorted(sense * tide for tide in TIDES.values() for sense in (-1, 1))
_TIDAL_REACH = 0.1  # cycles/day
# Positions every 6 hours resolve the oscillation up to 45°, and no further.
_LONGEST_STEP_IN_PERIODS = 6 / 24 * abs(float(inertial_frequency(45.0)))
_IDENTIFYING_LAGS = slice(1, 7)  # Up to half a day.
_WEAKEST_KERNEL = 0.1


class Diagnosis:
    """What the flags need to know of one segment, given the band's top in cycles/day.

    `findings` pairs each flag that all the segment's fits share with whether it is raised.
    """

    def __init__(self, series: Series, band_top: float, source_step_hours: float) -> None:
        _, self._least, self._greatest, _ = series.range
        crosses = self._least < 0 < self._greatest
        self._typical = float(np.abs(series.inertial).mean()) if crosses else abs(series.range.mean)
        self.findings = [
            (Flag.F_CHANGES_SIGN, crosses),
            (Flag.COARSE_SOURCE, source_step_hours / 24 * self._typical > _LONGEST_STEP_IN_PERIODS),
            (Flag.NO_INERTIAL_PEAK, self._least > band_top),
        ]

    def is_overdamped(self, damping_timescale: float) -> bool:
        """Is λ above 2π mean |f|, so that the oscillation dies within a radian?"""
        return 2 * math.pi * self._typical * damping_timescale < 1

    def is_near_tide(self, shift: float) -> bool:
        """Does f_t + shift come within reach of a tide, of either sense of rotation?"""
        low, high = self._least + shift - _TIDAL_REACH, self._greatest + shift + _TIDAL_REACH
        return bisect_left(_SIGNED_TIDES, low) < bisect_right(_SIGNED_TIDES, high)


def is_weak(kernel: Complexes | Floats) -> bool:
    """Does |c_g| all but vanish at one of the short lags, which identify the model?"""
    return min(map(abs, kernel[_IDENTIFYING_LAGS].tolist())) < _WEAKEST_KERNEL


def fits_poorly(share: float, size: int) -> bool:
    """Does the greatest of `size` values of I/S̄ hold too great a share of their sum?"""
    return size * (1 - share) ** (size - 1) < _POOR_FIT_LEVEL
