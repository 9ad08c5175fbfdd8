"""The models whose shift is integrated out, with any columns."""

import math
from collections.abc import Sequence

import numpy as np

from spindown.arrays import Floats
from spindown.fit.columns import Column, Columns
from spindown.fit.interval import CHI_SQUARED_95
from spindown.fit.likelihood import (
    ABSENT,
    COLUMNS,
    MATERN_LEVEL,
    OU_LEVEL,
    OU_RATE,
    SHIFT,
    SUBDIVISIONS,
    Problem,
    fill_matern,
)
from spindown.fit.mixture import mixture_constant
from spindown.fit.models import ModelLikelihood, UnshiftedLikelihood
from spindown.fit.optimiser import FINE, ROUGH, maximise
from spindown.fit.profile import Quadrature, best_shift, trace_profile
from spindown.fit.search import COST
from spindown.fit.tables import RATE_STEP, SegmentTables, in_days
from spindown.interpolation import spline_matrix
from spindown.model.table import PROFILE_STEPS, SHIFT_SPREAD
from spindown.units import STEP_DAYS

_FIRST_TIMESCALE = 2.0  # days
_TWICE_OU_CONSTANT = 2 * mixture_constant(1.0)
_DEEPEST = 8.0  # Further below its maximum, the profile bears on no estimate or interval.
_POINTS_PER_STEP = 16  # At which the spline through the profile is evaluated.


class ShiftedLikelihood(ModelLikelihood):
    """The profile of the timescale, and the fit at its maximum within λ's bounds.

    The shift, the other parameters and ℓ are those that maximise ℓ at that timescale, with no
    weight on the shift, which would pull it towards zero.

    Parameters
    ----------
    modulated
        Its maxima are where the searches start. It may have other `tables`.
    whole_profile
        Whether to compute all of the range that is stored, or only what the estimate needs.

    Attributes
    ----------
    variances
        Those of the `columns`, in the tables' unit.
    profile, without_oscillation
        If the profile is whole: its stored range, and ℓ with no oscillation, less its maximum.
    oscillation_variances
        Likewise, the oscillation's variance at each of those timescales, in the tables' unit.
    """

    def __init__(
        self,
        tables: SegmentTables,
        modulated: UnshiftedLikelihood,
        columns: Sequence[Column],
        whole_profile: bool,
    ) -> None:
        shifts, linear = tables.shifts, Columns(columns, tables.bins.size)
        problem = tables.problem_for(shifts.nodes, places=shifts.places, columns=linear)
        bounds = linear.with_bounds(tables.bounds)
        maxima = modulated.maxima[:, :COLUMNS].copy()
        maxima[:, [OU_LEVEL, MATERN_LEVEL]] += math.log(modulated.tables.unit / tables.unit)

        background, without_oscillation = _without_oscillation(tables, problem, bounds, maxima[0])
        fill_matern(problem, background)
        quadrature = Quadrature(
            int(shifts.max_shift * SUBDIVISIONS),
            SHIFT_SPREAD * tables.series.days * SUBDIVISIONS,
            (problem.slopes[MATERN_LEVEL] + problem.fixed)[: problem.n_frequencies],
            without_oscillation,
        )
        stored = (shifts.steps >= PROFILE_STEPS[0]) & (shifts.steps <= PROFILE_STEPS[-1])
        rates, needed = shifts.rates, stored & whole_profile
        rows = slice(None if whole_profile else np.searchsorted(-rates, -bounds[0, OU_RATE]) + 1)
        starts = _starts(maxima, background)
        costs, points = trace_profile(
            problem, bounds, quadrature, rates[rows], needed[rows], starts, _DEEPEST
        )
        if whole_profile:
            least = costs[stored].min()
            self.profile = least - costs[stored]
            self.oscillation_variances = np.exp(points[stored, OU_LEVEL]) / _TWICE_OU_CONSTANT
            self.without_oscillation = float(least - without_oscillation)

        reached = np.flatnonzero(~np.isnan(costs))
        self._rates, self._costs = _within(rates[reached], costs[reached], bounds[:, OU_RATE])
        rate, self._least = _minimum(self._rates, self._costs)
        point = points[reached[np.abs(rates[reached] - rate).argmin()]].copy()
        best_shift(problem, bounds, quadrature, rate, point)
        problem = problem._replace(shift_is_free=True)
        bounds[:, SHIFT] = -shifts.max_shift, shifts.max_shift
        held = bounds.copy()
        held[:, OU_RATE] = rate
        cost, _, converged = maximise(problem, point, held, FINE, math.inf)
        gain = without_oscillation - self._least
        super().__init__(tables, problem, bounds, point, cost, converged, gain)
        self.variances = linear.variances(problem, point)

    def _interval(self, inflation: float) -> tuple[float, float]:
        """Span every timescale whose deviance is small enough."""
        excess = self._costs - (self._least + inflation * CHI_SQUARED_95 / 2)
        inside = np.flatnonzero(excess <= max(0.0, excess.min()))

        def end(last: int, way: int) -> float:
            if not 0 <= last + way < excess.size:
                return -way * math.inf
            pair = [last, last + way]
            return float(np.interp(0.0, excess[pair], self._rates[pair]))

        return in_days(end(inside[0], -1)), in_days(end(inside[-1], 1))


def _without_oscillation(
    tables: SegmentTables, problem: Problem, bounds: Floats, with_oscillation: Floats
) -> tuple[Floats, float]:
    """Return the best point of the background and the columns alone, and -ℓ there.

    Left alone, the background flattens to explain any floor. So with a floor, the search also
    starts from the steeper background that goes with an oscillation.
    """
    has_fixed = problem.fixed.any()
    points = np.zeros((1 + has_fixed, bounds.shape[1]))
    points[:, :COLUMNS] = [tables.background[:COLUMNS], with_oscillation][: len(points)]
    if not (has_fixed or len(problem.columns)):
        return points[0], float(tables.background[COST])
    held = bounds.copy()
    held[1, OU_LEVEL], held[1, OU_RATE] = ABSENT, held[0, OU_RATE]
    costs = [maximise(problem, point, held, ROUGH, math.inf)[0] for point in points]
    return points[costs.index(min(costs))], min(costs)


def _starts(maxima: Floats, background: Floats) -> Floats:
    """Return each modulated maximum at the first timescale, and then at its own."""
    starts = np.empty((2, len(maxima), background.size))
    starts[..., :COLUMNS], starts[..., COLUMNS:] = maxima, np.maximum(background[COLUMNS:], 0)
    starts[0, :, OU_RATE] = math.log(STEP_DAYS / _FIRST_TIMESCALE)
    return starts.reshape(-1, background.size)


def _within(rates: Floats, costs: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    """Return the spline through a profile at many falling rates, which end at λ's bounds."""
    spline = spline_matrix(rates.size, _POINTS_PER_STEP) @ costs
    step = RATE_STEP / _POINTS_PER_STEP
    last, first = (min(max((rates[0] - end) / step, 0), spline.size - 1) for end in bounds.tolist())
    places = np.arange(math.floor(first), math.ceil(last) + 1, dtype=float)
    places[0], places[-1] = first, last
    return rates[0] - step * places, np.interp(places, np.arange(spline.size), spline)


def _minimum(rates: Floats, costs: Floats) -> tuple[float, float]:
    """Return the rate and the cost at the bottom of the parabola through the three lowest."""
    best = int(costs.argmin())
    if not 0 < best < costs.size - 1:
        return float(rates[best]), float(costs[best])
    (x0, x1, x2), (y0, y1, y2) = (one[best - 1 : best + 2].tolist() for one in (rates, costs))
    before, after = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
    share = before / (before - after)
    return (x0 + x1 + share * (x2 - x0)) / 2, y1
