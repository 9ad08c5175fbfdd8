"""What the making of a drifter's record did to its samples. The `tidal` model allows for it.

Where real fixes are far apart, the source's interpolation smooths the oscillation at some times and
not at others, which scatters its power. Those samples count as missing.

Positions that are more than 2 hours apart are joined by a cubic spline, and differenced. That
weakens high frequencies, so the expected periodogram is multiplied by the squared gain.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spindown.arrays import Booleans, Floats
from spindown.units import STEP_DAYS

LONGEST_GAP = 0.28  # In inertial periods.
LONGEST_FINE_STEP = 2.05  # hours
_LEAST_RESPONSE = 1e-4


@dataclass(frozen=True)
class Source:
    """How a segment was observed.

    Attributes
    ----------
    step_hours
        The typical time between the source's rows.
    differenced, smoothed
        Whether the velocity is the centred difference of positions, or the slope of a smooth curve
        through raw fixes. If neither, it is the source's own.
    in_long_gap
        Which samples lie between real fixes that are over `LONGEST_GAP` apart; None if none does.
    """

    step_hours: float = 2.0
    differenced: bool = False
    smoothed: bool = False
    in_long_gap: Booleans | None = None

    @property
    def splined(self) -> bool:
        """Whether the positions that were differenced come from a spline through coarser rows."""
        return self.differenced and self.step_hours > LONGEST_FINE_STEP

    @property
    def highest_frequency(self) -> float:
        """The top of what the samples show faithfully, in cycles/day."""
        return min(3.0, 12 / self.step_hours)

    def response(self, frequency: ArrayLike) -> Floats:
        """Return the squared gain of the velocity at frequencies in cycles/day."""
        if not self.splined:
            return np.ones(np.shape(frequency))
        cycles = np.asarray(frequency) * self.step_hours / 24
        spline = 3 * np.sinc(cycles) ** 4 / (2 + np.cos(2 * np.pi * cycles))
        gain = spline * np.sinc(2 * STEP_DAYS * np.asarray(frequency))
        return np.maximum(gain**2, _LEAST_RESPONSE)


EXACT = Source()


def in_long_gap(gap_hours: Floats, inertial: Floats) -> Booleans | None:
    """Mark the samples whose gap is too long for their f, in cycles/day; None if there is none."""
    marked = gap_hours * np.abs(inertial) > 24 * LONGEST_GAP
    return marked if marked.any() else None
