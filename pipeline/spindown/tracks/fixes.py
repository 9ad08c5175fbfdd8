"""A drifter's valid rows in order of time, with counts of the rows that were left out."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from spindown.arrays import Booleans, Complexes, Floats, Integers
from spindown.earth.sphere import METRES_PER_DEGREE, distance
from spindown.tracks.track import Track


@dataclass(frozen=True)
class Fixes:
    """Rows of a `Track`, whose attributes mean the same here.

    Attributes
    ----------
    cuts
        Times across which nothing may be interpolated, however close the fixes on either side.
    """

    time: Floats
    lat: Floats
    lon: Floats
    velocity: Complexes | None = None
    gap: Floats | None = None
    position_error: Floats | None = None
    cuts: Floats = field(default_factory=lambda: np.empty(0))
    dropped: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, track: Track) -> Self:
        """Return all the rows of `track`, in double precision."""
        time, lat, lon = (np.asarray(each, float) for each in (track.time, track.lat, track.lon))
        velocity = None if track.velocity is None else np.asarray(track.velocity, complex)
        dropped = Counter(track.dropped)
        return cls(time, lat, lon, velocity, track.gap, track.position_error, dropped=dropped)

    def __len__(self) -> int:
        return self.time.size

    def take(self, rows: Integers | Booleans | slice) -> Self:
        """Return these rows, without counting the others."""
        names = ("time", "lat", "lon", "velocity", "gap", "position_error")
        present = {name: each for name in names if (each := getattr(self, name)) is not None}
        return replace(self, **{name: each[rows] for name, each in present.items()})

    def without(self, unwanted: Booleans, reason: str) -> Self:
        """Return the other rows, and count these under `reason`."""
        if not (count := int(np.count_nonzero(unwanted))):
            return self
        return replace(self.take(~unwanted), dropped=self.dropped + Counter({reason: count}))

    def cut_at(self, times: Floats) -> Self:
        return replace(self, cuts=np.concatenate([self.cuts, times]))

    def distance(self, rows: Integers, others: Integers) -> Floats:
        """Return the metres between two sets of rows."""
        return distance(self.lat[rows], self.lon[rows], self.lat[others], self.lon[others])

    def steps_beyond(self, reach: Floats) -> Integers:
        """Return the rows from which the next is more than `reach` metres away."""
        # No path is longer than that along a meridian and then the equator: a cheap upper bound.
        bound = (abs(np.diff(self.lat)) + abs(np.diff(self.lon))) * METRES_PER_DEGREE
        if not (suspects := np.flatnonzero(bound > reach)).size:
            return suspects
        return suspects[self.distance(suspects, suspects + 1) > reach[suspects]]

    def joined(self, longest: Floats | float) -> Booleans:
        """Say which of the n - 1 steps may be interpolated: uncut, of at most `longest` seconds."""
        joined = np.diff(self.time) <= longest
        after = np.searchsorted(self.time, self.cuts, side="right")
        joined[after[(after > 0) & (after < len(self))] - 1] = False
        return joined


def stretches(mask: Booleans) -> tuple[Integers, Integers]:
    """Return where each stretch of true values starts, and where it stops (exclusive)."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def covered(size: int, starts: Integers, stops: Integers) -> Booleans:
    """Mark what lies in any of the ranges [start, stop), which may overlap."""
    opened = np.bincount(starts, minlength=size + 1) - np.bincount(stops, minlength=size + 1)
    return np.cumsum(opened[:size]) > 0
