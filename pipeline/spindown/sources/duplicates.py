"""One record for each id.

The record with the most valid fixes is kept; of equals, the first in order of path. Tables and
other files of many drifters are often split by date, so a record from one of those is extended
by the others' earlier and later rows, provided that they have the same time step.
"""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from spindown.arrays import Booleans, Floats
from spindown.readers.catalog import Catalog, Entry, SetAside
from spindown.readers.spool import COLUMNS, Spool
from spindown.sources.load import load_tracks
from spindown.tracks.track import Track

DUPLICATE = "duplicate id"

_SAME_STEP = 0.3  # A relative difference that irregular fixes stay within, and 1 h and 2 h do not.


def one_record_each(entries: list[Entry], spool: Spool) -> Catalog:
    """Return an entry for each id. Records that add nothing are set aside as duplicates."""
    by_id = defaultdict(list)
    for entry in entries:
        by_id[entry.id].append(entry)
    catalog = Catalog([])
    for records in by_id.values():
        catalog.extend(Catalog(records) if len(records) == 1 else _resolve(records, spool))
    return catalog


def _resolve(records: list[Entry], spool: Spool) -> Catalog:
    loaded = list(zip(records, load_tracks(records), strict=True))
    faults = [item for _, item in loaded if isinstance(item, SetAside)]
    readable = [(entry, item) for entry, item in loaded if isinstance(item, Track)]
    if not readable:
        return Catalog([], faults=faults)
    (kept, fullest), *others = sorted(readable, key=lambda pair: -_fix_times(pair[1]).size)
    track, duplicates = fullest, []
    for entry, other in others:
        spooled = kept.part is not None and entry.part is not None
        if spooled and _is_sequel(other, track):
            track = _joined(track, other)
        else:
            detail = (
                f"the record in {spool.origin(entry)} gives way to that in {spool.origin(kept)}"
            )
            duplicates.append(SetAside(entry.id, DUPLICATE, detail))
    if track is not fullest:
        key = [record.version for record in records]
        (kept,) = spool.fill(key, lambda: [track], spool.origin(kept)).entries
    return Catalog([kept], duplicates, faults)


def _fix_times(track: Track) -> Floats:
    return track.time[np.isfinite(track.time + track.lat + track.lon)]


def _step(times: Floats) -> float:
    steps = np.diff(np.unique(times))
    return float(np.median(steps)) if steps.size else math.nan


def _beyond(times: Floats, track: Track) -> Booleans:
    span = _fix_times(track)
    return (times < span.min()) | (times > span.max())


def _is_sequel(other: Track, track: Track) -> bool:
    """Tell whether `other` continues `track`, at either end."""
    times = _fix_times(other)
    if not times.size or not _beyond(times, track).any():
        return False
    if (other.velocity is None) != (track.velocity is None):
        return False
    return times.size == 1 or math.isclose(
        _step(times), _step(_fix_times(track)), rel_tol=_SAME_STEP
    )


def _joined(track: Track, other: Track) -> Track:
    """Return `track` with those rows of `other` that are earlier or later than all of its own."""
    new = _beyond(other.time, track)

    def column(name: str) -> Any:
        pieces = [getattr(each, name) for each in (track, other)]
        if all(piece is None for piece in pieces):
            return None
        ours, theirs = (
            np.full(each.time.size, np.nan) if piece is None else piece
            for each, piece in zip((track, other), pieces, strict=True)
        )
        return np.concatenate([ours, theirs[new]])

    overlap = Counter({"repeated in another file": int((~new).sum())})
    return replace(
        track,
        **{name: column(name) for name in COLUMNS},
        drogue_lost=float(np.fmin(track.drogue_lost, other.drogue_lost)),
        dropped=dict(Counter(track.dropped) + Counter(other.dropped) + overlap),
    )
