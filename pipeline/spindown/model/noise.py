"""The noise floor of the `tidal` model.

Errors of position put a floor under the spectrum. Left out of the model, it is taken for the flanks
of a broad inertial peak. Noise has no sense of rotation, so the floor is measured on the side
opposite to f, where there is no oscillation, and is then held fixed. On that side the model is

    S̄ = Matérn + tidal lines + floor,        floor ≥ 0.

Coarse positions alias the peak's upper flank onto that side too. For them the floor is measured
twice: the second time with that alias, as the first fit gives it, added to S̄.

A line may be negative, but only as far as the Matérn reaches. That leaves a high floor a little
low, which is the safer side: in the band the background can make up a lack, but not an excess.

Only the floor is kept, and it needs no fine resolution. So the periodogram and S̄ are both averaged
over blocks of neighbouring frequencies, which makes the fit as quick for a long segment as a short.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spindown.arrays import Floats, Integers
from spindown.earth.tides import TIDES
from spindown.model.series import Series
from spindown.model.table import PROFILE_TIMESCALES

LEAST_SLOPE = 1.0  # Of that Matérn. A flatter one could stand in for the floor.
_SHARE_OF_NYQUIST = 0.95  # Beyond a coarse source's Nyquist frequency lies the peak's alias.
_MOST_BLOCKS = 96
_LOWEST_REFERENCE = 0.5  # cycles/day
_HOURLY_CORNER = 1.2  # cycles/day
# Uneven fixes scatter the oscillation's own power, more on its side of the spectrum than on the
# other, so the floor is raised there. The constants were set on simulations. For kriging it is by
# `_SCATTER` where rows are `_AT_PERIODS` apart, as 6 hours are at 64°, and goes as f⁴.
# For the hourly product it is by `_SCATTER_OF_GAPS` times the share of samples in long gaps.
_SCATTER, _AT_PERIODS, _SCATTER_OF_GAPS = 0.23, 0.45, 0.9


class Blocks(NamedTuple):
    """Runs of an odd `width` of Fourier frequencies, about the indices `centres`, which ascend."""

    centres: Integers
    width: int

    def means(self, spectrum: Floats) -> Floats:
        """Average a spectrum whose first value is at zero frequency."""
        rows = spectrum[1 : 1 + self.centres.size * self.width].reshape(-1, self.width)
        return rows.sum(axis=1) / self.width


def highest_frequency(series: Series) -> float:
    """Return how far up the floor is measured, in cycles/day."""
    source = series.source
    return source.highest_frequency * (_SHARE_OF_NYQUIST if source.splined else 1)


def shape_of(series: Series, frequency: ArrayLike) -> Floats:
    """Return the floor's spectrum, before any gain of the source, over its value at f.

    Where we know the filter, errors of position give a spectrum ∝ ν² under it. NOAA's hourly
    estimator, which is told by its gaps, gives one that doubles from zero frequency. Any other is
    taken to be flat.
    """
    if not (series.source.filtered or series.source.gap_hours):
        return np.ones(np.shape(frequency))
    there, at_f = np.square(frequency), reference_frequency(series) ** 2
    if series.source.filtered:
        return np.asarray(there / at_f)
    corner = _HOURLY_CORNER**2
    return np.asarray((2 - 1 / (1 + there / corner)) / (2 - 1 / (1 + at_f / corner)))


def reference_frequency(series: Series) -> float:
    """Return where the floor's level is stated, in cycles/day: at f, but not next to zero."""
    return max(abs(series.range.mean), _LOWEST_REFERENCE)


def allowance(series: Series) -> float:
    """Return the floor on the inertial side, over that measured on the other."""
    if (long := series.source.in_long_gap) is not None:
        return 1 + _SCATTER_OF_GAPS * np.count_nonzero(long) / long.size
    periods = abs(series.range.mean) * series.source.step_hours / 24
    return 1 + series.source.splined * _SCATTER * min(periods / _AT_PERIODS, 1.1) ** 4


def alias_of_peak(series: Series, variances: Floats, frequency: Floats) -> Floats:
    """Return the spectrum, in m² s⁻² day, of the oscillation's upper flank on the other side.

    Positions that are d apart show what lies at 1/d - ν on the inertial side at ν on the other.
    `variances` are the oscillation's at each of `PROFILE_TIMESCALES`, times their weights.
    """
    true = 24 / series.source.step_hours - frequency
    damping = 1 / np.array(PROFILE_TIMESCALES)[:, np.newaxis]
    lorentzians = 2 * damping / ((2 * np.pi * (true - abs(series.range.mean))) ** 2 + damping**2)
    return variances @ lorentzians * (frequency / true) ** 2


def blocks_of(series: Series) -> Blocks:
    """Return the blocks over which the floor is measured."""
    last = int(highest_frequency(series) * series.days)
    width = 2 * math.ceil((last / _MOST_BLOCKS - 1) / 2) + 1
    return Blocks(np.arange((width + 1) // 2, last // width * width + 1, width), width)


def tides_below(series: Series) -> list[float]:
    """Return the frequencies of the tides that have a line in that fit, in cycles/day."""
    return [one for one in TIDES.values() if one < highest_frequency(series) + 0.05]
