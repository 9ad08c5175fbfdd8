"""The models whose shift is integrated out: `shifted`, and with tidal lines, `tidal`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from spindown.arrays import Floats
from spindown.earth.tides import TIDES
from spindown.fit.interval import CHI_SQUARED_95
from spindown.fit.lanes import padded
from spindown.fit.lazy import lazy
from spindown.fit.likelihood import (
    ABSENT,
    LINES,
    MATERN_LEVEL,
    OU_LEVEL,
    OU_RATE,
    SHIFT,
    STENCIL,
    SUBDIVISIONS,
    Problem,
    examine,
    fill_matern,
)
from spindown.fit.mixture import node_count
from spindown.fit.models import ModelLikelihood, UnshiftedLikelihood, in_days
from spindown.fit.nodes import node_spectra
from spindown.fit.optimiser import FINE, ROUGH, maximise
from spindown.fit.profile import Quadrature, best_shift, trace_profile
from spindown.fit.search import COST
from spindown.fit.tables import SegmentTables
from spindown.fit.transforms import band_periodogram, line_spectrum
from spindown.interpolation import spline_matrix
from spindown.model.table import PROFILE_STEPS, ROTATIONS, SHIFT_SPREAD
from spindown.model.tides import DECORRELATION_DAYS, LEAST_SHARE, Line, bins_around
from spindown.units import RADIANS, STEP_DAYS

_RATE_STEP = math.log(2) / 2  # In ln λ, between the timescales of the profile.
_FIRST_TIMESCALE = 2.0  # days
_DEEPEST = 8.0  # Further below its maximum, the profile bears on no estimate or interval.
_POINTS_PER_STEP = 16  # At which the spline through the profile is evaluated.
_GREATEST_LINE = 30.0  # ln of a line's height over the rest of the spectrum.
_ROOM_FOR_FLANK = 10.0  # The modulated fit takes a strong flank in, so its share comes out low.


class ShiftTables:
    """The OU part's node spectra on a finer grid of frequencies, so that it can be shifted.

    Attributes
    ----------
    steps, rates
        The profile's timescales are 2^(step/2) days, with these ln λ. They span both λ's bounds
        and the range that is stored.
    max_shift
        In Fourier steps.
    """

    def __init__(self, tables: SegmentTables) -> None:
        slowest, fastest = (2 * math.log2(in_days(rate)) for rate in tables.bounds[:, OU_RATE])
        first = min(PROFILE_STEPS[0], math.floor(fastest))
        self.steps = np.arange(first, max(PROFILE_STEPS[-1], math.ceil(slowest)) + 1)
        self.rates = math.log(STEP_DAYS) - _RATE_STEP * self.steps
        self.max_shift = tables.settings.bounds.max_shift * tables.series.days
        margin = math.ceil(self.max_shift * SUBDIVISIONS) + STENCIL // 2
        band = SUBDIVISIONS * tables.bins
        grid = np.arange(band[0] - margin, band[-1] + margin + 1)
        nodes = node_count(math.exp(self.rates[-1]))
        self.nodes = node_spectra(tables.modulated_kernel, grid, nodes, subdivisions=SUBDIVISIONS)
        self.columns = band - grid[0]


class ShiftedLikelihood(ModelLikelihood):
    """The profile of the timescale, and the fit at its maximum within λ's bounds.

    The shift, the other parameters and ℓ are those that maximise ℓ at that timescale, with no
    weight on the shift, which would pull it towards zero.

    Parameters
    ----------
    modulated
        Its maxima are where the searches start.
    whole_profile
        Whether to compute all of the range that is stored, or only what the estimate needs.
    """

    def __init__(
        self,
        shifts: ShiftTables,
        modulated: UnshiftedLikelihood,
        lines: Sequence[Line],
        whole_profile: bool,
    ) -> None:
        tables, self._lines = modulated.tables, lines
        spectra = _line_spectra(tables, lines)
        self._line_heights = spectra.max(axis=1)
        shapes = spectra / self._line_heights[:, None]
        problem = tables.problem_for(shifts.nodes, columns=shifts.columns, lines=shapes)
        bounds = np.empty((2, LINES + len(lines)))
        bounds[:, :LINES] = tables.bounds
        bounds[:, LINES:] = [[math.log(LEAST_SHARE)], [_GREATEST_LINE]]
        for row, line in enumerate(lines):
            if line.distant:
                bounds[:, LINES + row] = _bounds_of_flank(line, spectra[row], modulated)

        background, without_oscillation = _without_oscillation(tables, problem, bounds)
        fill_matern(problem, background)
        quadrature = Quadrature(
            int(shifts.max_shift * SUBDIVISIONS),
            SHIFT_SPREAD * tables.series.days * SUBDIVISIONS,
            problem.slopes[MATERN_LEVEL, : tables.bins.size].copy(),
            without_oscillation,
        )
        stored = (shifts.steps >= PROFILE_STEPS[0]) & (shifts.steps <= PROFILE_STEPS[-1])
        rates, needed = shifts.rates, stored & whole_profile
        rows = slice(None if whole_profile else np.searchsorted(-rates, -bounds[0, OU_RATE]) + 1)
        starts = _starts(modulated, background)
        costs, points = trace_profile(
            problem, bounds, quadrature, rates[rows], needed[rows], starts, _DEEPEST
        )
        if whole_profile:
            least = costs[stored].min()
            self._stored = least - costs[stored], float(least - without_oscillation)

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

    @lazy
    def tidal_outputs(self) -> dict[str, Any]:
        """The lines' variances in m²/s² and the profile, under the names of `Fit`."""
        problem = self.problem
        rest = problem.slopes[OU_LEVEL] + problem.slopes[MATERN_LEVEL]
        heights = np.expm1(self.point[LINES:]) * rest[problem.line_peaks] * self.tables.unit
        as_fitted = [[math.nan] * len(ROTATIONS) for _ in TIDES]
        totals: dict[int, float] = {}
        for line, variance in zip(
            self._lines, (heights / self._line_heights).tolist(), strict=True
        ):
            as_fitted[line.tide][line.rotation] = variance
            if line.in_band:
                totals[line.tide] = totals.get(line.tide, 0.0) + max(variance, 0.0)
        profile, without_oscillation = self._stored
        return {
            "tidal_variance": tuple(totals.get(tide, math.nan) for tide in range(len(TIDES))),
            "tidal_line_variance": tuple(map(tuple, as_fitted)),
            "profile_log_likelihood": tuple(profile.tolist()),
            "log_likelihood_without_oscillation": without_oscillation,
        }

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


def _line_spectra(tables: SegmentTables, lines: Sequence[Line]) -> Floats:
    """Return the expected periodogram of each line with unit variance: shape (lines, padded M)."""
    count, damping = tables.bins.size, STEP_DAYS / DECORRELATION_DAYS
    spectra = np.zeros((len(lines), padded(count)))
    for row, line in enumerate(lines):
        centre = RADIANS * line.frequency
        spectra[row, :count] = line_spectrum(tables.mask_kernel, tables.bins, centre, damping)
    return spectra


def _bounds_of_flank(line: Line, spectrum: Floats, modulated: UnshiftedLikelihood) -> Floats:
    """Keep a distant line's flank to what the power near the line could cause.

    Left free, it would serve as a tilt of the band's top, with many times any tide's variance.
    """
    tables, problem, peak = modulated.tables, modulated.problem, spectrum.argmax()
    power = band_periodogram(tables.series.velocity, bins_around(line, tables.series))
    examine(problem, modulated.point)
    rest = problem.slopes[OU_LEVEL, peak] + problem.slopes[MATERN_LEVEL, peak]
    share = power.sum() / tables.series.observed * spectrum[peak] / (rest * tables.unit)
    return np.log([max(1 - share, LEAST_SHARE), 1 + _ROOM_FOR_FLANK * share])


def _without_oscillation(
    tables: SegmentTables, problem: Problem, bounds: Floats
) -> tuple[Floats, float]:
    """Return the best point of the background and the lines alone, and -ℓ there."""
    point = np.zeros(bounds.shape[1])
    point[:LINES] = tables.background[:LINES]
    if point.size == LINES:
        return point, float(tables.background[COST])
    held = bounds.copy()
    held[1, OU_LEVEL], held[1, OU_RATE] = ABSENT, held[0, OU_RATE]
    return point, maximise(problem, point, held, ROUGH, math.inf)[0]


def _starts(modulated: UnshiftedLikelihood, background: Floats) -> Floats:
    """Return each modulated maximum at the first timescale, and then at its own."""
    maxima = modulated.maxima
    starts = np.tile(background, (2, len(maxima), 1))
    starts[:, :, :LINES] = maxima[:, :LINES]
    starts[0, :, OU_RATE] = math.log(STEP_DAYS / _FIRST_TIMESCALE)
    starts[..., LINES:] = np.maximum(starts[..., LINES:], 0)
    return starts.reshape(-1, background.size)


def _within(rates: Floats, costs: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    """Return the spline through a profile at many falling rates, which end at λ's bounds."""
    spline = spline_matrix(rates.size, _POINTS_PER_STEP) @ costs
    step = _RATE_STEP / _POINTS_PER_STEP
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
