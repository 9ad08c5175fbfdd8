"""The mirror test: is a known oscillation recovered amid a real segment's noise?

The conjugate of a velocity turns the other way. So the band then sees the side of the spectrum that
has the segment's real noise, gaps, tides and background, but no oscillation. One of known timescale
is added, and fitted with the floor of the original segment.
"""

from dataclasses import replace

import numpy as np

from spindown.arrays import Complexes
from spindown.model.noise import allowance
from spindown.model.series import Series
from spindown.model.table import SHIFT_SPREAD
from spindown.simulation.drifter import Ocean
from spindown.simulation.series import draw_velocity
from spindown.tracks.segments import Segment
from spindown.units import STEP_DAYS

OSCILLATION = Ocean(damping_timescale=3.0, inertial_speed=0.05, background_speed=0)


def mirrored(segment: Segment, floor: float, rng: np.random.Generator) -> tuple[Segment, float]:
    """Return the conjugate with a simulated oscillation added, and the floor to fit it with."""
    series = Series.from_samples(segment.velocity, segment.lat, segment.source)
    ocean = replace(OSCILLATION, frequency_shift=rng.normal(0, SHIFT_SPREAD))
    oscillation = draw_velocity(ocean.parameters(), segment.lat, rng)
    frequency = np.fft.fftfreq(series.size, STEP_DAYS)
    filtered = np.fft.ifft(np.fft.fft(oscillation) * np.sqrt(series.source.response(frequency)))
    velocity = np.where(series.mask, _other_side(series) + filtered, np.nan)
    # The added oscillation is not scattered by uneven fixes, so it needs no allowance for that.
    return replace(segment, velocity=velocity), floor / allowance(series)


def _other_side(series: Series) -> Complexes:
    """Return the conjugate. Above a coarse source's Nyquist frequency the two sides change places.

    Left as it is, the real oscillation's alias would lie in the band there.
    """
    if not series.source.splined:
        return series.velocity.conj()
    aliased = np.abs(np.fft.fftfreq(series.size, STEP_DAYS)) > 12 / series.source.step_hours
    own, conjugate = np.fft.fft([series.velocity, series.velocity.conj()])
    return np.fft.ifft(np.where(aliased, own, conjugate))
