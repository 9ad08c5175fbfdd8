"""The inertial frequency."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from spindown.arrays import Floats
from spindown.units import DAY

EARTH_ROTATION = 7.2921e-5  # rad/s
POLAR_FREQUENCY = 2 * EARTH_ROTATION * DAY / (2 * np.pi)  # cycles/day


def inertial_frequency(latitude: ArrayLike) -> Floats:
    """Return f = -2Ω sin(latitude) in cycles per day, for a latitude in degrees.

    It is negative in the northern hemisphere, where u + iv turns clockwise.
    """
    return -POLAR_FREQUENCY * np.sin(np.radians(latitude))


class InertialRange(NamedTuple):
    """The mean, least and greatest f_t of `size` samples, in cycles per day."""

    mean: float
    least: float
    greatest: float
    size: int

    @classmethod
    def of(cls, inertial: Floats) -> Self:
        total, least, greatest = inertial.sum(), inertial.min(), inertial.max()
        return cls(float(total) / inertial.size, float(least), float(greatest), inertial.size)

    @property
    def sense(self) -> int:
        """The side of the spectrum that holds the inertial peak: the sign of mean f."""
        return -1 if self.mean < 0 else 1

    def mirrored(self) -> Self:
        return type(self)(-self.mean, -self.greatest, -self.least, self.size)
