"""One model's fit to one segment, and the way from its variables to the ocean's units."""

import math
from abc import ABC, abstractmethod
from typing import Any

from spindown.arrays import Floats
from spindown.fit import search
from spindown.fit.covariance import PartSpectrum
from spindown.fit.examination import examine
from spindown.fit.interval import CHI_SQUARED_95, DevianceScale, interval_of
from spindown.fit.lazy import lazy
from spindown.fit.likelihood import (
    MATERN_RATE,
    OU_LEVEL,
    OU_RATE,
    OU_SHIFT,
    SLOPE,
    Problem,
)
from spindown.fit.mixture import mixture_constant
from spindown.fit.nodes import node_spectra
from spindown.fit.sandwich import inflation
from spindown.fit.search import CONVERGED, COST
from spindown.fit.tables import SegmentTables, in_days
from spindown.fit.transforms import phasors
from spindown.units import RADIANS, STEP_DAYS


class ModelLikelihood(ABC):
    """A model's likelihood and its estimate.

    Parameters
    ----------
    point, cost, converged
        The estimate, -ℓ there, and whether the search for it converged.
    gain
        How far the likelihood lies above that of the model without an oscillation.
    steady
        Whether the oscillation turns at mean f. It is then taken as an OU spectrum centred on
        mean f under the bare mask, which saves the transforms of a modulation.
    """

    def __init__(
        self,
        tables: SegmentTables,
        problem: Problem,
        bounds: Floats,
        point: Floats,
        cost: float,
        converged: bool,
        gain: float,
        steady: bool = False,
    ) -> None:
        self.tables, self.problem, self.bounds, self.point = tables, problem, bounds, point
        self.cost, self.converged, self.gain, self.steady = cost, converged, gain, steady
        self.kernel = tables.mask_kernel if steady else tables.modulated_kernel
        self.log_likelihood = -cost - tables.log_unit
        self._best = best = point.tolist()
        floor = bounds.item(0, OU_RATE)
        self.at_floor, self.timescale_cap = best[OU_RATE] <= floor + 1e-6, in_days(floor)
        matern_scale, self.greatest_share = examine(problem, point, bounds)
        self.influence = problem.scores[-1, : tables.bins.size].copy()
        ou_scale = math.exp(best[OU_LEVEL] + best[OU_RATE]) / mixture_constant(1.0)
        series = tables.series
        centre = steady * RADIANS * series.range.mean + 2 * math.pi * best[OU_SHIFT] / series.size
        self.oscillation = PartSpectrum(ou_scale, centre, math.exp(best[OU_RATE]), 1.0)
        self.background = PartSpectrum(
            matern_scale / mixture_constant(best[SLOPE]),
            0.0,
            math.exp(best[MATERN_RATE]),
            best[SLOPE],
        )

    def parameters(self) -> dict[str, Any]:
        """Return the estimate, in m/s and days, under the names of `Fit`."""
        best, source = self._best, self.tables.source
        gain = math.sqrt(source.response(self.tables.series.range.mean)) if source.filtered else 1
        return {
            "damping_timescale": in_days(best[OU_RATE]),
            "ou_amplitude": self._amplitude(self.oscillation) * gain,
            "matern_amplitude": self._amplitude(self.background),
            "matern_damping": 1 / in_days(best[MATERN_RATE]),
            "matern_slope": best[SLOPE],
            "frequency_shift": best[OU_SHIFT] / self.tables.series.days,
        }

    def inflation(self) -> float:
        """Return the factor by which correlation between frequencies inflates λ's deviance."""
        tables = self.tables
        turning = tables.mask_spread if self.steady else tables.modulated_spread
        parts, spreads = (self.oscillation, self.background), (turning, tables.mask_spread)
        return inflation(self.influence, tables.bins, parts, spreads)

    @lazy
    def interval(self) -> tuple[float, float]:
        """The 95% interval for 1/λ in days."""
        evidence = 2 * self.gain / CHI_SQUARED_95
        factor = self.inflation() if evidence >= 1 else 1.0
        if evidence < factor:  # No oscillation at all is plausible, so a faint one of any λ is.
            return 0.0, math.inf
        return self._interval(factor)

    @abstractmethod
    def _interval(self, inflation: float) -> tuple[float, float]: ...

    def _amplitude(self, part: PartSpectrum) -> float:
        return math.sqrt(self.tables.unit * part.scale * STEP_DAYS ** (1 - 2 * part.slope))


class UnshiftedLikelihood(ModelLikelihood):
    """The stationary model or, given that, the modulated one, whose search starts from its maxima.

    Attributes
    ----------
    maxima
        The local maxima that the search found, the highest first.
    """

    def __init__(self, tables: SegmentTables, stationary: "UnshiftedLikelihood | None") -> None:
        series, bins, bounds = tables.series, tables.bins, tables.bounds
        if stationary is not None:
            problem = tables.problem_for(node_spectra(tables.modulated_kernel, bins, tables.nodes))
            maxima = search.search_modulated(problem, bounds, stationary.maxima, tables.wander)
        else:
            centre = RADIANS * series.range.mean
            if series.observed == series.size:
                problem = tables.problem_for(phasors(bins, series.size, centre), centre)
            else:
                ou_nodes = node_spectra(tables.mask_kernel, bins, tables.nodes, centre)
                problem = tables.problem_for(ou_nodes)
            maxima = search.search_stationary(problem, bounds)
        self.maxima: Floats = maxima
        cost, converged = float(maxima[0, COST]), bool(maxima[0, CONVERGED])
        gain = float(tables.background[COST]) - cost
        super().__init__(tables, problem, bounds, maxima[0], cost, converged, gain, not stationary)

    def _interval(self, inflation: float) -> tuple[float, float]:
        scale = DevianceScale(self.cost, inflation)
        fastest, slowest = interval_of(self.problem, self.maxima, self.bounds, scale)
        return in_days(fastest), in_days(slowest)
