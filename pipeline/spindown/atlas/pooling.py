"""One damping timescale for many segments, from their profile likelihoods.

Within a cell, x = ln(1/λ) is taken to be N(μ, s²). With p_i the profile of segment i, μ and s
maximise

    Σ_i ln ∫ exp(p_i(x)) N(x; μ, s²) dx.

Beyond its stored range a profile is continued at its last value. The terms of the sum are
tabulated on a grid of μ and s, so that all cells are summed at once, and splines find each maximum.
"""

import json
from collections.abc import Iterator
from enum import IntFlag
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import stdtrit

from spindown.arrays import Floats, Integers
from spindown.atlas.medians import CONFIDENCE, Visits
from spindown.earth.tides import TIDES
from spindown.interpolation import spline_matrix
from spindown.model.table import PROFILE_TIMESCALES
from spindown.stores.variables import described


class CellFlag(IntFlag):
    """Warnings on a pooled estimate. The bit values are part of the stores' format."""

    NO_OSCILLATION = 1
    LOWER_LIMIT = 2
    UPPER_LIMIT = 4
    TIDE_AT_F = 8


POOLED = {
    "damping_timescale": described("pooled damping timescale of the tidal model", "day"),
    "damping_timescale_lower": described("lower end of its 95% interval; 0 if open", "day"),
    "damping_timescale_upper": described("upper end of its 95% interval; inf if open", "day"),
    "spread": described("standard deviation of ln(damping timescale) between segments"),
    "n_segments": described("number of segments pooled"),
    "n_drifters": described("number of drifters pooled"),
    "flags": described(
        "warnings on the pooled estimate",
        flag_masks=[int(flag) for flag in CellFlag],
        flag_meanings=" ".join(name.lower() for name in CellFlag.__members__),
    ),
}
TIDAL_REACH = 0.05  # cycles/day: so near f, a tide and the oscillation cannot be told apart.
# The rms bias of μ in simulated cells, which more segments do not lessen. Intervals include it.
SYSTEMATIC_ERROR = 0.07

_SHORTEST, _LONGEST = np.log([PROFILE_TIMESCALES[0], PROFILE_TIMESCALES[-1]])
_X = np.linspace(_SHORTEST, _LONGEST, 65)
_MEANS = _X[::2]
_SPREADS = np.linspace(0, 1.5, 11)
_FINER_MEANS, _FINER_SPREADS = 32, 6  # Points of the splines in each step of the grid.
_DEEPEST = -30.0  # No segment counts against a timescale by more than this.
_CHI_SQUARED_95 = 3.8415
_AT_ONCE = 4096  # Segments, or cells.

# With no oscillation, a segment's term lies above ℓ of the background by this much on average,
# and with this standard deviation, in simulated series. Overlap inflates the variance of a sum.
_CHANCE_GAIN, _CHANCE_SCATTER, _OVERLAP = 0.45, 0.75, 1.5
_SIGNIFICANCE = 2.5  # Standard deviations.


def pool(
    segments: xr.Dataset,
    row: Integers,
    cell: Integers,
    n_cells: int,
    min_segments: int = 1,
    min_drifters: int = 1,
) -> dict[str, NDArray[Any]]:
    """Return each of `POOLED` for every cell. The segment `row[i]` lies in `cell[i]`.

    Segments that are not marked `pooled` are left out. A cell with too few of the others, or with
    no oscillation, has NaN for its estimates.
    """
    taken = segments["pooled"].values.astype(bool)[row]
    row, cell = row[taken], cell[taken]
    drifter = pd.factorize(segments["id"].values)[0]
    n_segments = np.bincount(cell, minlength=n_cells)
    n_drifters = np.bincount(Visits.find(cell, drifter[row]).cell, minlength=n_cells)
    enough = (n_segments >= min_segments) & (n_drifters >= min_drifters)
    found: dict[str, NDArray[Any]] = {name: np.full(n_cells, np.nan, np.float32) for name in POOLED}
    found["flags"] = np.zeros(n_cells, np.int32)
    if enough.any():
        kept = np.flatnonzero(enough[cell])
        kept = kept[np.argsort(row[kept], kind="stable")]
        renumbered = (np.cumsum(enough) - 1)[cell[kept]]
        for name, values in _Cells(segments, drifter, row[kept], renumbered).estimates().items():
            found[name][enough] = values
    return found | {"n_segments": n_segments.astype("i4"), "n_drifters": n_drifters.astype("i4")}


def pool_all(segments: xr.Dataset) -> dict[str, Any]:
    """Return each of `POOLED` for all of `segments` together."""
    row = np.arange(segments.sizes["segment"])
    return {name: values.item() for name, values in pool(segments, row, 0 * row, 1).items()}


class _Cells:
    """Cells that all have members. `row` ascends."""

    def __init__(
        self, segments: xr.Dataset, drifter: Integers, row: Integers, cell: Integers
    ) -> None:
        self._segments, self._row, self._cell = segments, row, cell
        self._profiles = segments["profile_log_likelihood"].transpose("segment", ...).values
        self._visits = Visits.find(cell, drifter[row])
        self._count = np.bincount(cell)

    def estimates(self) -> dict[str, NDArray[Any]]:
        curves, spreads = self._profiles_of_mean()
        cells = np.arange(len(curves))
        node = curves.argmax(axis=1).clip(1, _MEANS.size - 2)
        level = np.rint(spreads[cells, node] / _SPREADS[1]).astype(int)
        inflation = self._inflation(node, level)
        freedom = self._count**2 / np.bincount(self._visits.cell, self._visits.size**2) - 1
        t = stdtrit(np.maximum(freedom, 1), (1 + CONFIDENCE) / 2)
        mean, height, lower, upper = _maxima_and_intervals(curves, inflation * t**2 / 2)
        systematic = np.sqrt(_CHI_SQUARED_95) * SYSTEMATIC_ERROR
        lower = mean - np.hypot(mean - lower, systematic)
        upper = mean + np.hypot(upper - mean, systematic)
        place = (mean - _MEANS[0]) / (_MEANS[1] - _MEANS[0])
        left = np.minimum(place.astype(int), _MEANS.size - 2)
        before, after = spreads[cells, left], spreads[cells, left + 1]

        absent = self._shows_no_oscillation(height, np.exp(mean))
        # A limit is what the data leave open, not what a small number of drifters does.
        open_end = height - inflation * _CHI_SQUARED_95 / 2 < curves[:, [0, -1]].T
        f = np.abs(self._segments["inertial_frequency"].values)
        at_tide = np.abs(f[:, None] - list(TIDES.values())).min(axis=1) <= TIDAL_REACH
        flags = (
            CellFlag.NO_OSCILLATION.value * absent
            + CellFlag.LOWER_LIMIT.value * (open_end[1] & ~absent)
            + CellFlag.UPPER_LIMIT.value * (open_end[0] & ~absent)
            + CellFlag.TIDE_AT_F.value * (self._mean(at_tide) >= 0.5)
        )
        several = np.bincount(self._visits.cell) > 1
        values = {
            "damping_timescale": np.exp(mean),
            "damping_timescale_lower": np.where(several, np.exp(lower), np.nan),
            "damping_timescale_upper": np.where(several, np.exp(upper), np.nan),
            "spread": before + (place - left) * (after - before),
        }
        return {name: np.where(absent, np.nan, one) for name, one in values.items()} | {
            "flags": flags
        }

    def _terms(self) -> Iterator[tuple[slice, Integers, NDArray[np.float32]]]:
        """Yield some members, their rows in a table, and that table of terms (segment, μ, s)."""
        finer = spline_matrix(
            len(PROFILE_TIMESCALES), (_X.size - 1) // (len(PROFILE_TIMESCALES) - 1)
        )
        for first in range(0, len(self._profiles), _AT_ONCE):
            members = slice(*np.searchsorted(self._row, [first, first + _AT_ONCE]))
            profiles = self._profiles[first : first + _AT_ONCE] @ finer.T
            likelihoods = np.exp(np.maximum(profiles, _DEEPEST), dtype=np.float32)
            yield (
                members,
                self._row[members] - first,
                np.log(np.tensordot(likelihoods, _normals(), 1)),
            )

    def _profiles_of_mean(self) -> tuple[Floats, Floats]:
        """Return each cell's likelihood at each μ, maximised over s, and that s."""
        sums = np.zeros((self._count.size, _MEANS.size, _SPREADS.size))
        for members, rows, terms in self._terms():
            cells, places = np.unique(self._cell[members], return_inverse=True)
            inside = sparse.csr_array(
                (np.ones(rows.size), (places, rows)), (cells.size, len(terms))
            )
            sums[cells] += (inside @ terms.reshape(len(terms), -1)).reshape(-1, *sums.shape[1:])
        # The likelihood is even in s, so the spline runs through its mirror image too.
        mirrored = np.abs(np.arange(1 - _SPREADS.size, _SPREADS.size))
        finer = spline_matrix(mirrored.size, _FINER_SPREADS) @ np.eye(_SPREADS.size)[mirrored]
        finer = finer[len(finer) // 2 :]
        curves, spreads = np.empty((2, *sums.shape[:2]))
        for first in range(0, len(sums), _AT_ONCE // 4):
            some = slice(first, first + _AT_ONCE // 4)
            surface = sums[some] @ finer.T
            curves[some] = surface.max(axis=2)
            spreads[some] = surface.argmax(axis=2) * _SPREADS[1] / _FINER_SPREADS
        return curves, spreads

    def _inflation(self, node: Integers, level: Integers) -> Floats:
        """Return the sandwich variance of μ over its naive variance.

        A drifter's segments overlap and share its errors, so their scores are added up first. From
        few drifters that is noisy, so it is never taken below what the overlap alone would give.
        """
        score, curvature = np.empty((2, self._row.size))
        for members, rows, terms in self._terms():
            cell = self._cell[members]
            before, at, after = (terms[rows, node[cell] + k, level[cell]] for k in (-1, 0, 1))
            score[members], curvature[members] = (after - before) / 2, 2 * at - before - after
        visits = self._visits
        score -= (np.bincount(self._cell, score) / self._count)[self._cell]
        scatter = np.bincount(visits.cell, np.bincount(visits.of_segment, score) ** 2)
        drifters, information = np.bincount(visits.cell), np.bincount(self._cell, curvature)
        scatter = scatter * drifters / np.maximum(drifters - 1, 1)
        ratio = np.divide(scatter, information, out=np.ones(scatter.size), where=information > 0)
        overlap = json.loads(self._segments.attrs["settings"])["segments"]["overlap"]
        return np.maximum(ratio, 1 + (1 - drifters / self._count) * overlap / (1 - overlap))

    def _shows_no_oscillation(self, height: Floats, timescale: Floats) -> NDArray[np.bool_]:
        """Does the peak gain no more than chance would give, or die within a radian?"""
        segments = self._segments
        gain = height / self._count
        gain -= self._mean(segments["log_likelihood_without_oscillation"].values)
        chance = _CHANCE_GAIN + _SIGNIFICANCE * _CHANCE_SCATTER * np.sqrt(_OVERLAP / self._count)
        variability = np.nan_to_num(segments["variability"].values, posinf=0)
        rms_f = np.abs(segments["inertial_frequency"].values) * np.hypot(1, variability)
        return (gain < chance) | (2 * np.pi * self._mean(rms_f) * timescale < 1)

    def _mean(self, by_segment: NDArray[Any]) -> Floats:
        return np.bincount(self._cell, by_segment[self._row]) / self._count


@cache
def _normals() -> NDArray[np.float32]:
    """Return N(x; μ, s²) dx with the shape (x, μ, s). The two ends also take all beyond them."""
    beyond = 2 * _X.size
    steps = np.arange(-beyond, _X.size + beyond)
    distance = (_X[0] + (_X[1] - _X[0]) * steps)[:, None, None] - _MEANS[:, None]
    density = np.exp(-0.5 * (distance / np.maximum(_SPREADS, 1e-3)) ** 2)
    weights = np.zeros((_X.size, *density.shape[1:]))
    np.add.at(weights, steps.clip(0, _X.size - 1), density / density.sum(axis=0))
    return np.where(weights > 1e-15, weights, 0).astype(np.float32)


def _maxima_and_intervals(curves: Floats, drop: Floats) -> Floats:
    """Return each curve's best μ, its height, and the least and greatest μ within `drop` of it."""
    finer = spline_matrix(_MEANS.size, _FINER_MEANS)
    means = np.concatenate([[-np.inf], np.linspace(_SHORTEST, _LONGEST, len(finer)), [np.inf]])
    found = np.empty((4, len(curves)))
    for first in range(0, len(curves), _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        fine = curves[some] @ finer.T
        height = fine.max(axis=1)
        inside = fine >= (height - drop[some])[:, None]
        lower, upper = inside.argmax(axis=1), len(finer) + 1 - inside[:, ::-1].argmax(axis=1)
        found[:, some] = means[1 + fine.argmax(axis=1)], height, means[lower], means[upper]
    return found
