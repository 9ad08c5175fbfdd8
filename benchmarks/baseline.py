"""The speed baseline: one start of Nelder-Mead on the Bessel-function likelihood.

The kernels and the periodogram are computed once. Its definition is fixed, so that ratios can be
compared between releases.
"""

import numpy as np
from scipy import optimize

from spindown.arrays import Complexes, Floats
from spindown.model.band import band_bins
from spindown.model.series import Series
from spindown.model.table import MODELS, MODULATION
from spindown.settings.fitting import FitSettings
from spindown.units import RADIANS, STEP_DAYS
from spindown.whittle.models import matern_autocovariance, ou_autocovariance
from spindown.whittle.modulations import phase_of
from spindown.whittle.spectra import expected_periodogram, kernel, periodogram


def fit_plainly(
    velocity: Complexes, latitude: Floats, model: str, settings: FitSettings | None = None
) -> float:
    """Return the ℓ at which a search over (ln A, ln λ, ln B, ln h, α) stops."""
    settings = settings or FitSettings()
    series = Series.from_samples(velocity, latitude)
    bins = band_bins(series.range, settings.band)
    power = periodogram(series.velocity, STEP_DAYS)[bins]
    steady = np.full(series.size, series.range.mean)
    inertial = series.inertial if MODULATION in MODELS[model].parts else steady
    ou_kernel = kernel(series.mask * phase_of(RADIANS * inertial[1:]))
    matern_kernel, lag = kernel(series.mask), STEP_DAYS * np.arange(series.size)

    def cost(point: Floats) -> float:
        ou = ou_kernel * ou_autocovariance(lag, *np.exp(point[:2]))
        matern = matern_kernel * matern_autocovariance(lag, *np.exp(point[2:4]), point[4])
        expected = expected_periodogram(ou + matern, STEP_DAYS)[bins]
        return float(np.sum(np.log(expected) + power / expected)) if expected.min() > 0 else np.inf

    def level_near(centre: float) -> float:
        nearest = np.argsort(np.abs(bins / series.days - centre))[:7]
        return float(np.sqrt(power[nearest].mean()))

    # Typical shapes, with each part scaled to the periodogram about its own peak.
    damping, matern_damping = 0.5, 0.7
    ou_amplitude = level_near(series.range.mean) * damping
    start = [*np.log([ou_amplitude, damping, level_near(0) * matern_damping, matern_damping]), 1.0]
    ranges, free = MODELS[model].bounds(settings.bounds, series.days), (-np.inf, np.inf)
    log_damping = -np.log(ranges["damping_timescale"][::-1])
    lower, upper = np.transpose(
        [free, log_damping, free, np.log(ranges["matern_damping"]), ranges["matern_slope"]]
    )
    found = optimize.minimize(
        cost,
        np.clip(start, lower, upper),
        method="Nelder-Mead",
        bounds=optimize.Bounds(lower, upper),
        options={"xatol": 1e-6, "fatol": 1e-6},
    )
    return -float(found.fun)
