"""The values by which the Global Drifter Program says "missing", "still attached" or "unknown"."""

import math

import numpy as np
from numpy.typing import ArrayLike

from spindown.arrays import Floats

FILL = -999999.0

_TEXT_FILL = 999.999
_HUGE = 1e30  # Beyond it lie v2.00's -1e34 and NetCDF's own default, 9.97e36.
_DAY = 86400.0
_UNKNOWN_DATES = (0.0, 283996800.0)  # 1970-01-01, and the directory files' 1979-01-01.


def blank_fills(values: ArrayLike) -> Floats:
    """Return a copy with NaN for -999999, -1e34, 999.999 and all that is not finite.

    The values are recognised in single precision too, and whether or not the file declares them.
    """
    numbers = np.array(values, dtype=np.float64)
    huge = ~(np.abs(numbers) < _HUGE)
    numbers[huge | (numbers == FILL) | (np.abs(numbers - _TEXT_FILL) < 1e-4)] = np.nan
    return numbers


def drogue_lost(date: float, end_date: float = math.nan, last_time: float = math.nan) -> float:
    """Turn the archive's `drogue_lost_date` into `Track.drogue_lost`.

    Parameters
    ----------
    date
        In seconds since 1970, like the others. NaN or a fill value means still attached (+inf);
        1970-01-01 or 1979-01-01 means unknown throughout (NaN); the end date means attached to
        the end (+inf).
    end_date
        The drifter's `end_date`, if the source has it.
    last_time
        The time of the last row, which stands in for a missing `end_date`. The hourly product
        cuts its dates to midnight, so the midnight before it counts as the end too.
    """
    date, end_date = blank_fills([date, end_date]).tolist()
    if date in _UNKNOWN_DATES:
        return math.nan
    if math.isnan(end_date):
        to_the_end = date >= last_time or date == last_time - last_time % _DAY
    else:
        to_the_end = date == end_date
    return math.inf if math.isnan(date) or to_the_end else date
