"""The models whose shift is integrated out, with any columns."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spindown.arrays import Floats
from spindown.fit.columns import Column, Columns, no_columns
from spindown.fit.compiler import compiled, compiled_callee
from spindown.fit.curve import curve_through, minimum, span
from spindown.fit.interval import CHI_SQUARED_95
from spindown.fit.likelihood import (
    ABSENT,
    COLUMNS,
    MATERN_LEVEL,
    OU_LEVEL,
    OU_RATE,
    OU_SHIFT,
    SUBDIVISIONS,
    Problem,
)
from spindown.fit.mixture import mixture_constant
from spindown.fit.models import ModelLikelihood, UnshiftedLikelihood
from spindown.fit.optimiser import FINE, ROUGH, maximise
from spindown.fit.products import copy_into
from spindown.fit.profile import Quadrature, nearest, trace_profile
from spindown.fit.search import COST
from spindown.fit.tables import SegmentTables, in_days
from spindown.model.table import SHIFT_SPREAD
from spindown.units import STEP_DAYS

_FIRST_RATE = math.log(STEP_DAYS / 2.0)  # A profile sets out from a timescale of 2 days.
_TWICE_OU_CONSTANT = 2 * mixture_constant(1.0)


class Task(NamedTuple):
    """What `search_shifted` is to search, and from where.

    Attributes
    ----------
    rates, needed
        The profile's ln λ, and the range of them that must be computed.
    max_shift, spread
        The greatest shift, and the standard deviation of its weight, in Fourier steps.
    maxima, rescaling
        Those of the modulated model, and what to add to their levels.
    background
        The maximum of the Matérn alone, with no column.
    background_starts
        From how many points to search for it again, with the columns. Left alone, the background
        flattens to explain any floor, so the second is the steeper one of the first of `maxima`.
    """

    rates: Floats
    needed: tuple[int, int]
    max_shift: float
    spread: float
    maxima: Floats
    rescaling: float
    background: Floats
    background_starts: int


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
        shifts, count = tables.shifts, tables.bins.size
        linear = Columns(columns, count) if columns else no_columns(count)
        problem = tables.problem_for(shifts.nodes, places=shifts.places, columns=linear)
        bounds, stored = linear.with_bounds(tables.bounds), shifts.stored
        task = Task(
            shifts.rates if whole_profile else shifts.rates[: shifts.within_bounds],
            (stored.start, stored.stop) if whole_profile else (0, 0),
            shifts.max_shift,
            SHIFT_SPREAD * tables.series.days,
            modulated.maxima,
            math.log(modulated.tables.unit / tables.unit),
            tables.background,
            2 if linear.any_fixed else min(len(linear.free), 1),
        )
        estimate, profile, without_oscillation = search_shifted(problem, bounds, task)
        costs, points, self._curve, self._least = profile
        if whole_profile:
            least = min(costs[stored].tolist())
            self.profile = least - costs[stored]
            self.oscillation_variances = np.exp(points[stored, OU_LEVEL]) / _TWICE_OU_CONSTANT
            self.without_oscillation = least - without_oscillation
        super().__init__(tables, problem, bounds, *estimate, without_oscillation - self._least)
        self.variances = linear.variances(problem) if columns else []

    def _interval(self, inflation: float) -> tuple[float, float]:
        """Span every timescale whose deviance is small enough."""
        fastest, slowest = span(self._curve, self._least + inflation * CHI_SQUARED_95 / 2)
        return in_days(fastest), in_days(slowest)


@compiled
def search_shifted(
    problem: Problem, bounds: Floats, task: Task
) -> tuple[tuple[Floats, float, bool], tuple[Floats, Floats, Floats, float], float]:
    """Trace the profile, and fit the model at its maximum. The shift's `bounds` are set here.

    Returns
    -------
    estimate
        The point, -ℓ there, and whether the search for it converged.
    profile
        The costs and points of `trace_profile`, the curve through them, and its least cost.
    without_oscillation
        -ℓ of the background and the columns alone.
    """
    starts = np.zeros((2 * len(task.maxima), bounds.shape[1]))
    _fill_starts(task.maxima, task.rescaling, starts)

    backgrounds, held = np.zeros((2, bounds.shape[1])), bounds.copy()
    copy_into(task.background, backgrounds[0, :COLUMNS])
    copy_into(starts[len(task.maxima)], backgrounds[1])
    held[1, OU_LEVEL], held[1, OU_RATE] = ABSENT, held[0, OU_RATE]
    background, without_oscillation = backgrounds[0], task.background[COST]
    for row in range(task.background_starts):
        cost = maximise(problem, backgrounds[row], held, ROUGH, math.inf)[0]
        if row == 0 or cost < without_oscillation:
            background, without_oscillation = backgrounds[row], cost
    for row in range(len(starts)):
        for i in range(COLUMNS, background.size):
            starts[row, i] = max(background[i], 0.0)

    reach = int(task.max_shift * SUBDIVISIONS)
    weighted = Quadrature(reach, task.spread * SUBDIVISIONS, background, without_oscillation)
    costs, points, (first, end) = trace_profile(
        problem, bounds, weighted, task.rates, task.needed, starts
    )
    curve = curve_through(
        task.rates[first], costs[first:end], bounds[0, OU_RATE], bounds[1, OU_RATE]
    )
    rate, least = minimum(curve)

    flat, row = Quadrature(reach, math.inf, background, math.inf), nearest(task.rates, rate)
    one_rate = np.zeros(1)
    one_rate[0] = rate
    point = trace_profile(problem, bounds, flat, one_rate, task.needed, points[row : row + 1])[1][0]
    bounds[0, OU_SHIFT], bounds[1, OU_SHIFT] = -task.max_shift, task.max_shift
    held = bounds.copy()
    held[0, OU_RATE] = held[1, OU_RATE] = rate
    cost, _, converged = maximise(problem, point, held, FINE, math.inf)
    return (point, cost, converged), (costs, points, curve, least), without_oscillation


@compiled_callee
def _fill_starts(maxima: Floats, rescaling: float, starts: Floats) -> None:
    """Set the rows to each modulated maximum at the first timescale, and then at its own."""
    for row in range(len(starts)):
        copy_into(maxima[row % len(maxima)], starts[row, :COLUMNS])
        starts[row, OU_LEVEL] += rescaling
        starts[row, MATERN_LEVEL] += rescaling
        if row < len(maxima):
            starts[row, OU_RATE] = _FIRST_RATE
