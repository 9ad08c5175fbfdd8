"""One model's fit to one segment, and the way from its variables to the ocean's units."""

import math
from abc import ABC, abstractmethod
from typing import Any

from spindown.arrays import Floats
from spindown.fit import search
from spindown.fit.interval import CHI_SQUARED_95, DevianceScale, interval_end
from spindown.fit.lazy import lazy
from spindown.fit.likelihood import (
    MATERN_RATE,
    OU_LEVEL,
    OU_RATE,
    SHIFT,
    SLOPE,
    Problem,
    examine,
)
from spindown.fit.mixture import mixture_constant
from spindown.fit.nodes import node_spectra
from spindown.fit.sandwich import Part, inflation, influence_on_damping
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
        matern_scale, self.greatest_share = examine(problem, point)
        ou_scale = math.exp(best[OU_LEVEL] + best[OU_RATE]) / mixture_constant(1.0)
        series = tables.series
        centre = steady * RADIANS * series.range.mean + 2 * math.pi * best[SHIFT] / series.size
        self.oscillation = Part(ou_scale, centre, math.exp(best[OU_RATE]), 1.0)
        self.background = Part(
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
            "frequency_shift": best[SHIFT] / self.tables.series.days,
        }

    def inflation(self) -> float:
        """Return the factor by which correlation between frequencies inflates λ's deviance."""
        tables = self.tables
        turning = tables.mask_transform if self.steady else tables.modulated_transform
        parts = [(self.oscillation, turning), (self.background, tables.mask_transform)]
        influence = influence_on_damping(self.problem, self.point, self.bounds)
        return inflation(influence, tables.bins, parts)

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

    def _amplitude(self, part: Part) -> float:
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
        given = self.problem, self.maxima, self.bounds, DevianceScale(self.cost, inflation)
        return in_days(interval_end(*given, 1.0)), in_days(interval_end(*given, -1.0))
