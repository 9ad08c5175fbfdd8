"""What the making of a drifter's record did to its samples. The `tidal` model allows for it.

Where real fixes are far apart, the source's interpolation smooths the oscillation at some times and
not at others, which scatters its power. Those samples count as missing, and only the slow
background is carried through them.

Where our own gridding makes the velocity, it weakens high frequencies: by differencing positions,
after joining coarse ones with a cubic spline, or by smoothing raw fixes. The expected periodogram
is then multiplied by the squared gain of that filter.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spindown.arrays import Booleans, Floats
from spindown.units import STEP_DAYS

LONGEST_GAP = 0.28  # In inertial periods.
LONGEST_FINE_STEP = 2.05  # hours
_HIGHEST_FREQUENCY = 3.0  # cycles/day: NOAA's hourly estimators weaken what lies above.
_LEAST_RESPONSE = 1e-4
_RADIANS_AN_HOUR = 2 * math.pi / 24  # For one cycle a day.
# NOAA's straight line through four Argos fixes smooths like a Gaussian of this many gaps, over √2.
_WIDTH_IN_GAPS = 0.85


class Smoother(NamedTuple):
    """The stiffness λ and the f, in cycles/day, of the smoother of `tracks/smoothing.py`."""

    stiffness: float
    inertial: float

    def gain(self, frequency: ArrayLike) -> Floats:
        omega, f = _RADIANS_AN_HOUR * np.asarray(frequency), _RADIANS_AN_HOUR * self.inertial
        return 1 / (1 + self.stiffness * omega**4 * (omega**2 - f**2) ** 2)

    @property
    def half_gain_frequency(self) -> float:
        """In cycles/day."""
        f_squared = (_RADIANS_AN_HOUR * self.inertial) ** 2
        omega_squared = f_squared / 2 + math.sqrt(f_squared**2 / 4 + self.stiffness**-0.5)
        return math.sqrt(omega_squared) / _RADIANS_AN_HOUR


@dataclass(frozen=True)
class Source:
    """How a segment was observed.

    Attributes
    ----------
    step_hours
        The typical time between the source's rows.
    differenced
        Whether the velocity is the centred difference of positions.
    smoother
        What made the velocity from raw fixes, if anything did.
    in_long_gap
        Which samples lie between real fixes that are over `LONGEST_GAP` apart; None if none does.
    gap_hours
        The mean time between the real fixes around the other samples; 0 if it is not known.
    """

    step_hours: float = 2.0
    differenced: bool = False
    smoother: Smoother | None = None
    in_long_gap: Booleans | None = None
    gap_hours: float = 0.0

    @property
    def splined(self) -> bool:
        """Whether the positions that were differenced come from a spline through coarser rows."""
        return self.differenced and self.step_hours > LONGEST_FINE_STEP

    @property
    def filtered(self) -> bool:
        """Whether `response` is other than 1."""
        return self.differenced or self.smoother is not None

    @property
    def highest_frequency(self) -> float:
        """The top of what the samples show faithfully, in cycles/day."""
        if self.smoother:
            return min(_HIGHEST_FREQUENCY, self.smoother.half_gain_frequency)
        return min(_HIGHEST_FREQUENCY, 12 / max(self.step_hours, 1))

    def response(self, frequency: ArrayLike) -> Floats:
        """Return the filter's squared gain at frequencies in cycles/day."""
        if not self.filtered:
            return np.ones(np.shape(frequency))
        if self.smoother:
            gain = self.smoother.gain(frequency)
        else:
            gain = np.sinc(2 * STEP_DAYS * np.asarray(frequency))
        if self.splined:
            cycles = np.asarray(frequency) * self.step_hours / 24
            gain = gain * 3 * np.sinc(cycles) ** 4 / (2 + np.cos(2 * np.pi * cycles))
        return np.maximum(gain**2, _LEAST_RESPONSE)

    def energy_kept(self, frequency: float) -> float:
        """Return the share of an oscillation's energy that the source's own estimator left.

        Its gain changes too little across the peak to bear on the width.
        """
        if self.filtered:
            return 1.0
        return math.exp(-((_RADIANS_AN_HOUR * frequency * _WIDTH_IN_GAPS * self.gap_hours) ** 2))


EXACT = Source()


def gaps_of(gap_hours: Floats, inertial: Floats) -> tuple[Booleans | None, float]:
    """Return a `Source`'s `in_long_gap` and `gap_hours`, given each sample's gap and f."""
    long = gap_hours * np.abs(inertial) > 24 * LONGEST_GAP
    others = 0.0 if long.all() else round(float(gap_hours[~long].mean(dtype=float)), 2)
    return (long if long.any() else None), others
