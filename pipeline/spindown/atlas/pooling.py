"""One damping timescale for many segments, from their profile likelihoods.

Within a cell, x = ln(1/λ) is taken to be N(μ, s²), and μ and s maximise the sum of the members'
terms (see `profiles`). All cells are summed at once, and splines find each maximum. The known bias
of the profiles is then taken from μ. `docs/method.md` has the method in full.
"""

from collections.abc import Iterator
from enum import IntFlag
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse

from spindown.arrays import Booleans, Floats, Integers
from spindown.atlas.places import Places, everywhere
from spindown.atlas.profiles import MEAN_STEP, MEANS, SPREADS, Profiles, terms
from spindown.atlas.weather import Scatter, Weather, scatter_of_sums
from spindown.interpolation import spline_matrix
from spindown.model.table import PROFILE_TIMESCALES
from spindown.stores.variables import described


class CellFlag(IntFlag):
    """Warnings on a pooled estimate. The bit values are part of the stores' format."""

    NO_OSCILLATION = 1
    LOWER_LIMIT = 2
    UPPER_LIMIT = 4
    TIDE_AT_F = 8


def described_flags(long_name: str, flags: type[IntFlag]) -> dict[str, Any]:
    """Return the CF attributes of a variable that holds these flags."""
    meanings = " ".join(name.lower() for name in flags.__members__)
    return described(long_name, flag_masks=[int(flag) for flag in flags], flag_meanings=meanings)


POOLED = {
    "damping_timescale": described("pooled damping timescale of the tidal model", "day"),
    "damping_timescale_lower": described("lower end of its 95% interval; 0 if open", "day"),
    "damping_timescale_upper": described("upper end of its 95% interval; inf if open", "day"),
    "spread": described("standard deviation of ln(damping timescale) between segments"),
    "n_segments": described("number of segments pooled"),
    "n_drifters": described("number of drifters pooled"),
    "n_independent": described("effective number of independent segments pooled"),
    "flags": described_flags("warnings on the pooled estimate", CellFlag),
}

NEEDS = (
    "id",
    "start_time",
    "end_time",
    "lat",
    "lon",
    "inertial_frequency",
    "variability",
    "profile_log_likelihood",
    "log_likelihood_without_oscillation",
    "pooled",
)
"""The variables of the segments that pooling cannot do without."""

_FINER_MEANS, _FINER_SPREADS = 16, 6  # Points of the splines in each step of the grid.
# An interval allows for an s up to so much above the best. A few segments cannot bound s, but real
# fleets have up to about 0.6.
_UNSEEN_SPREAD = 0.56
_NORMAL_95 = 1.96
_AT_ONCE = 4096  # Segments, members or cells.

# With no oscillation, a segment's term lies above ℓ of the background by this much on average,
# and with this standard deviation, in simulated series. Overlap inflates the variance of a sum.
_CHANCE_GAIN, _CHANCE_SCATTER, _OVERLAP = 0.45, 0.75, 1.5
_SIGNIFICANCE = 2.5  # Standard deviations.


def pool(
    segments: xr.Dataset,
    cells: Places,
    min_segments: int = 1,
    min_drifters: int = 1,
    weather: Weather | None = None,
) -> dict[str, NDArray[Any]]:
    """Return each of `POOLED` for every cell, and its `log_likelihood` at `PROFILE_TIMESCALES`.

    Segments that are not marked `pooled` are left out. A cell with too few of the others, or with
    no oscillation, has NaN for its estimates. The log-likelihood is 0 at its maximum, and is
    scaled for the dependence between segments, which is found anew unless their `weather` is given.
    """
    cells = cells.where(segments["pooled"].values.astype(bool))
    n_segments, n_drifters = counts(segments, cells)
    found: dict[str, NDArray[Any]] = {
        name: np.full(cells.n_cells, np.nan, np.float32) for name in POOLED
    }
    found |= {
        "n_segments": n_segments,
        "n_drifters": n_drifters,
        "n_independent": np.zeros(cells.n_cells, np.float32),
        "flags": np.zeros(cells.n_cells, np.int32),
        "log_likelihood": np.full((cells.n_cells, len(PROFILE_TIMESCALES)), np.nan, np.float32),
    }
    if (filled := n_segments > 0).any():
        enough = (n_segments >= min_segments) & (n_drifters >= min_drifters)
        cells = cells.only(filled)
        estimates = _Cells(segments, cells, weather or Weather(segments)).estimates()
        for name, values in estimates.items():
            given = filled if name == "n_independent" else enough
            found[name][given] = values[given[filled]]
    return found


def pool_all(segments: xr.Dataset) -> dict[str, Any]:
    """Return each of `POOLED` for all of `segments` together."""
    found = pool(segments, everywhere(segments.sizes["segment"]))
    return {name: found[name].item() for name in POOLED}


def counts(segments: xr.Dataset, cells: Places) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Return how many segments and how many drifters each cell has."""
    drifter, ids = pd.factorize(segments["id"].values)
    visits = np.sort(cells.cell * ids.size + drifter[cells.row])
    visited = visits[np.diff(visits, prepend=-1) > 0] // max(ids.size, 1)
    n_drifters = np.bincount(visited, minlength=cells.n_cells)
    return cells.count(), n_drifters.astype(np.int32)


class _Cells:
    """Cells that all have members, which are in the order of their rows."""

    def __init__(self, segments: xr.Dataset, cells: Places, weather: Weather) -> None:
        self._weather, self._cells, self._profiles = weather, cells, Profiles(segments)
        self._count = cells.count()

    def estimates(self) -> dict[str, NDArray[Any]]:
        cells, profiles = self._cells, self._profiles
        curves, spreads = self._profiles_of_mean()
        inflation, scatter, gains = self._dependence(curves, spreads)
        drop = inflation * scatter.quantile[0] ** 2 / 2
        mean, height, lower, upper = _maxima_and_intervals(curves, drop)
        spread = _read_at(spreads, mean[:, None])[:, 0]

        weight = profiles.weight(cells.row, spread[cells.cell])
        bias, of_lower, of_upper = (
            cells.mean(self._biases(one, spread), weight) for one in (mean, lower, upper)
        )
        best, lower, upper = mean - bias, lower - of_lower, upper - of_upper
        systematic = _NORMAL_95 * cells.mean(profiles.systematic_error(cells.row), weight)
        scaled = (curves - height[:, None]) / inflation[:, None]
        values = {
            "damping_timescale": np.exp(best),
            "damping_timescale_lower": np.exp(best - np.hypot(best - lower, systematic)),
            "damping_timescale_upper": np.exp(best + np.hypot(upper - best, systematic)),
            "spread": spread,
            "log_likelihood": _read_at(scaled, np.log(PROFILE_TIMESCALES) + bias[:, None]),
        }

        dies_at_once = 2 * np.pi * cells.mean(profiles.frequency[cells.row]) * np.exp(mean) < 1
        absent = dies_at_once | self._gains_only_by_chance(height, gains, scatter)
        for one in values.values():
            one[absent] = np.nan
        # A limit is what the data leave open, not what doubt about their dependence does.
        open_end = (scaled[:, [0, -1]].T > -(_NORMAL_95**2) / 2) & ~absent
        flags = (
            CellFlag.NO_OSCILLATION.value * absent
            + CellFlag.LOWER_LIMIT.value * open_end[1]
            + CellFlag.UPPER_LIMIT.value * open_end[0]
            + CellFlag.TIDE_AT_F.value * (cells.mean(profiles.at_tide[cells.row]) >= 0.5)
        )
        return values | {"flags": flags, "n_independent": scatter.n_independent[0]}

    def _biases(self, mean: Floats, spread: Floats) -> Floats:
        """Return each member's bias, given its cell's μ and s."""
        biases = np.empty(self._cells.row.size)
        for first in range(0, biases.size, _AT_ONCE):
            some = slice(first, first + _AT_ONCE)
            row, cell = self._cells.row[some], self._cells.cell[some]
            biases[some] = self._profiles.bias(row, mean[cell], spread[cell])
        return biases

    def _terms(self) -> Iterator[tuple[slice, Integers, NDArray[np.float32]]]:
        """Yield some members, their rows in a table, and that table of terms (segment, μ, s)."""
        row = self._cells.row
        taken = row[np.diff(row, prepend=-1) > 0]
        for first in range(0, taken.size, _AT_ONCE):
            some = taken[first : first + _AT_ONCE]
            members = slice(*np.searchsorted(row, [some[0], some[-1] + 1]))
            table = terms(self._profiles.likelihoods(some))
            yield members, np.searchsorted(some, row[members]), table

    def _profiles_of_mean(self) -> tuple[Floats, Floats]:
        """Return each cell's likelihood at each μ, maximised over s, and that s."""
        sums = np.zeros((self._count.size, MEANS.size, SPREADS.size))
        for members, rows, table in self._terms():
            cells, places = np.unique(self._cells.cell[members], return_inverse=True)
            inside = sparse.csr_array(
                (np.ones(rows.size), (places, rows)), (cells.size, len(table))
            )
            sums[cells] += (inside @ table.reshape(len(table), -1)).reshape(-1, *sums.shape[1:])
        # The likelihood is even in s, so the spline runs through its mirror image too.
        mirrored = np.abs(np.arange(1 - SPREADS.size, SPREADS.size))
        finer = spline_matrix(mirrored.size, _FINER_SPREADS) @ np.eye(SPREADS.size)[mirrored]
        finer = finer[len(finer) // 2 :]
        levels = np.linspace(0, SPREADS[-1], len(finer))
        curves, spreads = np.empty((2, *sums.shape[:2]))
        for first in range(0, len(sums), _AT_ONCE // 4):
            some = slice(first, first + _AT_ONCE // 4)
            surface = sums[some] @ finer.T
            best = levels[surface.max(axis=1).argmax(axis=1)]
            surface += np.where(levels > best[:, None] + _UNSEEN_SPREAD, -np.inf, 0)[:, None]
            curves[some], spreads[some] = surface.max(axis=2), levels[surface.argmax(axis=2)]
        return curves, spreads

    def _dependence(self, curves: Floats, spreads: Floats) -> tuple[Floats, Scatter, Floats]:
        """Return the variance of μ over what it would be for independent segments.

        Also returned are the scatter of the members' scores and of their gains over the background,
        and those gains less their mean, in units of their scatter by chance.
        """
        cells = self._cells
        peak = curves.argmax(axis=1).clip(1, MEANS.size - 2)
        level = np.rint(spreads[np.arange(peak.size), peak] / SPREADS[1]).astype(int)
        errors, curvature = np.empty((2, cells.row.size)), np.empty(cells.row.size)
        score, gain = errors
        for members, rows, table in self._terms():
            cell = cells.cell[members]
            before, at, after = (table[rows, peak[cell] + k, level[cell]] for k in (-1, 0, 1))
            score[members], curvature[members] = (after - before) / 2, 2 * at - before - after
            gain[members] = at
        gain -= self._profiles.without_oscillation[cells.row]
        gain /= _CHANCE_SCATTER
        for one in errors:
            one -= cells.mean(one)[cells.cell]
        # Where the likelihood has no curvature, the scores' own variance has to stand for it.
        information = cells.mean(curvature)
        information = np.where(information > 0, information, cells.mean(score**2))
        score /= np.sqrt(np.maximum(information, np.finfo(np.float32).tiny))[cells.cell]
        scatter = scatter_of_sums(self._weather, cells, errors)
        return np.maximum(scatter.variance[0] / self._count, 1), scatter, gain

    def _gains_only_by_chance(self, height: Floats, gains: Floats, scatter: Scatter) -> Booleans:
        """Is the mean gain over the background no more than chance would give?

        Chance gains come from the background, which neighbours may or may not share. So they count
        as one only as far as their gains agree: what is missing from the gains' scatter is shared.
        """
        cells, count, n_independent = self._cells, self._count, scatter.n_independent[0]
        shared = np.maximum(1 - cells.mean(gains**2), 0) / n_independent
        variance = np.minimum(scatter.sandwich[1] / count**2 + shared, 1 / n_independent)
        error = _CHANCE_SCATTER * np.sqrt(np.maximum(variance, _OVERLAP / count))
        gain = height / count - cells.mean(self._profiles.without_oscillation[cells.row])
        return gain < _CHANCE_GAIN + _SIGNIFICANCE * error


def _read_at(curves: Floats, means: Floats) -> Floats:
    """Interpolate each cell's values on `MEANS` linearly, at its own row of `means`."""
    place = np.clip((means - MEANS[0]) / MEAN_STEP, 0, MEANS.size - 1)
    left = np.minimum(place.astype(int), MEANS.size - 2)
    before, after = (np.take_along_axis(curves, left + k, axis=1) for k in (0, 1))
    return before + (place - left) * (after - before)


def _maxima_and_intervals(curves: Floats, drop: Floats) -> Floats:
    """Return each curve's best μ, its height, and the least and greatest μ within `drop` of it."""
    finer = spline_matrix(MEANS.size, _FINER_MEANS)
    means, step = np.linspace(MEANS[0], MEANS[-1], len(finer), retstep=True)
    found = np.empty((4, len(curves)))
    for first in range(0, len(curves), _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        fine = curves[some] @ finer.T
        best, height = fine.argmax(axis=1), fine.max(axis=1)
        mean = means[best] + step * vertex(fine, best)
        margin = fine - (height - drop[some])[:, None]
        lower = means[0] + step * _first_rise(margin)
        upper = means[-1] - step * _first_rise(margin[:, ::-1])
        found[:, some] = mean, height, lower, upper
    return found


def vertex(curves: Floats, best: Integers) -> Floats:
    """Return how many steps from `best` the parabola through each curve peaks; 0 at an end."""
    inner = best.clip(1, curves.shape[1] - 2)
    before, at, after = (curves[np.arange(best.size), inner + k] for k in (-1, 0, 1))
    bend = 2 * at - before - after
    peaked = (inner == best) & (bend > 0)
    return np.divide(after - before, 2 * bend, out=np.zeros(best.size), where=peaked)


def _first_rise(curves: Floats) -> Floats:
    """Return where each curve first rises through zero, in steps; -inf if it starts above."""
    first = (curves >= 0).argmax(axis=1)
    below, above = (curves[np.arange(first.size), first - k] for k in (1, 0))
    return first - np.divide(above, above - below, out=np.full(first.size, np.inf), where=first > 0)
