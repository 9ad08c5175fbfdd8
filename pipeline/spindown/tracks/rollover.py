"""Dates that are wrong by 1,024 weeks, after which a GPS receiver's count of weeks starts again."""

import time
from dataclasses import replace

import numpy as np

from spindown.earth.sphere import distance
from spindown.tracks.fixes import Fixes
from spindown.tracks.identity import located_fixes
from spindown.tracks.track import Track
from spindown.units import DAY

_CYCLE = 1024 * 7 * DAY
_LONGEST_PAUSE = 7 * DAY
_ERROR = 5000.0  # m
_CURRENT = 1.0  # m/s


def without_rollover(track: Track) -> tuple[Track, int]:
    """Move by whole cycles the rows that then continue the rest of the track, and count them.

    The latest rows that do not lie in the future are taken to have the right dates.
    """
    span = np.fmax.reduce(track.time, initial=-np.inf) - np.fmin.reduce(track.time, initial=np.inf)
    if span < _CYCLE / 2:
        return track, 0
    fixes = located_fixes(track)
    breaks = np.flatnonzero(np.diff(fixes.time) > _CYCLE / 4) + 1
    eras = [fixes.take(rows) for rows in np.split(np.arange(len(fixes)), breaks) if rows.size]
    past = [era for era in eras if era.time[0] < time.time()]
    shift = np.zeros(track.time.size)
    for era in eras if past else ():
        cycles = round((np.median(past[-1].time) - np.median(era.time)) / _CYCLE)
        if cycles and _meet(replace(era, time=era.time + cycles * _CYCLE), past[-1]):
            shift[(track.time >= era.time[0]) & (track.time <= era.time[-1])] = cycles * _CYCLE
    lost = track.drogue_lost + next(iter(shift[track.time == track.drogue_lost]), 0)
    return replace(track, time=track.time + shift, drogue_lost=lost), int(np.count_nonzero(shift))


def _meet(one: Fixes, other: Fixes) -> bool:
    """Say whether a current could carry a drifter from a fix of one to the nearest of the other."""
    after = np.searchsorted(other.time, one.time)
    beside = np.clip([after - 1, after], 0, len(other) - 1)
    pause = abs(other.time[beside] - one.time)
    metres = distance(one.lat, one.lon, other.lat[beside], other.lon[beside])
    return bool(((pause <= _LONGEST_PAUSE) & (metres <= _ERROR + _CURRENT * pause)).any())
