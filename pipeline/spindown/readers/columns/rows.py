"""Rows whose meaning is known, and the tracks that they make up."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from spindown.arrays import Booleans, Complexes, Floats, Integers
from spindown.readers.columns.drogues import time_of_loss
from spindown.readers.gdp.values import drogue_lost
from spindown.tracks.track import Positioning, Track


@dataclass
class Rows:
    """A table's rows, understood. Attributes that `Track` has mean the same here.

    Attributes
    ----------
    ids
        An id occurs several times if its rows hold several tracks, one after another.
    drifter
        Each row's place in `ids`; `len(ids)` for a row that belongs to no drifter.
    places
        `Track.place` by id, for the ids that were made from the file's name.
    flagged
        Rows that the file itself calls bad or interpolated, by reason.
    drogue_lost_date, end_date
        By row, as the Global Drifter Program writes them.
    drogued
        By row: 1, 0 or NaN.
    positioning, true_damping_timescale
        By row. A drifter has the positioning system of most of its rows.
    dropped
        Rows that belong to no drifter, by reason. The longest track carries their count.
    notes
        What was understood, by topic.
    warnings
        What the user should know even without asking, by kind.
    """

    ids: list[str]
    drifter: NDArray[np.int32]
    time: Floats
    lat: Floats
    lon: Floats
    places: dict[str, str] = field(default_factory=dict)
    flagged: dict[str, Booleans] = field(default_factory=dict)
    velocity: Complexes | None = None
    gap: Floats | None = None
    position_error: Floats | None = None
    drogue_lost_date: Floats | None = None
    end_date: Floats | None = None
    drogued: Floats | None = None
    positioning: NDArray[np.int8] | None = None
    true_damping_timescale: Floats | None = None
    dropped: Counter[str] = field(default_factory=Counter)
    notes: dict[str, str] = field(default_factory=dict)
    warnings: dict[str, str] = field(default_factory=dict)

    def flag(self, marked: dict[str, Booleans]) -> None:
        for reason, rows in marked.items():
            self.flagged[reason] = rows | self.flagged.get(reason, False)

    def by_drifter(self) -> list[Integers]:
        """Return each drifter's rows, in the file's order."""
        order = np.argsort(self.drifter, kind="stable")
        counts = np.bincount(self.drifter, minlength=len(self.ids))
        return np.split(order, np.cumsum(counts[: len(self.ids)]))[: len(self.ids)]

    def positions(self, rows: Integers) -> Track:
        """Return the bare times and positions of some rows."""
        return Track("", self.time[rows], self.lat[rows], self.lon[rows])

    def tracks(self) -> Iterator[Track]:
        """Yield the drifters in order of id, each with its rows in the file's order."""
        members, longest = self.by_drifter(), self._longest()
        for place in sorted(range(len(self.ids)), key=self.ids.__getitem__):
            track = self._track(place, members[place])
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
        kept, dropped = rows, {}
        for reason, marked in sorted(self.flagged.items()):
            if (bad := marked[kept]).any():
                kept, dropped[reason] = kept[~bad], int(bad.sum())
        truth = self.true_damping_timescale
        return Track(
            self.ids[place],
            self.time[kept],
            self.lat[kept],
            self.lon[kept],
            velocity=None if self.velocity is None else self.velocity[kept],
            gap=None if self.gap is None else self.gap[kept],
            position_error=None if self.position_error is None else self.position_error[kept],
            drogue_lost=self._drogue_lost(rows),
            true_damping_timescale=truth[rows[0]] if truth is not None and rows.size else np.nan,
            dropped=dropped,
            positioning=self._positioning(kept),
            place=self.places.get(self.ids[place]),
        )

    def _positioning(self, rows: Integers) -> Positioning:
        if self.positioning is None:
            return Positioning.UNKNOWN
        counts = np.bincount(self.positioning[rows], minlength=len(Positioning))
        counts[Positioning.UNKNOWN] = 0
        return Positioning(int(counts.argmax()))

    def _drogue_lost(self, rows: Integers) -> float:
        rows = rows[np.isfinite(self.time[rows])]
        if rows.size and self.drogue_lost_date is not None:
            last = rows[self.time[rows].argmax()]
            end = np.nan if self.end_date is None else self.end_date[last]
            return drogue_lost(self.drogue_lost_date[last], end, self.time[last])
        return np.nan if self.drogued is None else time_of_loss(self.time[rows], self.drogued[rows])
