"""Which drifters the settings choose, and which of those cannot have a qualifying segment.

Region and dates select segments, later on. Here they only spare work, so each test errs
towards keeping a drifter.
"""

import heapq
import math
from collections.abc import Iterable
from datetime import UTC, date, datetime

import numpy as np

from spindown.arrays import Floats
from spindown.digest import digest
from spindown.readers.gdp.values import LAST_SENTINEL
from spindown.settings.region import Region
from spindown.settings.selection import SelectSettings

NOT_SELECTED = "not selected"
NOT_IN_SOURCE = "not in the source"
OUTSIDE_DATES = "outside the dates"
OUTSIDE_REGION = "outside the region"

_DAY = 86400.0


def choose(ids: Iterable[str], select: SelectSettings) -> set[str]:
    """Return those of `ids` that `select.ids` and `select.sample` keep.

    The sample is the ids with the lowest seeded digests. It is the same from every source, and a
    new drifter displaces one member at most.
    """
    chosen = set(ids) if select.ids is None else set(ids) & set(select.ids)
    if select.sample is None:
        return chosen
    return set(heapq.nsmallest(select.sample, chosen, key=lambda id: digest(select.seed, id)))


def window(select: SelectSettings, margin_days: float) -> tuple[float, float]:
    """Return the selected dates as seconds since 1970, widened; infinite where they are open."""
    return (
        _midnight(select.start) - margin_days * _DAY if select.start else -math.inf,
        _midnight(select.end) + (1 + margin_days) * _DAY if select.end else math.inf,
    )


def misses_dates(first: float, last: float, select: SelectSettings) -> bool:
    """Tell whether a record from `first` to `last` (NaN if unknown) lies outside the dates."""
    start, end = window(select, margin_days=2)  # The archive cuts its dates to midnight.
    return bool(LAST_SENTINEL < last < start or first > end)


def misses_region(lat: Floats, lon: Floats, region: Region) -> bool:
    """Tell whether no mean of a track's positions can lie in `region`.

    A mean on the sphere stays within the track's span of longitude s, if that is under 180°, but
    can lie poleward of every position: up to `tan(mean) = tan(latitude) / cos(s/2)`.
    """
    known = np.isfinite(lat) & np.isfinite(lon)
    if not known.any():
        return False
    lon = np.unwrap(lon[known], period=360)
    west, span = lon.min(), min(np.ptp(lon), 180)
    edges = np.array([lat[known].min(), lat[known].max()])
    bulged = np.degrees(np.arctan2(np.tan(np.radians(edges)), math.cos(math.radians(span / 2))))
    if min(edges[0], bulged[0]) > region.north or max(edges[1], bulged[1]) < region.south:
        return True
    overlaps = (west - region.west) % 360 <= region.width or (region.west - west) % 360 <= span
    return bool(span < 180 and not overlaps)


def _midnight(day: date) -> float:
    return datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp()
