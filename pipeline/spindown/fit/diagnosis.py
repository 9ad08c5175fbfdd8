"""The rules that raise each flag. `docs/reading-results.md` says what to do about them."""

import math
from bisect import bisect_left, bisect_right

from spindown.arrays import Complexes, Floats
from spindown.earth.coriolis import inertial_frequency
from spindown.earth.tides import TIDES
from spindown.model.band import BandSettings, upper_limit
from spindown.model.flags import Flag
from spindown.model.pauses import has_pauses
from spindown.model.series import Series
from spindown.model.table import SOURCE_EFFECTS, DrifterModel

LEAST_GAIN = 3.0  # The gain in ℓ over the model without an oscillation that shows a peak.
# Fitting soaks up part of any outlier: at this nominal level, Fisher's test rejects 5% of correct
# models (see the calibration study).
_POOR_FIT_LEVEL = 0.11
_SIGNED_TIDES = sorted(sense * tide for tide in TIDES.values() for sense in (-1, 1))
_TIDAL_REACH = 0.1  # cycles/day
# In inertial periods. Positions every 6 hours resolve the oscillation up to 45°, or up to 68° for a
# model that allows for the spline through them. Beyond that the peak meets its own alias.
_LONGEST_STEP, _LONGEST_SPLINED_STEP = (6 / 24 * -inertial_frequency([45.0, 68.0])).tolist()
_MOST_IN_GAPS = 0.35  # Of the samples.
_LEAST_TOP = 1.15  # Of the band, over mean f.
_IDENTIFYING_LAGS = slice(1, 7)  # Up to half a day.
_WEAKEST_KERNEL = 0.1


class Diagnosis:
    """What the flags need to know of one segment, given the band's top in cycles/day."""

    def __init__(self, series: Series, band_top: float) -> None:
        self._series, self._top = series, band_top
        _, self._least, self._greatest, _ = series.range
        self._crosses = self._least < 0 < self._greatest
        self._typical = series.typical_frequency

    def findings(self, model: DrifterModel, band: BandSettings) -> list[tuple[Flag, bool]]:
        """Pair each flag that does not depend on a model's estimates with whether it is raised."""
        series = self._series
        periods = series.source.step_hours / 24 * self._typical
        coarse = periods > _LONGEST_STEP
        found = [
            (Flag.F_CHANGES_SIGN, self._crosses),
            (Flag.NO_INERTIAL_PEAK, self._least > self._top or series.steady),
        ]
        if SOURCE_EFFECTS in model.parts:
            if series.source.splined:
                coarse = periods > _LONGEST_SPLINED_STEP
            if (gaps := series.source.in_long_gap) is not None:
                coarse |= series.mask @ gaps > _MOST_IN_GAPS * series.observed
            found += [
                (Flag.INTERPOLATED, series.steady or has_pauses(series)),
                (Flag.UNSUITABLE_BAND, band.upper is not None and not self._suits(band.upper)),
            ]
        return [*found, (Flag.COARSE_SOURCE, coarse)]

    def _suits(self, top: float) -> bool:
        """Does a band hold both flanks of the peak, and nothing that the source cannot show?"""
        series = self._series
        highest = max(series.source.highest_frequency, upper_limit(series.range, BandSettings()))
        return max(_LEAST_TOP * series.range.mean, self._greatest) <= top <= highest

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
