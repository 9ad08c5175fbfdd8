"""The inertial frequency."""

import numpy as np
from numpy.typing import ArrayLike

from spindown.arrays import Floats

EARTH_ROTATION = 7.2921e-5  # rad/s
SECONDS_PER_DAY = 86400.0
POLAR_FREQUENCY = 2 * EARTH_ROTATION * SECONDS_PER_DAY / (2 * np.pi)  # cycles/day


def inertial_frequency(latitude: ArrayLike) -> Floats:
    """Return f = -2Ω sin(latitude) in cycles per day, for a latitude in degrees.

    It is negative in the northern hemisphere, where u + iv turns clockwise.
    """
    return -POLAR_FREQUENCY * np.sin(np.radians(latitude))
