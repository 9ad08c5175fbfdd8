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
from spindown.model.table import SOURCE_EFFECTS, TIDAL_LINES, DrifterModel

DECORRELATION_DAYS = 12.0  # T
LEAST_SHARE = 0.02  # A negative line leaves this much of the spectrum at its nearest frequency.

# In cycles/day: a line so far above the band still reaches into it. M2 is the strongest, and stands
# over the weakest background, so its flank shows from further away. It stands for that of S2 too.
_MARGIN, _MARGIN_OF_M2 = 0.05, 0.5
_HALF_WIDTH = 0.15  # cycles/day: M2 and S2 have nearly all their variance so near M2.


class Line(NamedTuple):
    """A line's place along `tide` and `rotation` in the stores, and its signed ν in cycles/day.

    Unless it is `in_band`, only its flank is fitted, which says little of its variance. An
    `aliased` line turns the opposite way in the ocean, and is seen at `frequency` in the samples.
    """

    tide: int
    rotation: int
    frequency: float
    in_band: bool
    aliased: bool = False


def lines_of(inertial: InertialRange, band: BandSettings) -> list[Line]:
    """Return the lines that are fitted to a segment."""
    top = upper_limit(inertial, band)
    senses = (inertial.sense, -inertial.sense) if band.both_sides else (inertial.sense,)
    return [
        Line(tide, rotation, sense * frequency, frequency <= top)
        for tide, (name, frequency) in enumerate(TIDES.items())
        for rotation, sense in enumerate(senses)
        if frequency <= top + (_MARGIN_OF_M2 if name == "M2" else _MARGIN)
    ]


def lines_of_model(model: DrifterModel, series: Series, band: BandSettings) -> list[Line]:
    """Return a model's lines, with that of the opposite M2 if a coarse source aliases it.

    Tides turn both ways over shelves. Positions every 6 hours show the M2 that turns against the
    oscillation at 2.07 cycles/day on the inertial side, which is in the band poleward of 55°.
    """
    if TIDAL_LINES not in model.parts:
        return []
    lines, top = lines_of(series.range, band), upper_limit(series.range, band)
    if SOURCE_EFFECTS in model.parts and series.source.splined and not band.both_sides:
        alias = 24 / series.source.step_hours - TIDES["M2"]
        if TIDES["M2"] < alias <= top + _MARGIN:
            tide = list(TIDES).index("M2")
            lines.append(Line(tide, 1, series.range.sense * alias, alias <= top, aliased=True))
    return lines


def bins_around(line: Line, series: Series) -> Integers:
    """Return the Fourier frequencies whose power limits the variance of a line above the band."""
    first, last = (round((line.frequency + way * _HALF_WIDTH) * series.days) for way in (-1, 1))
    return np.arange(first, last + 1)
