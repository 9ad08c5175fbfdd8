"""A check that needs no knowledge of a file's format: which way the inertial circles turn.

They turn clockwise in the north and anticlockwise in the south. A mirrored longitude, a latitude
of the wrong sign, swapped velocities or one of the wrong sign move the peak from f to -f.
"""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from spindown.earth.coriolis import inertial_frequency
from spindown.tracks.track import GriddedTrack
from spindown.units import STEP_DAYS

_WINDOW = 72  # samples: 6 days
_MOST_WINDOWS = 16  # of one drifter
_LOWEST_LATITUDE = 15.0  # Nearer the equator, so short a window cannot part f from the background.
_LEAST_OBSERVED = 0.8
_TAPER = np.hanning(_WINDOW + 2)[1:-1]
_PEAK, _FLANKS = np.array([-1, 0, 1]), np.array([-3, -2, 2, 3])  # Fourier steps from f
_OVER_OTHER_SIDE, _OVER_FLANKS = 5.0, 2.0

_FEWEST_WRONG = 3
_LEAST_WRONG_SHARE = 0.15


def count_rotation(track: GriddedTrack) -> Counter[str]:
    """Count a drifter's 6-day windows: all those `examined`, and those with a clear peak.

    A peak is `right` at f and `wrong` at -f. The counts of several drifters add up.
    """
    starts = np.arange(0, track.lat.size - _WINDOW, _WINDOW // 2)
    starts = starts[:: max(1, -(-starts.size // _MOST_WINDOWS))]
    starts = starts[abs(track.lat[starts + _WINDOW // 2]) >= _LOWEST_LATITUDE]
    # Differencing flattens the background, whose slope would hide a peak.
    change = np.diff(track.velocity[starts[:, None] + np.arange(_WINDOW + 1)])
    observed = np.isfinite(change)
    enough = observed.mean(axis=1) >= _LEAST_OBSERVED
    power = abs(np.fft.fft(np.where(observed, change, 0)[enough] * _TAPER)) ** 2
    frequency = inertial_frequency(track.lat[starts[enough] + _WINDOW // 2])
    bins = np.rint(frequency * _WINDOW * STEP_DAYS).astype(int)[:, None]

    windows = np.arange(bins.size)[:, None]
    peak, flanks = (  # Each at f, and then at -f.
        power[windows, steps + np.array([bins, -bins])].sum(axis=2) / steps.size
        for steps in (_PEAK, _FLANKS)
    )
    clear = peak > np.maximum(_OVER_OTHER_SIDE * peak[::-1], _OVER_FLANKS * flanks)
    right, wrong = clear.sum(axis=1).tolist()
    return Counter(examined=bins.size, right=right, wrong=wrong)


def rotation_warning(counts: Mapping[str, int]) -> str | None:
    """Return a warning if a fleet's summed `count_rotation` shows the wrong sense, else None."""
    examined, right, wrong = (counts.get(name, 0) for name in ("examined", "right", "wrong"))
    if wrong < max(_FEWEST_WRONG, 2 * right, _LEAST_WRONG_SHARE * examined):
        return None
    return (
        "The inertial circles turn the wrong way: they should be clockwise in the north and "
        f"anticlockwise in the south. Of {examined:,} stretches of 6 days, {wrong:,} have a clear "
        f"peak on the wrong side and {right:,} on the right one. The longitude is probably "
        "mirrored (set read.longitude_positive), or the velocities are swapped (set "
        "read.columns.ve and vn), or the latitude has lost its sign. Until that is mended, the "
        "timescales mean nothing."
    )
