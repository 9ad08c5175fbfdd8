"""Deciding which records are one drifter's, and joining those by time.

Records of one id are one drifter's, unless they put it in two places. Records whose ids were only
made from the names of their files are too, if one begins where the other ends.

Pieces of one record give all their rows, however they were cut, so that gridding sees what it would
see in the whole. Two versions of a record, such as the hourly and the 6-hourly product, must not
be mixed row by row: where they overlap, the more finely sampled is used.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from spindown.arrays import Booleans, Floats
from spindown.digest import digest
from spindown.readers.checks import warn_of_rollover
from spindown.readers.warnings import each_warning_once, warn
from spindown.tracks.identity import Ends, separate
from spindown.tracks.rollover import without_rollover
from spindown.tracks.track import Positioning, Track
from spindown.units import DAY

REPEATED = "repeated in another file"

# A record is a second version if it shares this many times with the others, and this fraction of
# its times where they overlap. Pieces share fewer, even if their rows come in pairs.
_FEWEST_SHARED = 24
_SHARED_FRACTION = 0.9
_LONGEST_STEP = DAY  # Fixes further apart do not cover the time between them.


def join_by_id(tracks: Iterable[Track]) -> list[Track]:
    """Return one track for each drifter, in order of id."""
    tracks = list(tracks)
    has_legs = len(tracks) > 1 and any(track.place is not None for track in tracks)
    ids = ids_of_legs(map(Ends.of, tracks)) if has_legs else {}
    by_id = defaultdict(list)
    for track in tracks:
        by_id[ids.get(track.id, track.id)].append(track)
    with each_warning_once():
        drifters = [each for id in sorted(by_id) for each in drifters_among(by_id[id], id)]
    return sorted(drifters, key=lambda each: each.id)


def drifters_among(records: Sequence[Track], id: str) -> list[Track]:
    """Join the records that go by `id`. Several drifters among them become id#1, id#2 and so on."""
    if len(records) == 1:
        return list(records)
    groups, drifters = separate(records), []
    ids = [f"{id}#{number}" for number in range(1, len(groups) + 1)] if groups[1:] else [id]
    if groups[1:]:
        text = (
            f"its records are those of {len(groups):,} drifters, since one cannot be in two "
            f"places. They are kept apart, as {ids[0]} to {ids[-1]}."
        )
        warn(f"id {id}", "shared id", text)
    for own_id, group in zip(ids, groups, strict=True):
        track, misdated = without_rollover(replace(join_records(group), id=own_id))
        warn_of_rollover(f"drifter {own_id}", misdated)
        repeated = track.dropped.get(REPEATED, 0)
        if repeated > max(_FEWEST_SHARED, min(record.time.size for record in group) / 2):
            text = f"{repeated:,} rows are dropped, since another record covers the same time."
            warn(f"drifter {own_id}", "versions", text)
        drifters.append(track)
    return drifters


def ids_of_legs(records: Iterable[Ends | None]) -> dict[str, str]:
    """Return the ids to change, so that all the legs of a track go by one.

    A leg continues only its namesake: a record with the same number in another file, or one with
    no number if it has none. An id that a source gives is kept; otherwise the first leg's is.
    """
    namesakes = defaultdict(list)
    for ends in filter(None, records):
        namesakes[ends.id if ends.place is None else ends.place].append(ends)
    ids: dict[str, str] = {}
    for name, legs in namesakes.items():
        if all(leg.place is None for leg in legs):
            continue
        own: dict[str, str] = {}
        for earlier, later in _continuations(legs):
            first, second = own.get(earlier.id, earlier.id), own.get(later.id, later.id)
            old, kept = (first, second) if second == name else (second, first)
            own = {id: kept if new == old else new for id, new in own.items()} | {old: kept}
        ids |= {old: new for old, new in own.items() if old != new}
    return ids


def _continuations(legs: Sequence[Ends]) -> list[tuple[Ends, Ends]]:
    """Return the pairs of which the second continues the first, unless either has a rival."""
    legs = sorted(legs, key=lambda leg: (leg.fixes.time[0], leg.id))
    starts = np.array([leg.fixes.time[0] for leg in legs])
    pairs = [
        (earlier, later)
        for earlier, leg in enumerate(legs)
        for later in range(*np.searchsorted(starts, leg.fixes.time[-1] + np.array([0, DAY])))
        if leg.leads_to(legs[later])
    ]
    firsts, seconds = (Counter(pair[side] for pair in pairs) for side in (0, 1))
    return [(legs[a], legs[b]) for a, b in pairs if firsts[a] == seconds[b] == 1]


def join_records(records: Sequence[Track]) -> Track:
    """Join records of one id. The result does not depend on their order.

    Every row is either in the result or counted in its `dropped`.
    """
    if len(records) == 1:
        return records[0]
    records = sorted(records, key=_precedence)
    kept = ~np.concatenate(list(_superseded(records)))
    time = np.concatenate([record.time for record in records])
    order = np.flatnonzero(kept)[np.argsort(time[kept], kind="stable")]
    names = {name for record in records for name in _series(record)}
    dropped = sum((Counter(record.dropped) for record in records), Counter[str]())
    systems = {record.positioning for record in records} - {Positioning.UNKNOWN}
    return replace(
        records[0],
        **{name: _concatenated(records, name)[order] for name in names},  # type: ignore[arg-type]
        drogue_lost=_drogue_lost(records),
        true_damping_timescale=float(np.fmin.reduce([r.true_damping_timescale for r in records])),
        dropped=dict(dropped + Counter({REPEATED: int((~kept).sum())})),
        positioning=systems.pop() if len(systems) == 1 else Positioning.UNKNOWN,
    )


def _series(track: Track) -> dict[str, np.ndarray]:
    return {name: value for name, value in vars(track).items() if isinstance(value, np.ndarray)}


def _concatenated(records: Sequence[Track], name: str) -> np.ndarray:
    """Return one series of all the records, with NaN, or False, for those that lack it."""
    pieces = [getattr(record, name) for record in records]
    kind = next(piece for piece in pieces if piece is not None).dtype.kind
    fill = {"b": False, "c": complex(math.nan, math.nan)}.get(kind, math.nan)
    return np.concatenate(
        [
            np.full(record.time.size, fill) if piece is None else piece
            for record, piece in zip(records, pieces, strict=True)
        ]
    )


def _fix_times(track: Track) -> Floats:
    return np.unique(track.time[np.isfinite(track.time + track.lat + track.lon)])


def _precedence(track: Track) -> tuple[float, int, str]:
    """Sort the finest first, then the fullest, then by content."""
    times = _fix_times(track)
    step = float(np.median(np.diff(times))) if times.size > 1 else math.inf
    return step, -times.size, digest(*_series(track).values())


def _superseded(records: Sequence[Track]) -> Iterator[Booleans]:
    """Yield, for each record, the rows for which one before it has another version.

    A record with velocities and one without are never pieces of one file, so they are versions
    wherever they overlap, even if they share no time: raw fixes, say, and interpolated ones.
    """
    earlier = {True: np.empty(0), False: np.empty(0)}  # Fix times, by whether they had velocities.
    for record in records:
        kind, times = record.velocity is not None, _fix_times(record)
        rows = np.zeros(record.time.size, bool)
        if times.size >= _FEWEST_SHARED:
            rows = _is_covered(record.time, earlier[not kind])
            shared = _is_covered(times, earlier[kind], longest_step=0).sum()
            overlapping = _is_covered(times, earlier[kind]).sum()
            if shared >= max(_FEWEST_SHARED, _SHARED_FRACTION * overlapping):
                rows |= _is_covered(record.time, earlier[kind], longest_step=0)
        earlier[kind] = np.insert(earlier[kind], np.searchsorted(earlier[kind], times), times)
        yield rows


def _is_covered(times: Floats, fixes: Floats, longest_step: float = _LONGEST_STEP) -> Booleans:
    """Tell which times are at one of the sorted `fixes`, or between two that are close enough."""
    bounds = np.concatenate([[-np.inf], fixes, [np.inf]])
    before = bounds[np.searchsorted(fixes, times, side="right")]
    after = bounds[np.searchsorted(fixes, times, side="left") + 1]
    return np.isfinite(times) & (after - before <= longest_step)


def _drogue_lost(records: Sequence[Track]) -> float:
    """Return the earliest loss that any record shows.

    A piece from after the loss says that there never was a drogue, and one from before it that
    the drogue never came off. Each speaks only for its own time. If a drogue comes back, as when
    an id was used twice, no one time describes it. (The archive cuts its dates to midnight.)
    """
    spans = [
        (times[0], times[-1], record.drogue_lost)
        for record in records
        if (times := _fix_times(record)).size
    ]
    known = [span for span in spans if not math.isnan(span[2])]
    if not known:
        return math.nan
    start = min(first for first, _, _ in known)
    lost = min(first if date == -math.inf and first > start else date for first, _, date in known)
    if any(date > first > lost + DAY for first, _, date in known):
        return math.nan
    goes_on_unknown = max(last for _, last, _ in spans) > max(last for _, last, _ in known)
    return math.nan if lost == math.inf and goes_on_unknown else float(lost)
