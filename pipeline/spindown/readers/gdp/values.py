"""The values by which the Global Drifter Program says "missing", "still attached" or "unknown"."""

import math
import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from spindown.arrays import Floats
from spindown.tracks.track import Positioning, Track

FILL = -999999.0
TIME_UNITS = "seconds since 1970-01-01 00:00:00 UTC"
DROGUE_UNKNOWN = 0.0
LAST_SENTINEL = 283996800.0  # 1979-01-01, before any drifter: the directory files' "unknown".
MOST_ROWS = 2_000_000  # Of one drifter: two centuries of hourly rows.

_TEXT_FILL = 999.999
_LOWEST = -1e18  # Below lie v2.00's -1e34, and NumPy's "not a time".
_HIGHEST = 1e30  # Above lies NetCDF's default fill, 9.97e36.
_DAY = 86400.0


def blank_fills(values: ArrayLike) -> Floats:
    """Return a copy with NaN for -999999, -1e34, 999.999 and all that is not finite.

    The values are recognised in single precision too, and whether or not the file declares them.
    """
    numbers = np.array(values, dtype=np.float64)
    low, high = numbers.min(initial=math.inf), numbers.max(initial=-math.inf)
    if -999 < low <= high < 999 or 1000 < low <= high < _HIGHEST:
        return numbers  # Most series have nothing near a fill value, and this is quick to see.
    huge = ~((numbers > _LOWEST) & (numbers < _HIGHEST))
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
    if date in (DROGUE_UNKNOWN, LAST_SENTINEL):
        return math.nan
    if math.isnan(end_date):
        to_the_end = date >= last_time or date == last_time - last_time % _DAY
    else:
        to_the_end = date == end_date
    return math.inf if math.isnan(date) or to_the_end else date


def positioning(location_type: object) -> Positioning:
    """Turn the archive's `location_type`, "Argos" or "GPS", into `Track.positioning`."""
    return Positioning.__members__.get(
        str(location_type).strip('\0" \r\n').upper(), Positioning.UNKNOWN
    )


def gdp_track(
    id: str,
    series: Mapping[str, ArrayLike],
    drogue_lost_date: float,
    end_date: float = math.nan,
    true_damping_timescale: float = math.nan,
    positioning: Positioning = Positioning.UNKNOWN,
) -> Track:
    """Make a track of the archive's raw values.

    `series` has `time`, `lat` and `lon`, and may have `ve`, `vn` (m/s) and `gap`. The archive's
    position errors are left out on purpose: in v2.01 most are 100,000 times too small.
    """
    clean = {name: blank_fills(values) for name, values in series.items()}
    velocity = None
    if "ve" in clean and "vn" in clean:
        velocity = np.empty(clean["ve"].size, dtype=np.complex128)
        velocity.real, velocity.imag = clean["ve"], clean["vn"]
    last_time = float(np.fmax.reduce(clean["time"], initial=np.nan))
    return Track(
        id,
        time=clean["time"],
        lat=clean["lat"],
        lon=clean["lon"],
        velocity=velocity,
        gap=clean.get("gap"),
        drogue_lost=drogue_lost(drogue_lost_date, end_date, last_time),
        true_damping_timescale=true_damping_timescale,
        positioning=positioning,
    )


def is_epoch_seconds(units: str) -> bool:
    """Tell whether a time's `units` are some spelling of the archive's own."""
    return re.fullmatch(r"seconds since 1970-0?1-0?1[ T0:.+]*(Z|UTC)?", units.strip()) is not None
