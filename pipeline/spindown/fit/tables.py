"""What the likelihoods of all models share, for one segment."""

import math
from copy import copy
from functools import cache

import numpy as np

from spindown.arrays import Complexes, Floats, Integers
from spindown.fit.columns import Columns, no_columns
from spindown.fit.covariance import Spread, spread_of, spread_of_mask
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
    SUBDIVISIONS,
    VARIABLES,
    Problem,
)
from spindown.fit.mixture import WIDTHS, node_count
from spindown.fit.nodes import node_spectra
from spindown.fit.optimiser import scratch_for
from spindown.fit.profile import RATE_STEP
from spindown.fit.search import search_background
from spindown.fit.transforms import band_periodogram, modulation_of
from spindown.model.band import band_bins
from spindown.model.bounds import BoundSettings, Range
from spindown.model.series import FEWEST, Series
from spindown.model.source import EXACT
from spindown.model.table import MODULATED, PROFILE_STEPS
from spindown.settings.fitting import FitSettings
from spindown.units import RADIANS, STEP_DAYS
from spindown.whittle import spectra

_NO_INDICES = np.empty(0, dtype=np.int64)
_NOTHING_MIXED = np.full(VARIABLES, np.nan)


class BandTables:
    """A periodogram with Δ = 1 at some Fourier frequencies, and the background's tables there.

    Attributes
    ----------
    periodogram, unit
        The `power` at the `bins` is `periodogram`, which is padded, times `unit`.
    bounds
        Each variable's lower and upper bound, shape (2, 6), with no shift allowed.
    """

    def __init__(
        self, bins: Integers, power: Floats, background_kernel: Floats, limits: BoundSettings
    ) -> None:
        self.bins, self.background_kernel = bins, background_kernel
        self._take(power)
        self.bounds = _bounds(MODULATED.bounds(limits, background_kernel.size * STEP_DAYS))
        slowest = min(self.bounds.item(0, OU_RATE), self.bounds.item(0, MATERN_RATE))
        self.nodes = node_count(math.exp(slowest))
        self._anchor = int(bins.searchsorted(bins.item(-1) // 4))
        self._scratch: dict[int, tuple[Floats, ...]] = {}

    @lazy
    def matern_nodes(self) -> Floats:
        return node_spectra(self.background_kernel, self.bins, self.nodes)

    def _take(self, power: Floats) -> None:
        self.unit = float(power.sum()) / power.size
        if not 0 < self.unit < math.inf:
            raise ValueError("the velocity has no finite variance in the band")
        self.periodogram = np.zeros(padded(power.size))
        self.periodogram[: power.size] = power / self.unit

    def problem_for(
        self,
        ou_nodes: Floats,
        centre: float = math.nan,
        places: Integers = _NO_INDICES,
        columns: Columns | None = None,
    ) -> Problem:
        """Return the problem of the model whose OU part and columns are as `Problem` describes."""
        columns = columns or no_columns(self.bins.size)
        mixes = aligned((6, self.periodogram.size))
        return Problem(
            self.periodogram,
            self.bins.size,
            ou_nodes,
            self.matern_nodes,
            centre,
            self.background_kernel.size,
            places,
            self._anchor,
            columns.fixed,
            columns.free,
            columns.references,
            aligned((3, ou_nodes.shape[1])) if places.size else mixes[3:],
            mixes[:3],
            _NOTHING_MIXED.copy(),
            *self._scratch_for(len(columns.free)),
        )

    def _scratch_for(self, columns: int) -> tuple[Floats, ...]:
        """Return the last five arrays of a `Problem`. Problems of one size take turns with them."""
        if columns not in self._scratch:
            variables = VARIABLES + columns
            rows = aligned((VARIABLES + variables + 1, self.periodogram.size))
            weights, heights = aligned((3, WIDTHS.size)), np.empty((2, columns))
            vectors = scratch_for(variables)
            self._scratch[columns] = heights, rows[:VARIABLES], rows[VARIABLES:], weights, vectors
        return self._scratch[columns]


class SegmentTables(BandTables):
    """The band, tables and transforms of a series whose mean f is not negative.

    Attributes
    ----------
    source
        The periodogram has been divided by this one's `response`.
    """

    def __init__(self, series: Series, settings: FitSettings) -> None:
        self.series, self.settings, self.source = series, settings, EXACT
        bins = band_bins(series.range, settings.band)
        if bins.size < FEWEST:
            raise ValueError(f"the band holds fewer than {FEWEST} frequencies")
        if series.observed < FEWEST:
            raise ValueError(f"fewer than {FEWEST} samples were observed")
        self.mask_kernel = kernel = _kernel_of_mask(series.mask)
        if series.filled is not None:
            kernel = _kernel_of_mask(series.background_mask)
        super().__init__(bins, band_periodogram(series.velocity, bins), kernel, settings.bounds)

    def corrected_for_source(self) -> "SegmentTables":
        """Return the tables with long gaps missing, and the source's gain undone; or these."""
        tables, source = self, self.series.source
        if (series := self.series.without_long_gaps().with_background_filled()) is not self.series:
            tables = SegmentTables(series, self.settings)
        if source.filtered:
            power = tables.unit * tables.periodogram[: self.bins.size]
            tables = copy(tables)
            vars(tables).pop("background", None)
            tables.source = source
            tables._take(power / source.response(self.bins / series.days))
        return tables

    @lazy
    def log_unit(self) -> float:
        """What ℓ loses between `periodogram` and the samples' own, in m² s⁻² day."""
        lost = self.bins.size * math.log(self.unit * STEP_DAYS)
        if self.source.filtered:
            lost += float(np.log(self.source.response(self.bins / self.series.days)).sum())
        return lost

    @lazy
    def background(self) -> Floats:
        """The highest maximum of the Matérn alone."""
        return search_background(self.problem_for(self.matern_nodes), self.bounds)[0]

    @lazy
    def shifts(self) -> "ShiftTables":
        return ShiftTables(self)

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
        return spectra.kernel(self.modulation)

    @lazy
    def mask_spread(self) -> Spread:
        return spread_of_mask(self.series.background_mask)

    @lazy
    def modulated_spread(self) -> Spread:
        inertial = self.series.range
        return spread_of(self.modulation, RADIANS * inertial.least, RADIANS * inertial.greatest)


class ShiftTables:
    """The OU part's node spectra on a finer grid of frequencies, so that it can be shifted.

    Attributes
    ----------
    rates, stored
        The ln λ of the profile, which fall, and the slice of them that is stored. They span λ's
        bounds too.
    within_bounds
        How many rates it takes to reach λ's floor.
    nodes, places
        As `Problem` has them.
    max_shift
        In Fourier steps.
    """

    def __init__(self, tables: SegmentTables) -> None:
        bounds = tables.bounds[:, OU_RATE].tolist()
        slowest, fastest = (2 * math.log2(in_days(rate)) for rate in bounds)
        first = min(PROFILE_STEPS[0], math.floor(fastest))
        self.rates = _rates(first, max(PROFILE_STEPS[-1], math.ceil(slowest)))
        self.within_bounds = math.ceil(slowest) - first + 1
        self.stored = slice(PROFILE_STEPS.start - first, PROFILE_STEPS.stop - first)
        self.max_shift = tables.settings.bounds.max_shift * tables.series.days
        margin = math.ceil(self.max_shift * SUBDIVISIONS) + STENCIL // 2
        band = SUBDIVISIONS * tables.bins
        grid = np.arange(band.item(0) - margin, band.item(-1) + margin + 1)
        nodes = node_count(math.exp(self.rates[-1]))
        self.nodes = node_spectra(tables.modulated_kernel, grid, nodes, subdivisions=SUBDIVISIONS)
        self.places = band - grid.item(0)


@cache
def _rates(first: int, last: int) -> Floats:
    return math.log(STEP_DAYS) - RATE_STEP * np.arange(first, last + 1)


def _kernel_of_mask(mask: Floats) -> Floats:
    if np.count_nonzero(mask) < mask.size:
        return spectra.kernel(mask)
    return np.arange(mask.size, 0.0, -1) / mask.size


def in_days(log_rate: float) -> float:
    """Return the timescale of a damping rate, given its logarithm in samples."""
    return STEP_DAYS * math.exp(-log_rate)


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
