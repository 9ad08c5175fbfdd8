"""The sampling error of a sum over segments that may share their weather.

Two segments depend on each other if they overlap in time and lie near each other, whichever
drifters they are from. Their link has the strength

    w = overlap × closeness.

The overlap is the time that they share, over the geometric mean of their durations. The closeness
is 1 for one drifter's own segments, and otherwise falls from 1 to 0 with the distance between the
mean positions. Drifters that travel together can have staggered segments whose mean positions are
far apart. So a segment that is strongly linked to one of another drifter's segments is as close to
the rest of them.

A cell's result depends on its own members alone.
"""

import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import stdtrit

from spindown.arrays import Floats, Integers
from spindown.atlas.medians import CONFIDENCE
from spindown.atlas.places import Places, days_spanned
from spindown.earth.sphere import EARTH_RADIUS, to_vectors

_NEAR, _FAR = 100e3, 300e3  # m: the closeness falls from 1 to 0 between these distances.
_TOGETHER = 0.7  # Two segments with so strong a link are taken to have travelled together.
_STRONG = 0.5  # A link of this strength or more counts in full in the sandwich.
_PRIOR_FREEDOM = 6.0  # The links' own prediction of a variance counts as so many observations.
_LINKS_AT_ONCE, _FEWEST_AT_ONCE = 40_000, 256  # Segments are taken in parts, to bound memory.
_MOST_LINKS_KEPT = 3_000_000  # 60 MB


@dataclass(frozen=True)
class Scatter:
    """What is known of the variance of a sum, with the shape (quantity, cell).

    Attributes
    ----------
    n_independent
        So many independent members would give the same variance, were each link a correlation.
    predicted
        The variance, were each link a correlation.
    sandwich
        The sum of the products of linked members' errors.
    n_units
        How many independent units lie behind `sandwich`.
    """

    n_independent: Floats
    predicted: Floats
    sandwich: Floats
    n_units: Floats

    @property
    def freedom(self) -> Floats:
        return np.maximum(self.n_units - 1, 0) + _PRIOR_FREEDOM

    @property
    def variance(self) -> Floats:
        """The mean of the two estimates, each weighted by its degrees of freedom.

        The errors sum to zero, which takes one unit's share from the sandwich. So a single cluster
        has no sandwich, and gets the variance of one observation.
        """
        observed = self.n_units * np.maximum(self.sandwich, 0)
        return (observed + _PRIOR_FREEDOM * np.maximum(self.predicted, 0)) / self.freedom

    @property
    def quantile(self) -> Floats:
        """How many standard errors a 95% interval reaches either way."""
        return stdtrit(self.freedom, (1 + CONFIDENCE) / 2)


def scatter_of_sums(
    weather: "Weather", cells: Places, errors: Floats, sizes: Floats | None = None
) -> Scatter:
    """Estimate the variance of each cell's sum of `errors`.

    Parameters
    ----------
    errors
        With the shape (quantity, member of `cells`). They sum to zero in each cell.
    sizes
        The standard deviation that the model gives each error, with the same shape; by default 1.
        Opposite signs mean that what two segments share moves their errors in opposite ways.
    """
    sizes = np.ones((1, cells.row.size)) if sizes is None else sizes
    linked, full, predicted = np.zeros((3, len(sizes), cells.n_cells))
    sandwich = np.zeros((len(errors), cells.n_cells))
    for cell, one, other, strength in _links_within(weather, cells):
        total = partial(np.bincount, cell, minlength=cells.n_cells)
        whole = np.minimum(strength / _STRONG, 1)
        for k, size in enumerate(sizes):
            both = size[one] * size[other]
            linked[k] += total(strength * both**2)
            full[k] += total(whole * both**2)
            predicted[k] += total(strength * both)
        for k, error in enumerate(errors):
            sandwich[k] += total(whole * error[one] * error[other])
    everything = np.array([cells.total(size**2) for size in sizes]) ** 2
    n_independent, n_units = (
        np.divide(everything, one, out=np.zeros_like(one), where=one > 0) for one in (linked, full)
    )
    return Scatter(n_independent, predicted, sandwich, n_units)


class _Links(NamedTuple):
    """Links from the rows `one` to the rows `other`, each of which holds by way of the row `via`.

    A pair can have several. They are next to each other, and the strongest comes first.
    """

    one: Integers
    other: Integers
    via: Integers
    strength: Floats


class Weather:
    """Finds the links between segments, and keeps them if they are few. Each has one to itself."""

    def __init__(self, segments: xr.Dataset) -> None:
        self._start, self._end = days_spanned(segments)
        self._duration = self._end - self._start
        self._position = EARTH_RADIUS * to_vectors(segments["lat"].values, segments["lon"].values)
        # On this clock the drifters come one after another, so that one search serves them all.
        drifter = pd.factorize(segments["id"].values)[0]
        offset = drifter * 2 * (self._end.max() - self._start.min())
        self._order = np.argsort(self._start + offset, kind="stable")
        latest_end = np.maximum.accumulate((self._end + offset)[self._order])
        self._first_own = np.searchsorted(latest_end, self._start + offset, side="right")
        stop = np.searchsorted((self._start + offset)[self._order], self._end + offset)
        self._n_own = stop - self._first_own
        self._kept: list[_Links] | None = None
        self._preparing = threading.Lock()
        self.n_segments = self._start.size

    def links(self) -> Iterable[_Links]:
        """Return all links, a part at a time."""
        self.prepare()
        return self._kept or self._found()

    def prepare(self) -> None:
        """Find the links once, unless they prove too many. A second thread may do this early."""
        with self._preparing:
            if self._kept is None:
                parts, count = [], 0
                for links in self._found():
                    parts.append(links)
                    if (count := count + links.one.size) > _MOST_LINKS_KEPT:
                        parts.clear()
                        break
                self._kept = parts

    def _found(self) -> Iterator[_Links]:
        """Segments of a like length and date come together."""
        order = np.lexsort((self._start, np.rint(np.log2(self._duration))))
        first, count = 0, _FEWEST_AT_ONCE
        while first < order.size:
            yield (links := self._links_of(order[first : first + count]))
            first += count
            count = min(2 * count, max(count * _LINKS_AT_ONCE // links.one.size, _FEWEST_AT_ONCE))

    def _links_of(self, rows: Integers) -> _Links:
        one, near, closeness = self._near(rows)
        direct = closeness * self._overlap(one, near)
        linked = direct > 0
        one, near, direct = one[linked], near[linked], direct[linked]
        strong = np.flatnonzero(direct >= _TOGETHER)
        place, own = self._own(near[strong])
        strong = strong[place]
        onward = direct[strong] * self._overlap(one[strong], own)
        links = _Links(
            np.concatenate([one, one[strong]]),
            np.concatenate([near, own]),
            np.concatenate([near, near[strong]]),
            np.concatenate([direct, np.where(own == near[strong], 0, onward)]),
        )
        kept = np.flatnonzero(links.strength > 0)
        pair = links.one[kept] * self._start.size + links.other[kept]
        order = np.lexsort((-links.strength[kept], pair))
        kept, pair = kept[order], pair[order]
        # A link that needs no third segment holds wherever the pair's next one does.
        holds = ((links.via == links.one) | (links.via == links.other))[kept]
        kept = kept[np.append(True, ~holds[:-1] | (pair[1:] != pair[:-1]))]
        one, other, via = (rows[kept].astype(np.int32) for rows in links[:3])
        return _Links(one, other, via, links.strength[kept])

    def _near(self, rows: Integers) -> tuple[Integers, Integers, Floats]:
        """Return the pairs of one of `rows` and a segment within reach, and their closeness."""
        begin, end = self._start[rows].min(), self._end[rows].max()
        others = np.flatnonzero((self._start < end) & (self._end > begin))
        ours, theirs = (
            KDTree(self._position[some], balanced_tree=False) for some in (rows, others)
        )
        pairs = ours.sparse_distance_matrix(theirs, _FAR, output_type="ndarray")
        closeness = np.minimum((_FAR - pairs["v"]) / (_FAR - _NEAR), 1)
        return rows[pairs["i"]], others[pairs["j"]], closeness

    def _own(self, rows: Integers) -> tuple[Integers, Integers]:
        """Return the pairs of a place in `rows` and an overlapping segment of the same drifter."""
        count = self._n_own[rows]
        place = np.repeat(np.arange(rows.size), count)
        step = np.arange(place.size) - (np.cumsum(count) - count)[place]
        own = self._order[self._first_own[rows][place] + step]
        overlapping = self._overlap(rows[place], own) > 0
        return place[overlapping], own[overlapping]

    def _overlap(self, one: Integers, other: Integers) -> Floats:
        shared = np.minimum(self._end[one], self._end[other])
        shared -= np.maximum(self._start[one], self._start[other])
        return np.maximum(shared, 0) / np.sqrt(self._duration[one] * self._duration[other])


def _links_within(
    weather: Weather, cells: Places
) -> Iterator[tuple[Integers, Integers, Integers, Floats]]:
    """Yield the cell, the two members and the strength of each link that lies wholly in a cell."""
    shape = (weather.n_segments, cells.n_cells)
    places = cells.row.astype(np.int32), cells.cell.astype(np.int32)
    member = sparse.csr_array((np.arange(1, cells.row.size + 1, dtype=np.int32), places), shape)
    is_member = member.astype(bool)
    for links in weather.links():
        ones = member[links.one] * is_member[links.other] * is_member[links.via]
        ones, others = ones.tocsc(), (member[links.other] * ones.astype(bool)).tocsc()
        cell = np.repeat(np.arange(cells.n_cells), np.diff(ones.indptr))
        one, other = ones.data.astype(int) - 1, others.data.astype(int) - 1
        first = (np.diff(one, prepend=-1) != 0) | (np.diff(other, prepend=-1) != 0)
        yield cell[first], one[first], other[first], links.strength[ones.indices[first]]
