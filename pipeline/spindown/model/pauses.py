"""Records whose transmitter paused, so that most of their samples are a source's interpolation.

Until about 2000, many buoys sent for one day in three, or for 8 hours in 24. Kriging fills each
pause with a smooth curve, so the roughness of the record rises and falls with the transmitter.
"""

import math

import numpy as np

from spindown.model.series import Series
from spindown.units import STEP_DAYS

# For each period in days, the least depth of the rhythm that counts; and that in a record of one
# day, for short records, where chance gives more. Storms come every few days, but not every day.
_RHYTHMS = {3.0: (0.2, 0.9), 1.0: (0.09, 0.55)}
_HIGHEST_FREQUENCY = 3.0  # cycles/day


def has_pauses(series: Series) -> bool:
    """Does a coarse source's record show the rhythm of a transmitter that paused?"""
    if not series.source.splined:
        return False
    root_days = math.sqrt(series.observed * STEP_DAYS)
    return any(
        depth > max(least, by_chance / root_days)
        for depth, (least, by_chance) in zip(rhythms(series), _RHYTHMS.values(), strict=True)
    )


def rhythms(series: Series) -> list[float]:
    """Return how deeply the record's roughness is modulated at each period of `_RHYTHMS`.

    The acceleration's spectrum is flattened first. Otherwise two tides would beat once a day.
    """
    both = series.mask[1:] * series.mask[:-1]
    transform = np.fft.fft(both * np.diff(series.velocity))
    kept = np.abs(np.fft.fftfreq(both.size, STEP_DAYS)) < _HIGHEST_FREQUENCY
    roughness = both * np.abs(np.fft.ifft(kept * np.exp(1j * np.angle(transform))))
    if not (summed := roughness.sum()):
        return [0.0] * len(_RHYTHMS)
    departures = roughness / summed - both / both.sum()
    turns = 2j * np.pi * STEP_DAYS * np.arange(both.size)
    return [float(abs(departures @ np.exp(turns / period))) for period in _RHYTHMS]
