"""One model's likelihood for one segment, and the way from its variables to the ocean's units."""

import math

import numpy as np

from spindown.ocean.fit import search
from spindown.ocean.fit.closed_form import phases
from spindown.ocean.fit.landscape import RADIANS, Landscape
from spindown.ocean.fit.likelihood import (
    MATERN_RATE,
    OU_RATE,
    SHIFT,
    SLOPE,
    STENCIL,
    SUBDIVISIONS,
    Problem,
    examine,
)
from spindown.ocean.fit.mixture import mixture_constant, node_spectra
from spindown.ocean.fit.profile import CHI_SQUARED_95, Yardstick, interval_end
from spindown.ocean.fit.search import CONVERGED, COST
from spindown.ocean.fit.widening import Part, influence_on_damping, widening
from spindown.ocean.model import Parameters
from spindown.ocean.track import STEP_DAYS


class Surface:
    """One model's likelihood, and the `summits` that the search found on it, the highest first.

    The stationary model's modulation is a steady turning at mean f. It is taken here as an OU
    spectrum centred on mean f under the bare mask, which saves its transforms. The search for each
    other model sets out from the `simpler` one before it.
    """

    def __init__(self, landscape: Landscape, model: str, simpler: "Surface | None" = None) -> None:
        self.landscape, self.model = landscape, model
        series, steady = landscape.series, model == "stationary"
        self.kernel = landscape.mask_kernel if steady else landscape.modulated_kernel
        self._centre = RADIANS * series.range.mean if steady else 0.0
        self.bounds = landscape.bounds
        if simpler is None:
            self.problem = self._unshifted_problem()
            self.summits = search.search_stationary(self.problem, self.bounds)
        elif model == "modulated":
            self.problem = self._unshifted_problem()
            self.summits = search.search_modulated(
                self.problem, self.bounds, simpler.summits, landscape.wander
            )
        else:
            self.bounds = self.bounds.copy()
            self.bounds[:, SHIFT] = -landscape.max_shift, landscape.max_shift
            self.problem = self._shifted_problem()
            self.summits = search.search_shifted(
                self.problem, self.bounds, simpler.summits[0], landscape.background
            )
        self._best = self.summits[0].tolist()
        self._ou_scale, self._matern_scale, self.greatest_share = examine(
            self.problem, self.summits[0]
        )

    def _unshifted_problem(self) -> Problem:
        shared, series = self.landscape, self.landscape.series
        if self.model == "stationary" and series.observed == series.size:
            return shared.pose(phases(shared.bins, series.size, self._centre), centre=self._centre)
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
        evidence = 2 * self.gain / CHI_SQUARED_95
        factor = self.widening() if evidence >= 1 else 1.0
        if evidence < factor:  # No oscillation at all is plausible, so a faint one of any λ is.
            return 0.0, math.inf
        yardstick = Yardstick(
            self._best[COST], self._best[OU_RATE], factor, self.model == "shifted"
        )
        surface = self.problem, self.summits, self.bounds, yardstick
        return _in_days(interval_end(*surface, 1.0)), _in_days(interval_end(*surface, -1.0))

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


def _in_days(log_rate: float) -> float:
    """Return the timescale of a damping rate, given its logarithm in samples."""
    return STEP_DAYS * math.exp(-log_rate)
