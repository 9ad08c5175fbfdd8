"""The tidal lines of the `tidal` model.

A line has the autocovariance a exp(-τ/T) exp(2πi ν τ). It is masked but not modulated, since a tide
keeps its frequency when the drifter changes latitude. Its variance a may be negative: otherwise the
lines could only take power from the inertial peak, and would shorten the timescale where there is
no tide.
"""

from typing import NamedTuple

import numpy as np

from spindown.arrays import Integers
from spindown.earth.coriolis import InertialRange
from spindown.earth.tides import TIDES
from spindown.model.band import BandSettings, upper_limit
from spindown.model.series import Series

DECORRELATION_DAYS = 12.0  # T
LEAST_SHARE = 0.02  # A negative line leaves this much of the spectrum at its nearest frequency.

# In cycles/day: a line so far above the band still reaches into it. M2 is the strongest, and stands
# over the weakest background, so its flank shows from further away. It stands for that of S2 too.
_MARGIN, _MARGIN_OF_M2 = 0.05, 0.5
_HALF_WIDTH = 0.15  # cycles/day: M2 and S2 have nearly all their variance so near M2.


class Line(NamedTuple):
    """A line's place along `tide` and `rotation` in the stores, and its signed ν in cycles/day.

    Of a `distant` line only the far flank lies in the band, which says little of its variance.
    """

    tide: int
    rotation: int
    frequency: float
    in_band: bool
    distant: bool


def lines_of(inertial: InertialRange, band: BandSettings) -> list[Line]:
    """Return the lines that are fitted to a segment."""
    top = upper_limit(inertial, band)
    senses = (inertial.sense, -inertial.sense) if band.both_sides else (inertial.sense,)
    return [
        Line(tide, rotation, sense * frequency, frequency <= top, frequency > top + _MARGIN)
        for tide, (name, frequency) in enumerate(TIDES.items())
        for rotation, sense in enumerate(senses)
        if frequency <= top + (_MARGIN_OF_M2 if name == "M2" else _MARGIN)
    ]


def bins_around(line: Line, series: Series) -> Integers:
    """Return the Fourier frequencies whose power limits a distant line's variance."""
    first, last = (round((line.frequency + way * _HALF_WIDTH) * series.days) for way in (-1, 1))
    return np.arange(first, last + 1)
