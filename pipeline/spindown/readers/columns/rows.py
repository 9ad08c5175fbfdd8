"""Rows whose meaning is known, and the tracks that they make up."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from spindown.arrays import Booleans, Complexes, Floats, Integers
from spindown.readers.gdp.values import drogue_lost
from spindown.tracks.track import Track


@dataclass
class Rows:
    """A table's rows, understood. Attributes that `Track` has mean the same here.

    Attributes
    ----------
    drifter
        Each row's place in `ids`; `len(ids)` for a row that belongs to no drifter.
    flagged
        Rows that the file itself calls bad.
    drogue_lost_date, end_date
        By row, as the Global Drifter Program writes them.
    drogued
        By row: 1, 0 or NaN.
    dropped
        Rows that belong to no drifter, by reason. The longest track carries their count.
    notes
        What was understood, by topic.
    """

    ids: list[str]
    drifter: NDArray[np.int32]
    time: Floats
    lat: Floats
    lon: Floats
    flagged: Booleans
    velocity: Complexes | None = None
    gap: Floats | None = None
    position_error: Floats | None = None
    drogue_lost_date: Floats | None = None
    end_date: Floats | None = None
    drogued: Floats | None = None
    dropped: Counter[str] = field(default_factory=Counter)
    notes: dict[str, str] = field(default_factory=dict)

    def tracks(self) -> Iterator[Track]:
        """Yield the drifters in order of id, each with its rows in the file's order."""
        order = np.argsort(self.drifter, kind="stable")
        bounds = np.append(0, np.cumsum(np.bincount(self.drifter, minlength=len(self.ids))))
        longest = self._longest()
        for place in sorted(range(len(self.ids)), key=self.ids.__getitem__):
            track = self._track(place, order[bounds[place] : bounds[place + 1]])
            if place == longest:
                track = replace(track, dropped=dict(Counter(track.dropped) + self.dropped))
            yield track

    def longest_track(self, size: int = 200_000) -> Track:
        """Return the first rows of the longest drifter."""
        longest = self._longest()
        return self._track(longest, np.flatnonzero(self.drifter == longest)[:size])

    def _longest(self) -> int:
        return int(np.bincount(self.drifter, minlength=len(self.ids))[: len(self.ids)].argmax())

    def _track(self, place: int, rows: Integers) -> Track:
        bad = self.flagged[rows]
        kept = rows[~bad]
        return Track(
            self.ids[place],
            self.time[kept],
            self.lat[kept],
            self.lon[kept],
            velocity=None if self.velocity is None else self.velocity[kept],
            gap=None if self.gap is None else self.gap[kept],
            position_error=None if self.position_error is None else self.position_error[kept],
            drogue_lost=self._drogue_lost(rows),
            dropped={"flagged as bad": int(bad.sum())} if bad.any() else {},
        )

    def _drogue_lost(self, rows: Integers) -> float:
        rows = rows[np.isfinite(self.time[rows])]
        if rows.size and self.drogue_lost_date is not None:
            last = rows[self.time[rows].argmax()]
            end = np.nan if self.end_date is None else self.end_date[last]
            return drogue_lost(self.drogue_lost_date[last], end, self.time[last])
        if self.drogued is None or np.isnan(self.drogued[rows]).all():
            return np.nan
        attached = self.time[rows[self.drogued[rows] == 1]]
        if not attached.size:
            return -np.inf
        later = (self.drogued[rows] == 0) & (self.time[rows] > attached.max())
        return float(self.time[rows[later]].min(initial=np.inf))
