"""The noise floor that `model/noise.py` defines, from the side of the spectrum opposite to f."""

import math

import numpy as np

from spindown.arrays import Floats
from spindown.fit.columns import Column, Columns
from spindown.fit.likelihood import (
    ABSENT,
    COLUMNS,
    MATERN_LEVEL,
    MATERN_RATE,
    OU_LEVEL,
    OU_RATE,
    SLOPE,
    examine,
    fill_matern,
)
from spindown.fit.optimiser import Effort, maximise
from spindown.fit.tables import BandTables, SegmentTables
from spindown.fit.transforms import line_spectra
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
from spindown.whittle.spectra import periodogram

_EFFORT = Effort(1e-3, first_damping=0.05)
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
    power = periodogram(series.velocity.conj())[: blocks.centres[-1] + blocks.width]
    power = blocks.means(power / segment.source.response(np.arange(power.size) / series.days))
    if not power.any():
        return 0.0
    # The mean of S̄ over a block is S̄ at its centre, under a kernel times Dirichlet's.
    angles = np.pi * np.arange(1, series.size) / series.size
    dirichlet = np.append(1, np.sin(blocks.width * angles) / (blocks.width * np.sin(angles)))
    kernel = dirichlet * segment.mask_kernel
    tables = BandTables(blocks.centres, power, dirichlet * segment.background_kernel, _LIMITS)

    shape = kernel[0] * shape_of(series, blocks.centres / series.days)
    top = slice(-(power.size // 3), None)
    highest = _typical(power[top] / shape[top]) / tables.unit
    floor = Column(shape, least=0, typical=highest / 4)
    lines = map(Column, line_spectra(kernel, blocks.centres, tides_below(series)))
    known = []
    if oscillation is not None:
        alias = alias_of_peak(series, oscillation, blocks.centres / series.days) / STEP_DAYS
        known = [Column(kernel[0] * alias / tables.unit, least=1, most=1)]
    columns = Columns([floor, *lines, *known], power.size)
    problem = tables.problem_for(tables.matern_nodes, columns=columns)
    bounds = columns.with_bounds(tables.bounds)
    bounds[1, OU_LEVEL], bounds[1, OU_RATE] = ABSENT, bounds[0, OU_RATE]

    point = np.zeros(bounds.shape[1])
    point[MATERN_RATE], point[SLOPE], point[COLUMNS] = _FIRST_RATE, _FIRST_SLOPE, 1.0
    fill_matern(problem, point)
    low = slice(1, power.size // 8 + 2)  # Where the background stands above any floor.
    point[MATERN_LEVEL] = math.log(
        _typical(tables.periodogram[low] / problem.slopes[MATERN_LEVEL, low])
    )
    maximise(problem, point, bounds, _EFFORT, math.inf)
    examine(problem, point)
    return columns.variances(problem, point)[0] * tables.unit * allowance(series)


def _typical(values: Floats) -> float:
    """Return the middle value, which no tide can move. `np.median` takes ten times as long."""
    return float(np.sort(values)[values.size // 2]) + 1e-20
