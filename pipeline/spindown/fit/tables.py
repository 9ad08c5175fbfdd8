"""What the likelihoods of all models share, for one segment."""

import math

import numpy as np

from spindown.arrays import Complexes, Floats, Integers
from spindown.fit.kernel import kernel_of
from spindown.fit.lanes import aligned, padded
from spindown.fit.lazy import lazy
from spindown.fit.likelihood import (
    ABSENT,
    MATERN_LEVEL,
    MATERN_RATE,
    OU_LEVEL,
    OU_RATE,
    SLOPE,
    STENCIL,
    VARIABLES,
    Problem,
)
from spindown.fit.mixture import node_count
from spindown.fit.nodes import node_spectra
from spindown.fit.sandwich import ModulationTransform, transform_modulation
from spindown.fit.search import search_background
from spindown.fit.transforms import band_periodogram, modulation_of
from spindown.model.band import band_bins
from spindown.model.bounds import Range
from spindown.model.series import Series
from spindown.model.table import MODULATED
from spindown.settings.fitting import FitSettings
from spindown.units import RADIANS, STEP_DAYS

_FEWEST = 10  # Frequencies in the band, and observed samples.
_NO_COLUMNS = np.empty(0, dtype=np.int64)
_NOTHING_MIXED = np.full(VARIABLES, np.nan)


class SegmentTables:
    """The band, tables and transforms of a series whose mean f is not negative.

    Attributes
    ----------
    periodogram, unit
        The periodogram on the band's `bins`, with Δ = 1, is `periodogram` times `unit`.
    bounds
        Each variable's lower and upper bound, shape (2, 6), with no shift allowed.
    background
        The highest maximum of the Matérn alone.
    """

    def __init__(self, series: Series, settings: FitSettings) -> None:
        self.series, self.settings = series, settings
        self.bins = band_bins(series.range, settings.band)
        if self.bins.size < _FEWEST:
            raise ValueError(f"the band holds fewer than {_FEWEST} frequencies")
        if series.observed < _FEWEST:
            raise ValueError(f"fewer than {_FEWEST} samples were observed")
        power = band_periodogram(series.velocity, self.bins)
        self.unit = float(power.sum()) / power.size
        if not 0 < self.unit < math.inf:
            raise ValueError("the velocity has no finite variance in the band")
        self.periodogram = power / self.unit
        self.bounds = _bounds(MODULATED.bounds(settings.bounds, series.days))
        slowest = min(self.bounds.item(0, OU_RATE), self.bounds.item(0, MATERN_RATE))
        self.nodes = node_count(math.exp(slowest))
        if series.observed < series.size:
            self.mask_kernel = kernel_of(series.mask)
        else:
            self.mask_kernel = np.arange(series.size, 0.0, -1) / series.size
        self._matern_nodes = node_spectra(self.mask_kernel, self.bins, self.nodes)
        self._anchor = int(self.bins.searchsorted(self.bins.item(-1) // 4))
        self._no_lines = np.empty((0, padded(self.bins.size)))
        alone = self.problem_for(self._matern_nodes)
        self.background = search_background(alone, self.bounds)[0]

    def problem_for(
        self,
        ou_nodes: Floats,
        centre: float = math.nan,
        columns: Integers = _NO_COLUMNS,
        lines: Floats | None = None,
    ) -> Problem:
        """Return the problem of the model whose OU part and lines are as `Problem` describes."""
        width = padded(self.bins.size)
        lines, peaks = (self._no_lines, _NO_COLUMNS) if lines is None else (lines, lines.argmax(1))
        variables = VARIABLES + len(lines)
        rows = aligned(6 + VARIABLES + variables + 1, width)
        return Problem(
            self.periodogram,
            ou_nodes,
            self._matern_nodes,
            centre,
            self.series.size,
            columns,
            shift_is_free=False,
            anchor=self._anchor,
            lines=lines,
            line_peaks=peaks,
            line_factors=np.empty(len(lines)),
            slopes=rows[6 : 6 + VARIABLES],
            scores=rows[6 + VARIABLES :],
            ou_mix=aligned(3, ou_nodes.shape[1]) if columns.size else rows[3:6],
            matern_mix=rows[:3],
            mixed_at=_NOTHING_MIXED.copy(),
            weights=aligned(3, padded(max(self.nodes, len(ou_nodes), STENCIL))),
            vectors=np.empty((5, variables)),
            matrices=np.empty((3, variables, variables + 1)),
        )

    @property
    def wander(self) -> float:
        """The standard deviation of f_t, in Fourier steps."""
        departures = self.series.inertial - self.series.range.mean
        return math.sqrt(departures @ departures / departures.size) * self.series.days

    @lazy
    def modulation(self) -> Complexes:
        return modulation_of(RADIANS * self.series.inertial, self.series.mask)

    @lazy
    def modulated_kernel(self) -> Complexes:
        return kernel_of(self.modulation)

    @lazy
    def mask_transform(self) -> ModulationTransform:
        return transform_modulation(self.series.mask, 0.0, 0.0)

    @lazy
    def modulated_transform(self) -> ModulationTransform:
        inertial = self.series.range
        return transform_modulation(
            self.modulation, RADIANS * inertial.least, RADIANS * inertial.greatest
        )


def _bounds(ranges: dict[str, Range]) -> Floats:
    lower, upper = [0.0] * VARIABLES, [0.0] * VARIABLES
    lower[OU_LEVEL] = lower[MATERN_LEVEL] = ABSENT
    upper[OU_LEVEL] = upper[MATERN_LEVEL] = -ABSENT
    shortest, longest = ranges["damping_timescale"]
    lower[OU_RATE], upper[OU_RATE] = math.log(STEP_DAYS / longest), math.log(STEP_DAYS / shortest)
    least, most = ranges["matern_damping"]
    lower[MATERN_RATE], upper[MATERN_RATE] = math.log(least * STEP_DAYS), math.log(most * STEP_DAYS)
    lower[SLOPE], upper[SLOPE] = ranges["matern_slope"]
    return np.array([lower, upper])
