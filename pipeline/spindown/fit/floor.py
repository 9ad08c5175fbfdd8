"""The noise floor that `model/noise.py` defines, from the side of the spectrum opposite to f."""

import math

import numpy as np

from spindown.arrays import Floats
from spindown.fit.columns import Column, Columns
from spindown.fit.compiler import compiled
from spindown.fit.lanes import ONE
from spindown.fit.likelihood import (
    ABSENT,
    ALL_HELD,
    COLUMNS,
    MATERN_LEVEL,
    MATERN_RATE,
    OU_LEVEL,
    OU_RATE,
    SLOPE,
    Problem,
    evaluate,
    fill_matern,
)
from spindown.fit.optimiser import Effort, maximise
from spindown.fit.tables import BandTables, SegmentTables
from spindown.fit.transforms import band_periodogram, block_kernel, line_spectra
from spindown.model.bounds import BoundSettings
from spindown.model.noise import (
    LEAST_SLOPE,
    alias_of_peak,
    allowance,
    blocks_of,
    shape_of,
    tides_below,
)
from spindown.model.series import FEWEST
from spindown.units import STEP_DAYS

_EFFORT = Effort(1e-3, first_ridge=0.05)
_LIMITS = BoundSettings(matern_slope_floor=LEAST_SLOPE)
_FIRST_RATE, _FIRST_SLOPE = math.log(0.7 * STEP_DAYS), 1.5  # Of the background: ln h, and α.


def noise_floor(segment: SegmentTables, oscillation: Floats | None = None) -> float:
    """Return the floor, with Δ = 1 and the gain of `segment.source` undone; 0 if none shows.

    If the `oscillation`'s weighted variances are given, in m²/s², its alias is allowed for.
    """
    series = segment.series
    blocks = blocks_of(series)
    if blocks.centres.size < FEWEST:
        return 0.0
    opposite = np.arange(0, -blocks.centres.size * blocks.width - 1, -1)
    power = band_periodogram(series.velocity, opposite)
    if segment.source.filtered:
        power /= segment.source.response(opposite / series.days)
    power = blocks.means(power)
    if not np.count_nonzero(power):
        return 0.0
    kernel = block_kernel(segment.mask_kernel, blocks.width)
    background_kernel = block_kernel(segment.background_kernel, blocks.width)
    tables = BandTables(blocks.centres, power, background_kernel, _LIMITS)

    shape = kernel.item(0) * shape_of(series, blocks.centres / series.days)
    highest = _typical_ratio(power, shape, power.size - power.size // 3, power.size) / tables.unit
    floor = Column(shape, least=0, typical=highest / 4)
    lines = map(Column, line_spectra(kernel, blocks.centres, tides_below(series)))
    known = []
    if oscillation is not None:
        alias = alias_of_peak(series, oscillation, blocks.centres / series.days) / STEP_DAYS
        known = [Column(kernel[0] * alias / tables.unit, least=1, most=1)]
    columns = Columns([floor, *lines, *known], power.size)
    problem = tables.problem_for(tables.matern_nodes, columns=columns)
    _search_floor(problem, columns.with_bounds(tables.bounds))
    return columns.variances(problem)[0] * tables.unit * allowance(series)


@compiled
def _search_floor(problem: Problem, bounds: Floats) -> None:
    """Leave `problem`, whose first column is the floor, evaluated at its maximum."""
    bounds[1, OU_LEVEL], bounds[1, OU_RATE] = ABSENT, bounds[0, OU_RATE]
    point = np.zeros(bounds.shape[1])
    point[MATERN_RATE], point[SLOPE], point[COLUMNS] = _FIRST_RATE, _FIRST_SLOPE, 1.0
    fill_matern(problem, point)
    low = problem.n_frequencies // 8 + 2  # Up to here the background stands above any floor.
    level = _typical_ratio(problem.periodogram, problem.slopes[MATERN_LEVEL], ONE, low)
    point[MATERN_LEVEL] = math.log(level)
    maximise(problem, point, bounds, _EFFORT, math.inf)
    evaluate(problem, point, ALL_HELD, problem.vectors[0])


@compiled
def _typical_ratio(power: Floats, shape: Floats, first: int, end: int) -> float:
    """Return the middle value of a ratio over some frequencies, which no tide can move."""
    ordered = np.zeros(end - first)
    for count in range(ordered.size):  # An insertion sort, since Numba's is slow to compile.
        ratio, place = power[first + count] / shape[first + count], count
        while place and ordered[place - 1] > ratio:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = ratio
    return float(ordered[ordered.size // 2]) + 1e-20
