"""One model's likelihood for one segment, and the way from its variables to the ocean's units."""

import math

import numpy as np

from spindown.fit import search
from spindown.fit.closed_form import phases
from spindown.fit.likelihood import (
    MATERN_RATE,
    OU_RATE,
    SHIFT,
    SLOPE,
    STENCIL,
    SUBDIVISIONS,
    Problem,
    scales_and_outlier,
)
from spindown.fit.mixture import mixture_constant, node_spectra
from spindown.fit.profile import CHI_SQUARED_95, DevianceScale, interval_end
from spindown.fit.sandwich import Part, inflation, influence_on_damping
from spindown.fit.search import CONVERGED, COST
from spindown.fit.tables import SegmentTables
from spindown.model import table
from spindown.units import RADIANS, STEP_DAYS


class ModelLikelihood:
    """One model's likelihood, and the `maxima` that the search found on it, the highest first.

    The stationary model's modulation is a steady turning at mean f. It is taken here as an OU
    spectrum centred on mean f under the bare mask, which saves its transforms. The search for each
    other model sets out from the `simpler` one before it.
    """

    def __init__(
        self, tables: SegmentTables, model: table.Model, simpler: "ModelLikelihood | None" = None
    ) -> None:
        self.tables, self.model = tables, model
        series = tables.series
        self.steady = steady = table.MODULATION not in model.parts
        self.shifted = table.SHIFT in model.parts
        self.kernel = tables.mask_kernel if steady else tables.modulated_kernel
        self._centre = RADIANS * series.range.mean if steady else 0.0
        self.bounds = tables.bounds
        if simpler is None:
            self.problem = self._unshifted_problem()
            self.maxima = search.search_stationary(self.problem, self.bounds)
        elif not self.shifted:
            self.problem = self._unshifted_problem()
            self.maxima = search.search_modulated(
                self.problem, self.bounds, simpler.maxima, tables.wander
            )
        else:
            self.bounds = self.bounds.copy()
            self.bounds[:, SHIFT] = -tables.max_shift, tables.max_shift
            self.problem = self._shifted_problem()
            self.maxima = search.search_shifted(
                self.problem, self.bounds, simpler.maxima[0], tables.background
            )
        self._best = self.maxima[0].tolist()
        self.converged = bool(self._best[CONVERGED])
        self.at_floor = bool(self._best[OU_RATE] <= self.bounds[0, OU_RATE] + 1e-6)
        self.timescale_cap = _in_days(self.bounds[0, OU_RATE])
        self._ou_scale, self._matern_scale, self.greatest_share = scales_and_outlier(
            self.problem, self.maxima[0]
        )

    def _unshifted_problem(self) -> Problem:
        shared, series = self.tables, self.tables.series
        if self.steady and series.observed == series.size:
            return shared.problem_for(
                phases(shared.bins, series.size, self._centre), centre=self._centre
            )
        ou_nodes = node_spectra(self.kernel, shared.bins, shared.nodes, self._centre)
        return shared.problem_for(ou_nodes)

    def _shifted_problem(self) -> Problem:
        shared = self.tables
        margin = math.ceil(shared.max_shift * SUBDIVISIONS) + STENCIL // 2
        band = SUBDIVISIONS * shared.bins
        grid = np.arange(band[0] - margin, band[-1] + margin + 1)
        ou_nodes = node_spectra(self.kernel, grid, shared.nodes, subdivisions=SUBDIVISIONS)
        return shared.problem_for(ou_nodes, columns=band - grid[0])

    @property
    def gain(self) -> float:
        """How far ℓ lies above that of the background alone."""
        return float(self.tables.background[COST]) - self._best[COST]

    @property
    def log_likelihood(self) -> float:
        """The greatest ℓ, for velocities in m/s and time in days."""
        shared = self.tables
        return -self._best[COST] - shared.bins.size * math.log(shared.unit * STEP_DAYS)

    def parameters(self) -> dict[str, float]:
        """Return the highest maximum, in m/s and days."""
        best, (ou, matern) = self._best, self._parts()
        return {
            "damping_timescale": _in_days(best[OU_RATE]),
            "ou_amplitude": self._amplitude(ou),
            "matern_amplitude": self._amplitude(matern),
            "matern_damping": 1 / _in_days(best[MATERN_RATE]),
            "matern_slope": best[SLOPE],
            "frequency_shift": best[SHIFT] / self.tables.series.days,
        }

    def inflation(self) -> float:
        """Return the factor by which correlation between frequencies inflates λ's deviance."""
        shared, (ou, matern) = self.tables, self._parts()
        spread = shared.mask_transform if self.steady else shared.modulated_transform
        influence = influence_on_damping(self.problem, self.maxima[0], self.bounds)
        return inflation(influence, shared.bins, [(ou, spread), (matern, shared.mask_transform)])

    def interval(self) -> tuple[float, float]:
        """Return the 95% interval for 1/λ in days."""
        evidence = 2 * self.gain / CHI_SQUARED_95
        factor = self.inflation() if evidence >= 1 else 1.0
        if evidence < factor:  # No oscillation at all is plausible, so a faint one of any λ is.
            return 0.0, math.inf
        scale = DevianceScale(self._best[COST], self._best[OU_RATE], factor, self.shifted)
        likelihood = self.problem, self.maxima, self.bounds, scale
        return _in_days(interval_end(*likelihood, 1.0)), _in_days(interval_end(*likelihood, -1.0))

    def _parts(self) -> tuple[Part, Part]:
        best = self._best
        centre = self._centre + 2 * math.pi * best[SHIFT] / self.tables.series.size
        ou_scale = self._ou_scale / mixture_constant(1.0)
        matern_scale = self._matern_scale / mixture_constant(best[SLOPE])
        return (
            Part(ou_scale, centre, math.exp(best[OU_RATE]), 1.0),
            Part(matern_scale, 0.0, math.exp(best[MATERN_RATE]), best[SLOPE]),
        )

    def _amplitude(self, part: Part) -> float:
        return math.sqrt(self.tables.unit * part.scale * STEP_DAYS ** (1 - 2 * part.slope))


def _in_days(log_rate: float) -> float:
    """Return the timescale of a damping rate, given its logarithm in samples."""
    return STEP_DAYS * math.exp(-log_rate)
