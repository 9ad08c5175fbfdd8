"""Whether errors of position could explain a fitted oscillation.

White errors of position give the velocity a spectrum that rises as ω², until the smoother cuts it
off just above f. That leaves a broad hump at f, which a fit takes for a damped oscillation.
"""

from collections.abc import Mapping

import numpy as np

from spindown.tracks.segments import Segment
from spindown.tracks.track import VelocityOrigin
from spindown.units import DAY, HOUR, STEP_DAYS

_WIDTH = 0.5  # cycles/day
# `position_noise` comes from down-weighted residuals, and holds for evenly spaced fixes. Simulated
# errors leave so many times its variance in the velocity: 3 to 7 for Argos fixes at random times.
_EXCESS = {VelocityOrigin.SMOOTHED: 5.0, VelocityOrigin.DIFFERENCED: 1.3}
_LARGEST_SHARE = 0.4
_LARGEST_SHARE_OVER_FLOOR = 1.0  # A floor takes up most of the errors, but not all of them.


def could_explain(segment: Segment, fit: Mapping[str, float]) -> bool:
    """Could position errors make up 40% of the fitted spectrum around the peak?

    The comparison is with the oscillation and the background together. So a weak or absent peak
    is not flagged unless the errors matter, and pooling keeps its weak peaks. A model with a
    noise floor is flagged only if the errors exceed those two parts.

    Parameters
    ----------
    fit
        One model's values, under their names in `segments.zarr`.
    """
    if not segment.position_noise:
        return False
    share = _LARGEST_SHARE_OVER_FLOOR if fit.get("noise_floor", 0) > 0 else _LARGEST_SHARE
    peak = abs(segment.mean_frequency + fit["frequency_shift"])
    return noise_level(segment, peak) > share * _fitted_level(fit, peak, segment.time.size)


def noise_level(segment: Segment, frequency: float) -> float:
    """Return the errors' velocity spectrum, in m²/s² day, at a `frequency` near f in cycles/day.

    For errors of σ on each of two axes it is 2 σ² ω² × 1 hour. The smoother's gain is 1 at f, and
    that of centred differences is the segment's `velocity_gain`.
    """
    speed = segment.position_noise * segment.velocity_gain * 2 * np.pi * frequency / DAY
    return _EXCESS[segment.velocity_origin] * 2 * speed**2 * HOUR / DAY


def _fitted_level(fit: Mapping[str, float], peak: float, size: int) -> float:
    """Return the mean expected periodogram of `size` samples over `_WIDTH` about the `peak`."""
    from spindown.whittle.models import matern_autocovariance  # SciPy is slow to import.

    lag, timescale = STEP_DAYS * np.arange(size), fit["damping_timescale"]
    oscillation = fit["ou_amplitude"] ** 2 * timescale / 2 * np.exp(-lag / timescale)
    background = matern_autocovariance(
        lag, fit["matern_amplitude"], fit["matern_damping"], fit["matern_slope"]
    )
    covariance = oscillation + background * np.cos(2 * np.pi * peak * lag)
    terms = covariance * (1 - np.arange(size) / size) * np.sinc(_WIDTH * lag)
    return float(STEP_DAYS * (2 * terms.sum() - terms[0]))
