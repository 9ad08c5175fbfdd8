"""A source's velocities, held against the motion that its positions show.

A drifter's velocity is the derivative of its position. A wind is not, and neither is a model's
current along the track, although that may follow the mean flow well.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spindown.arrays import Complexes, Floats
from spindown.earth.coriolis import inertial_frequency
from spindown.earth.sphere import METRES_PER_DEGREE, wrap_longitude
from spindown.tracks.track import Track
from spindown.units import DAY, HOUR, STEP_SECONDS

_LONGEST_STEP = 6.1 * HOUR
_WINDOW = 3 * DAY
_SHORTEST_RECORD = 7 * DAY
_OUTLIER = 6  # times the median difference, as at a wild or a stale fix
# A scheme of differences shifts an oscillation by up to half a step, and changes its size.
_LEAST_GAIN, _GREATEST_GAIN, _GREATEST_PHASE = 0.7, 1.6, np.radians(40)
_UNEXPLAINED_SHARE = 0.1
_OVER_OTHER_SIDE, _FOR_ONE_WINDOW = 3.0, 10.0  # The second allows for chance in a short record.


@dataclass(frozen=True)
class Steps:
    """The steps of a track from one row to the next, if they take at most 6 hours.

    Attributes
    ----------
    time, seconds, lat
        When each begins, how long it takes, and where.
    motion, given
        Its mean velocity u + iv: by the positions in m/s, and by the source in its own units.
    """

    time: Floats
    seconds: Floats
    lat: Floats
    motion: Complexes
    given: Complexes

    @classmethod
    def of(cls, track: Track) -> Self:
        assert track.velocity is not None
        rows = np.flatnonzero(np.isfinite(track.time + track.lat + track.lon + track.velocity))
        rows = rows[np.unique(track.time[rows], return_index=True)[1]]
        is_brief = np.diff(track.time[rows]) <= _LONGEST_STEP
        before, after = rows[:-1][is_brief], rows[1:][is_brief]
        seconds = track.time[after] - track.time[before]
        east = wrap_longitude(track.lon[after] - track.lon[before])
        east *= np.cos(np.radians(track.lat[before]))
        degrees = np.asarray(east + 1j * (track.lat[after] - track.lat[before]), complex)
        motion = degrees * (METRES_PER_DEGREE / seconds)
        given = (track.velocity[before] + track.velocity[after]) / 2
        return cls(track.time[before], seconds, track.lat[before], motion, given)

    def quotients(self) -> Complexes:
        """Return the motion over the given velocity, where neither is 0."""
        usable = (self.given != 0) & (self.motion != 0)
        return self.motion[usable] / self.given[usable]

    def misfit(self) -> float:
        """Return the median angle between the motion and the given velocity, in radians."""
        quotients = self.quotients()
        return float(np.median(abs(np.angle(quotients)))) if quotients.size else np.pi

    def agree_near_f(self, positions_may_be_smoothed: bool) -> bool:
        """Say whether the given velocity, in m/s, holds the same oscillation as the motion.

        Errors of position spoil the agreement as much at -f as at f, so only an excess at f counts.
        It is True if the record is too short to tell, or too coarse for its velocity to be used.
        """
        observed = self.seconds.sum()
        if observed < _SHORTEST_RECORD or np.median(self.seconds) > 1.05 * STEP_SECONDS:
            return True
        least_gain = 0 if positions_may_be_smoothed else _LEAST_GAIN
        (motion, given), (other_motion, other_given) = self._amplitudes()
        if not motion.any():
            return True
        gain = np.vdot(given, motion) / max(np.vdot(given, given).real, np.finfo(float).tiny)
        size = np.clip(abs(gain), least_gain, _GREATEST_GAIN)
        turn = np.exp(1j * np.clip(np.angle(gain), -_GREATEST_PHASE, _GREATEST_PHASE))
        unexplained = _power(motion - size * turn * given)
        noise = _power(other_motion - size * turn.conjugate() * other_given)
        margin = _OVER_OTHER_SIDE + _FOR_ONE_WINDOW * _WINDOW / observed
        return bool(unexplained <= max(_UNEXPLAINED_SHARE * _power(motion), margin * noise))

    def _amplitudes(self) -> Complexes:
        """Return tapered Fourier amplitudes by side (f, -f), series (motion, given) and window.

        They are those of the changes from step to step, in which the mean flow has no part.
        """
        difference = abs(self.motion - self.given)
        is_sound = difference <= _OUTLIER * np.median(difference)
        touch = np.diff(self.time) < self.seconds[:-1] + 1
        rows = np.flatnonzero(touch & is_sound[1:] & is_sound[:-1])
        changes = np.diff([self.motion, self.given])[:, rows]
        cycles = np.cumsum(inertial_frequency(self.lat) * self.seconds / DAY)[rows]
        amplitudes = []
        for offset in (0, 0.5):
            within, windows = np.modf((self.time[rows] - self.time[0]) / _WINDOW + offset)
            carriers = np.exp(2j * np.pi * np.outer([-1, 1], cycles)) * np.sin(np.pi * within) ** 2
            starts = np.flatnonzero(np.diff(windows, prepend=-1))
            amplitudes.append(np.add.reduceat(carriers[:, None] * changes, starts, axis=2))
        return np.concatenate(amplitudes, axis=2)


def _power(amplitudes: Complexes) -> float:
    return float(np.vdot(amplitudes, amplitudes).real)
