"""One segment's likelihood surfaces, and the translation between their variables and the ocean's."""

import math
from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from spindown.arrays import Complexes, Floats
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
    evaluate,
    fill_matern,
    pose,
)
from spindown.ocean.fit.mixture import mixture_constant, node_count, node_spectra
from spindown.ocean.model import Limits, Parameters
from spindown.ocean.series import Series
from spindown.ocean.track import STEP_DAYS
from spindown.settings.fitting import FitSettings
from spindown.whittle.spectra import kernel, periodogram

_FEWEST = 10  # Frequencies in the band, and observed samples.
_NO_COLUMNS = np.empty(0, dtype=np.int64)

Value = TypeVar("Value")


def _once_per_model(
    method: Callable[["Landscape", str], Value],
) -> Callable[["Landscape", str], Value]:
    @wraps(method)
    def remembering(self: "Landscape", model: str) -> Value:
        key = (method.__name__, model)
        if key not in self.remembered:
            self.remembered[key] = method(self, model)
        return self.remembered[key]

    return remembering


class Landscape:
    """The likelihoods of a series whose mean f is not negative. Work is done when first needed."""

    def __init__(self, series: Series, settings: FitSettings) -> None:
        self.series = series
        self.bins = band_bins(series.inertial, settings.band)
        self.remembered: dict[tuple[str, str], Any] = {}
        if self.bins.size < _FEWEST:
            raise ValueError(f"the band holds fewer than {_FEWEST} frequencies")
        if series.mask.sum() < _FEWEST:
            raise ValueError(f"fewer than {_FEWEST} samples were observed")
        power = periodogram(series.velocity)[self.bins]
        self._unit = float(power.sum()) / power.size
        if not 0 < self._unit < math.inf:
            raise ValueError("the velocity has no finite variance in the band")
        self._periodogram = power / self._unit
        self._limits = Limits.of(series.days, settings.bounds)
        self._max_shift = settings.bounds.max_shift * series.days
        least_rate = min(self._limits.damping[0], self._limits.matern_damping[0]) * STEP_DAYS
        self._nodes = node_count(least_rate)
        self._matern_nodes = node_spectra(kernel(series.mask), self.bins, self._nodes)
        self._anchor = int(np.searchsorted(self.bins, self.bins[-1] // 4))

    @_once_per_model
    def modulation(self, model: str) -> Complexes:
        return self.modulation("modulated") if model == "shifted" else self.series.modulation(model)

    @_once_per_model
    def kernel(self, model: str) -> Complexes:
        return self.kernel("modulated") if model == "shifted" else kernel(self.modulation(model))

    @_once_per_model
    def bounds(self, model: str) -> Floats:
        """Return the lower and upper bound of each variable, shape (2, 6)."""
        bounds = np.empty((2, VARIABLES))
        bounds[:, OU_LEVEL] = bounds[:, MATERN_LEVEL] = ABSENT, -ABSENT
        bounds[:, OU_RATE] = [math.log(rate * STEP_DAYS) for rate in self._limits.damping]
        bounds[:, MATERN_RATE] = [
            math.log(rate * STEP_DAYS) for rate in self._limits.matern_damping
        ]
        bounds[:, SLOPE] = self._limits.matern_slope
        bounds[:, SHIFT] = (-self._max_shift, self._max_shift) if model == "shifted" else 0
        return bounds

    @_once_per_model
    def problem(self, model: str) -> Problem:
        if model == "shifted":
            margin = math.ceil(self._max_shift * SUBDIVISIONS) + STENCIL // 2
            band = SUBDIVISIONS * self.bins
            grid = np.arange(band[0] - margin, band[-1] + margin + 1)
            ou_nodes = node_spectra(self.kernel(model), grid, self._nodes, SUBDIVISIONS)
            columns = band - grid[0]
        else:
            ou_nodes = node_spectra(self.kernel(model), self.bins, self._nodes)
            columns = _NO_COLUMNS
        return pose(self._periodogram, ou_nodes, self._matern_nodes, columns, self._anchor)

    @cached_property
    def background(self) -> Floats:
        """The best summit of the Matérn alone."""
        nodes = self._matern_nodes
        problem = pose(self._periodogram, nodes, nodes, _NO_COLUMNS, self._anchor)
        return search.search_background(problem, self.bounds("modulated"), self.series.size)[0]

    @_once_per_model
    def summits(self, model: str) -> Floats:
        """Return the maxima that the search found, the highest first."""
        problem, bounds = self.problem(model), self.bounds(model)
        if model == "shifted":
            unshifted = self.summits("modulated")[0]
            return search.search_shifted(problem, bounds, unshifted, self.background)
        return search.search_unshifted(problem, bounds, self.series.size)

    def residuals(self, model: str, point: Floats) -> tuple[Floats, Floats]:
        """Return I/S̄ on the band, and w = ∂S̄/S̄ as (variable, frequency)."""
        problem = self.problem(model)
        evaluate(problem, point, np.empty(VARIABLES), np.empty((VARIABLES, VARIABLES)))
        expected = problem.slopes[OU_LEVEL] + problem.slopes[MATERN_LEVEL]
        return problem.periodogram / expected, problem.scores.copy()

    def log_likelihood(self, cost: float) -> float:
        """Return ℓ for velocities in m/s and time in days."""
        return -float(cost) - self.bins.size * math.log(self._unit * STEP_DAYS)

    @staticmethod
    def timescale(log_rate: float) -> float:
        """Return 1/λ in days."""
        return STEP_DAYS * math.exp(-log_rate)

    def parameters(self, model: str, point: Floats) -> Parameters:
        """Return a point as parameters in m/s and days."""
        problem, slope = self.problem(model), float(point[SLOPE])
        fill_matern(problem, point)
        ou_scale = math.exp(point[OU_LEVEL] + point[OU_RATE])
        matern_scale = math.exp(point[MATERN_LEVEL]) / problem.matern_mix[0, problem.anchor]
        return Parameters(
            damping_timescale=self.timescale(point[OU_RATE]),
            ou_amplitude=self._amplitude(ou_scale, 1.0),
            matern_amplitude=self._amplitude(matern_scale, slope),
            matern_damping=1 / self.timescale(point[MATERN_RATE]),
            matern_slope=slope,
            frequency_shift=float(point[SHIFT]) / self.series.days,
        )

    def _amplitude(self, scale: float, slope: float) -> float:
        """Return the B of the Matérn that is `scale` times the bare mixture."""
        in_samples = self._unit * scale / mixture_constant(slope)
        return math.sqrt(in_samples * STEP_DAYS ** (1 - 2 * slope))
