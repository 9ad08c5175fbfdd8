"""Factors on the damping timescale: pooling, with a μ that is linear in covariates.

In each cell μ_i = β·u_i, with one spread s. The search starts from the cell's pooled estimate. At
each s in turn Newton's method finds β, and a parabola through the best three gives the maximum. The
terms of the likelihood, the bias and the allowance for shared weather are those of `pooling`.
"""

from dataclasses import dataclass
from enum import IntFlag
from itertools import pairwise, starmap
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from spindown.arrays import Booleans, Floats
from spindown.atlas.places import Places
from spindown.atlas.pooling import POOLED, CellFlag, described_flags, pool, vertex
from spindown.atlas.profiles import MEAN_STEP, MEANS, SPREADS, Profiles, terms
from spindown.atlas.weather import Weather, scatter_of_sums
from spindown.stores.variables import described


class TermFlag(IntFlag):
    """Warnings on a factor."""

    NO_OSCILLATION = 1
    CONFOUNDED = 2
    UNBOUNDED = 4


BY_TERM = {
    "ratio": described("factor on the damping timescale"),
    "ratio_lower": described("lower end of its 95% interval"),
    "ratio_upper": described("upper end of its 95% interval"),
    "flags": described_flags("warnings on the factor", TermFlag),
}
BY_CELL = {
    "spread": described("standard deviation of ln(damping timescale) that the terms leave"),
    **{name: POOLED[name] for name in ("n_segments", "n_drifters", "n_independent")},
}

_CONFOUNDED = 0.02  # The other terms leave less than this share of a term's variance ...
_ALIASED = 1e-8  # ... or none of it.
_RIDGE = 1e-3  # Keeps β finite where the likelihood is flat. Covariates have unit variance here.
_LEAST_CURVATURE = 0.01  # What a segment is given where its own term is not concave.
_LONGEST_STEP = 1.0  # In any segment's μ.
_TOLERANCE = 1e-4  # Of the log-likelihood that a step promises.
_MOST_STEPS = 60
_UNBOUNDED = 0.5  # Beyond this share of a term's weight on flat likelihood, it has no interval.
_AT_ONCE = 8192  # Segments.


def regress(segments: xr.Dataset, cells: Places, covariates: Floats) -> dict[str, NDArray[Any]]:
    """Return each of `BY_TERM`, with the shape (cell, term), and each of `BY_CELL`.

    `covariates` has the shape (segment, term), and is finite for the members of `cells`. A term
    that is constant in a cell, or that follows from the others there, has NaN.
    """
    cells = cells.where(segments["pooled"].values.astype(bool))
    pooled = pool(segments, cells)
    shape = (cells.n_cells, covariates.shape[1])
    absent = pooled["flags"] & CellFlag.NO_OSCILLATION > 0
    found = {name: np.full(shape, np.nan) for name in BY_TERM}
    found |= {name: pooled[name] for name in BY_CELL}
    found["flags"] = np.zeros(shape, np.int32)
    found["flags"][absent] = TermFlag.NO_OSCILLATION
    if (fitted := np.isfinite(pooled["damping_timescale"])).any():
        regression = _Regression(segments, cells.only(fitted), covariates)
        start = (pooled[name][fitted] for name in ("damping_timescale", "n_independent"))
        for name, values in regression.estimates(*start).items():
            found[name][fitted] = values
    return found


@dataclass(frozen=True)
class _Point:
    """Each cell's β and log-likelihood there, and each member's slope and curvature in μ."""

    beta: Floats
    height: Floats
    score: Floats
    curvature: Floats


class _Regression:
    """Cells that all have an oscillation. The first column of the design is the constant."""

    def __init__(self, segments: xr.Dataset, cells: Places, covariates: Floats) -> None:
        order = np.argsort(cells.cell, kind="stable")
        self._cells = cells = Places(cells.row[order], cells.cell[order], cells.sizes)
        self._parts = list(starmap(slice, pairwise([0, *np.cumsum(cells.count())])))
        self._segments, self._profiles = segments, Profiles(segments)
        batches = np.array_split(cells.row, -(-cells.row.size // _AT_ONCE))
        self._likelihoods = [self._profiles.likelihoods(rows) for rows in batches]

        self._design = np.ones((cells.row.size, 1 + covariates.shape[1]))
        self._scale = np.ones((cells.n_cells, covariates.shape[1]))
        for cell, part in enumerate(self._parts):
            values = covariates[cells.row[part]]
            values = values - values[0]  # So that a constant becomes exactly zero.
            self._scale[cell] = np.where(values.any(axis=0), values.std(axis=0), 1)
            self._design[part, 1:] = (values - values.mean(axis=0)) / self._scale[cell]

    def estimates(self, timescale: Floats, n_independent: Floats) -> dict[str, NDArray[Any]]:
        cells, profiles = self._cells, self._profiles
        beta, spread, point = self._maximum(np.log(timescale))
        weight = profiles.weight(cells.row, spread[cells.cell])
        mean, spreads = self._along(beta), spread[cells.cell]
        bias = profiles.bias(cells.row, mean, spreads)
        beta -= self._solve(self._products(weight), self._sums(weight * bias))

        margin, unbounded = self._margins(point, n_independent)
        # The bias falls as μ rises, so taking it out stretches the errors too.
        fall = (bias - profiles.bias(cells.row, mean + MEAN_STEP, spreads)) / MEAN_STEP
        margin *= 1 + cells.mean(fall, weight)[:, None]
        own_share = self._own_shares()
        slope = np.where(own_share < _ALIASED, np.nan, beta[:, 1:])
        with np.errstate(over="ignore"):
            ratio, lower, upper = (np.exp((slope + k * margin) / self._scale) for k in (0, -1, 1))
        unbounded &= ~np.isnan(slope)
        return {
            "ratio": ratio,
            "ratio_lower": np.where(unbounded, 0, lower),
            "ratio_upper": np.where(unbounded, np.inf, upper),
            "flags": TermFlag.CONFOUNDED.value * (own_share < _CONFOUNDED)
            + TermFlag.UNBOUNDED.value * unbounded,
            "spread": spread,
        }

    def _maximum(self, mean: Floats) -> tuple[Floats, Floats, _Point]:
        """Return each cell's best β and s, and the point at the nearest of `SPREADS`."""
        beta = np.zeros((mean.size, self._design.shape[1]))
        beta[:, 0] = mean
        points: list[_Point] = []
        for level in range(SPREADS.size):
            table = np.concatenate([terms(some, level) for some in self._likelihoods])
            points.append(self._newton(table, points[-1].beta if points else beta))
            heights = np.column_stack([one.height for one in points])
            if level > 0 and (heights.argmax(axis=1) < level).all():
                break
        best, cell, member = heights.argmax(axis=1), np.arange(mean.size), self._cells.cell
        offset = vertex(heights, best)
        betas = np.stack([one.beta for one in points])
        toward = betas[best + np.sign(offset).astype(int), cell] - betas[best, cell]
        nearest = _Point(
            betas[best, cell],
            heights[cell, best],
            np.choose(best[member], [one.score for one in points]),
            np.choose(best[member], [one.curvature for one in points]),
        )
        beta = nearest.beta + np.abs(offset)[:, None] * toward
        return beta, SPREADS[1] * (best + offset), nearest

    def _newton(self, table: NDArray[np.float32], beta: Floats) -> _Point:
        """Maximise over β. A cell whose step fails tries half of it next, and one at rest stays."""
        point, length = self._evaluate(table, beta), np.ones(len(beta))
        starts = [part.start for part in self._parts]
        for _ in range(_MOST_STEPS):
            gradient = self._sums(point.score) - _RIDGE * (point.beta - beta)
            step = self._solve(self._products(point.curvature.clip(_LEAST_CURVATURE)), gradient)
            reach = np.maximum.reduceat(np.abs(self._along(step)), starts)
            step *= (length * _LONGEST_STEP / np.maximum(reach, _LONGEST_STEP))[:, None]
            moving = (step * gradient).sum(axis=1) > _TOLERANCE
            if not moving.any():
                break
            trial = self._evaluate(table, point.beta + step)
            better = moving & (trial.height > point.height)
            length = np.where(better, 1, length / 2)
            taken = better[self._cells.cell]
            point = _Point(
                np.where(better[:, None], trial.beta, point.beta),
                np.where(better, trial.height, point.height),
                np.where(taken, trial.score, point.score),
                np.where(taken, trial.curvature, point.curvature),
            )
        return point

    def _evaluate(self, table: NDArray[np.float32], beta: Floats) -> _Point:
        """Read each member's term at its own μ, from a cubic through the four nearest points."""
        place = (self._along(beta) - MEANS[0]) / MEAN_STEP
        left = np.floor(place).astype(int)
        t, member = place - left, np.arange(place.size)
        a, b, c, d = (
            table[member, (left + k).clip(0, MEANS.size - 1)].astype(float) for k in range(-1, 3)
        )
        # Catmull and Rom's cubic, whose slope is continuous.
        first, second, third = (c - a) / 2, a - 2.5 * b + 2 * c - d / 2, (d - a) / 2 + 1.5 * (b - c)
        value = b + t * (first + t * (second + t * third))
        score = (first + t * (2 * second + 3 * t * third)) / MEAN_STEP
        curvature = ((1 - t) * (2 * b - a - c) + t * (2 * c - b - d)) / MEAN_STEP**2
        return _Point(beta, self._cells.total(value), score, curvature)

    def _margins(self, point: _Point, n_independent: Floats) -> tuple[Floats, Booleans]:
        """Return the half-width of each term's interval, and where the data do not bound it."""
        cells = self._cells
        information = self._products(point.curvature)
        saddle = np.linalg.eigvalsh(information)[:, 0] < _RIDGE / 2
        information[saddle] = self._products(point.curvature.clip(0))[saddle]
        covariance = np.linalg.inv(information)
        # A member's score moves β by its influence times the score.
        influence = np.hstack(
            [covariance[k, 1:] @ self._design[part].T for k, part in enumerate(self._parts)]
        )
        independent = np.diagonal(covariance, axis1=1, axis2=2).T[1:]
        squares = np.array([cells.total(one**2) for one in influence]).clip(np.finfo(float).tiny)
        sizes = influence / np.sqrt(squares)[:, cells.cell] * np.sqrt(independent)[:, cells.cell]
        scatter = scatter_of_sums(Weather(self._segments), cells, influence * point.score, sizes)
        # Each slope that is fitted takes one independent segment's share of the scores' scatter.
        left = np.maximum(1 - len(influence) / n_independent, 1 / 2)
        margin = scatter.quantile * np.sqrt(np.maximum(scatter.variance / left, independent))

        mean = self._along(point.beta)
        beyond = (mean <= MEANS[1]) | (mean >= MEANS[-2])
        share = np.array([cells.total(beyond * one**2) for one in influence]) / squares
        return margin.T, share.T > _UNBOUNDED

    def _own_shares(self) -> Floats:
        """Return the share of each term's variance that the others do not explain."""
        design, count = self._design[:, 1:], self._cells.count()
        correlation = np.stack([design[part].T @ design[part] for part in self._parts])
        correlation = correlation / count[:, None, None] + _ALIASED / 1e3 * np.eye(design.shape[1])
        return 1 / np.diagonal(np.linalg.inv(correlation), axis1=1, axis2=2)

    def _along(self, beta: Floats) -> Floats:
        """Return β·u for each member."""
        return np.einsum("ij,ij->i", self._design, beta[self._cells.cell])

    def _sums(self, values: Floats) -> Floats:
        """Return Σ values·u for each cell."""
        return np.stack([values[part] @ self._design[part] for part in self._parts])

    def _products(self, weight: Floats) -> Floats:
        """Return Σ weight·u uᵀ for each cell, with the ridge."""
        design, weighted = self._design, self._design * weight[:, None]
        products = np.stack([design[part].T @ weighted[part] for part in self._parts])
        return products + _RIDGE * np.eye(design.shape[1])

    @staticmethod
    def _solve(matrices: Floats, vectors: Floats) -> Floats:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0].astype(float)
