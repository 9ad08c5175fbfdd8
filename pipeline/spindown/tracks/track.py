"""One drifter's record: as a source gives it, and on the 2-hour grid."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from spindown.arrays import Complexes, Floats
from spindown.units import STEP_SECONDS


class Positioning(IntEnum):
    """The system that located a drifter. The values are part of the stores' format."""

    UNKNOWN = 0
    ARGOS = 1
    GPS = 2


@dataclass(frozen=True)
class Track:
    """A drifter's rows, in any order, with NaN for every kind of missing value.

    Attributes
    ----------
    time
        Seconds since 1970-01-01 UTC.
    lat, lon
        Degrees north and east; longitude in any range.
    velocity
        The source's own u + iv in m/s, if it has one.
    gap
        Seconds between the real fixes around each row, if the source is interpolated and says.
    position_error
        Each fix's standard error in metres, if the source gives one that can be trusted.
    drogue_lost
        When the drogue came off, like `time`: +inf if it never did, -inf if there never was
        one, NaN if unknown.
    true_damping_timescale
        In days for a simulated drifter; NaN for a real one.
    dropped
        How many rows the reader left out, by reason.
    positioning
        Argos or GPS, if the source says.
    place
        None if the source gives the id. If the id was made from the name of a file: the drifter's
        number in that file, or "" if it has none.
    """

    id: str
    time: Floats
    lat: Floats
    lon: Floats
    velocity: Complexes | None = None
    gap: Floats | None = None
    position_error: Floats | None = None
    drogue_lost: float = np.nan
    true_damping_timescale: float = np.nan
    dropped: dict[str, int] = field(default_factory=dict)
    positioning: Positioning = Positioning.UNKNOWN
    place: str | None = None


class VelocityOrigin(IntEnum):
    """Where gridded velocities came from. The values are part of the stores' format."""

    SOURCE = 0
    DIFFERENCED = 1
    SMOOTHED = 2


@dataclass(frozen=True)
class GriddedTrack:
    """A drifter every 2 hours from `start`. Attributes that `Track` has mean the same here.

    A hole has NaN velocity, and NaN position too unless that is known.

    Attributes
    ----------
    start
        The first valid fix, in seconds since 1970-01-01 UTC.
    lon
        Degrees east in [-180, 180).
    source_step_hours
        The typical time between the source's rows, over the whole record.
    dropped, rows_used
        How many rows the reader and the gridding left out, by reason, and how many are left.
    local_step_hours
        The typical time between rows around each sample; None if it does not change.
    position_noise
        At each sample, the standard error in metres, on each axis, of an hour's mean position.
        None if the velocity is the source's own, or the fixes are too far apart to tell.
    gap_hours
        At each sample, the time between the real fixes from which the source interpolated it; 0
        where that is not known. None if the source does not say.
    """

    id: str
    start: float
    lat: Floats
    lon: Floats
    velocity: Complexes
    source_step_hours: float = 2.0
    velocity_origin: VelocityOrigin = VelocityOrigin.SOURCE
    drogue_lost: float = np.nan
    true_damping_timescale: float = np.nan
    dropped: dict[str, int] = field(default_factory=dict)
    rows_used: int = 0
    positioning: Positioning = Positioning.UNKNOWN
    local_step_hours: Floats | None = None
    position_noise: Floats | None = None
    gap_hours: Floats | None = None

    @property
    def time(self) -> Floats:
        """Seconds since 1970-01-01 UTC."""
        return self.start + STEP_SECONDS * np.arange(self.lat.size, dtype=np.float64)
