"""One segment's likelihood surfaces, and the way from their variables to the ocean's units."""

import math
from functools import cached_property

import numpy as np

from spindown.arrays import Complexes, Floats, Integers
from spindown.ocean.band import band_bins
from spindown.ocean.fit import search
from spindown.ocean.fit.likelihood import (
    ABSENT,
    MATERN_LEVEL,
    MATERN_RATE,
    OU_LEVEL,
    OU_RATE,
    SHIFT,
    SLOPE,
    STENCIL,
    SUBDIVISIONS,
    VARIABLES,
    Problem,
    examine,
    pose,
)
from spindown.ocean.fit.mixture import mixture_constant, node_count, node_spectra
from spindown.ocean.fit.profile import interval_end
from spindown.ocean.fit.search import CONVERGED, COST
from spindown.ocean.fit.widening import Part, Spreading, influence_on_damping, spreading, widening
from spindown.ocean.model import Limits, Parameters
from spindown.ocean.series import Series
from spindown.ocean.track import STEP_DAYS
from spindown.settings.fitting import FitSettings
from spindown.whittle.spectra import kernel, periodogram

_FEWEST = 10  # Frequencies in the band, and observed samples.
_CHI_SQUARED_95 = 3.841458820694124
_NO_COLUMNS = np.empty(0, dtype=np.int64)
_RADIANS = 2 * math.pi * STEP_DAYS  # Per sample, for one cycle per day.


def _in_days(log_rate: float) -> float:
    """Return the timescale of a damping rate, given its logarithm in samples."""
    return STEP_DAYS * math.exp(-log_rate)


class Landscape:
    """What all models share, for a series whose mean f is not negative.

    Attributes
    ----------
    periodogram, unit
        The periodogram on the band's `bins`, with Δ = 1, is `periodogram` times `unit`.
    bounds
        Each variable's lower and upper bound, shape (2, 6), with no shift allowed.
    background
        The highest summit of the Matérn alone.
    """

    def __init__(self, series: Series, settings: FitSettings) -> None:
        self.series = series
        self.bins = band_bins(series.inertial, settings.band)
        if self.bins.size < _FEWEST:
            raise ValueError(f"the band holds fewer than {_FEWEST} frequencies")
        if series.observed < _FEWEST:
            raise ValueError(f"fewer than {_FEWEST} samples were observed")
        power = periodogram(series.velocity)[self.bins]
        self.unit = float(power.sum()) / power.size
        if not 0 < self.unit < math.inf:
            raise ValueError("the velocity has no finite variance in the band")
        self.periodogram = power / self.unit
        self.bounds = _bounds(Limits.of(series.days, settings.bounds))
        self.max_shift = settings.bounds.max_shift * series.days
        self.nodes = node_count(math.exp(min(self.bounds[0, OU_RATE], self.bounds[0, MATERN_RATE])))
        if series.observed < series.size:
            self.mask_kernel = kernel(series.mask)
        else:
            self.mask_kernel = np.arange(series.size, 0, -1) / series.size
        self._matern_nodes = node_spectra(self.mask_kernel, self.bins, self.nodes)
        self._anchor = int(self.bins.searchsorted(self.bins[-1] // 4))
        alone = self.pose(self._matern_nodes)
        self.background = search.search_background(alone, self.bounds, series.size)[0]

    def pose(self, ou_nodes: Floats, columns: Integers = _NO_COLUMNS) -> Problem:
        """Return the problem of the model whose OU part has these node spectra."""
        return pose(self.periodogram, ou_nodes, self._matern_nodes, columns, self._anchor)

    @cached_property
    def modulation(self) -> Complexes:
        return self.series.modulation("modulated")

    @cached_property
    def modulated_kernel(self) -> Complexes:
        return kernel(self.modulation)

    @cached_property
    def mask_spreading(self) -> Spreading:
        return spreading(self.series.mask, 0.0, 0.0)

    @cached_property
    def modulated_spreading(self) -> Spreading:
        inertial = self.series.inertial
        return spreading(self.modulation, _RADIANS * inertial.min(), _RADIANS * inertial.max())


def _bounds(limits: Limits) -> Floats:
    bounds = [(0.0, 0.0)] * VARIABLES
    bounds[OU_LEVEL] = bounds[MATERN_LEVEL] = (ABSENT, -ABSENT)
    for variable, (least, most) in (OU_RATE, limits.damping), (MATERN_RATE, limits.matern_damping):
        bounds[variable] = (math.log(least * STEP_DAYS), math.log(most * STEP_DAYS))
    bounds[SLOPE] = limits.matern_slope
    return np.array(bounds).T.copy()


class Surface:
    """One model's likelihood, and the `summits` that the search found on it, the highest first.

    The stationary model's modulation is a steady turning at mean f. It is taken here as an OU
    spectrum centred on mean f under the bare mask, which saves its transforms.
    """

    def __init__(
        self, landscape: Landscape, model: str, unshifted: "Surface | None" = None
    ) -> None:
        self.landscape, self.model = landscape, model
        series, steady = landscape.series, model == "stationary"
        self.kernel = landscape.mask_kernel if steady else landscape.modulated_kernel
        self._centre = _RADIANS * series.inertial.sum() / series.size if steady else 0.0
        self.bounds = landscape.bounds
        if unshifted is None:
            self.problem = self._unshifted_problem()
            self.summits = search.search_unshifted(self.problem, self.bounds, series.size)
        else:
            self.bounds = self.bounds.copy()
            self.bounds[:, SHIFT] = -landscape.max_shift, landscape.max_shift
            self.problem = self._shifted_problem()
            self.summits = search.search_shifted(
                self.problem, self.bounds, unshifted.summits[0], landscape.background
            )
        self._best = self.summits[0].tolist()
        self._ou_scale, self._matern_scale, self.greatest_share = examine(
            self.problem, self.summits[0]
        )

    def _unshifted_problem(self) -> Problem:
        shared = self.landscape
        ou_nodes = node_spectra(self.kernel, shared.bins, shared.nodes, self._centre)
        return shared.pose(ou_nodes)

    def _shifted_problem(self) -> Problem:
        shared = self.landscape
        margin = math.ceil(shared.max_shift * SUBDIVISIONS) + STENCIL // 2
        band = SUBDIVISIONS * shared.bins
        grid = np.arange(band[0] - margin, band[-1] + margin + 1)
        ou_nodes = node_spectra(self.kernel, grid, shared.nodes, subdivisions=SUBDIVISIONS)
        return shared.pose(ou_nodes, columns=band - grid[0])

    @property
    def converged(self) -> bool:
        return bool(self._best[CONVERGED])

    @property
    def at_floor(self) -> bool:
        return bool(self._best[OU_RATE] <= self.bounds[0, OU_RATE] + 1e-6)

    @property
    def timescale_cap(self) -> float:
        return _in_days(self.bounds[0, OU_RATE])

    @property
    def gain(self) -> float:
        """How far ℓ lies above that of the background alone."""
        return float(self.landscape.background[COST]) - self._best[COST]

    @property
    def log_likelihood(self) -> float:
        """The greatest ℓ, for velocities in m/s and time in days."""
        shared = self.landscape
        return -self._best[COST] - shared.bins.size * math.log(shared.unit * STEP_DAYS)

    def parameters(self) -> Parameters:
        """Return the highest summit, in m/s and days."""
        best, (ou, matern) = self._best, self._parts()
        return Parameters(
            damping_timescale=_in_days(best[OU_RATE]),
            ou_amplitude=self._amplitude(ou),
            matern_amplitude=self._amplitude(matern),
            matern_damping=1 / _in_days(best[MATERN_RATE]),
            matern_slope=best[SLOPE],
            frequency_shift=best[SHIFT] / self.landscape.series.days,
        )

    def widening(self) -> float:
        """Return the factor by which correlation between frequencies inflates λ's deviance."""
        shared, (ou, matern) = self.landscape, self._parts()
        spread = shared.mask_spreading if self.model == "stationary" else shared.modulated_spreading
        influence = influence_on_damping(self.problem, self.summits[0], self.bounds)
        return widening(influence, shared.bins, [(ou, spread), (matern, shared.mask_spreading)])

    def interval(self) -> tuple[float, float]:
        """Return the 95% interval for 1/λ in days."""
        threshold = _CHI_SQUARED_95
        if 2 * self.gain >= threshold:
            threshold *= self.widening()
        if 2 * self.gain < threshold:
            return 0.0, math.inf  # No oscillation at all is plausible, and that has any λ.
        fastest = interval_end(self.problem, self.summits, self.bounds, threshold, 1.0)
        slowest = interval_end(self.problem, self.summits, self.bounds, threshold, -1.0)
        return _in_days(fastest), _in_days(slowest)

    def _parts(self) -> tuple[Part, Part]:
        best = self._best
        centre = self._centre + 2 * math.pi * best[SHIFT] / self.landscape.series.size
        ou_scale = self._ou_scale / mixture_constant(1.0)
        matern_scale = self._matern_scale / mixture_constant(best[SLOPE])
        return (
            Part(ou_scale, centre, math.exp(best[OU_RATE]), 1.0),
            Part(matern_scale, 0.0, math.exp(best[MATERN_RATE]), best[SLOPE]),
        )

    def _amplitude(self, part: Part) -> float:
        return math.sqrt(self.landscape.unit * part.scale * STEP_DAYS ** (1 - 2 * part.slope))
