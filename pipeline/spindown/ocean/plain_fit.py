"""The plain way to fit: one start of Nelder-Mead on the Bessel-function likelihood.

It is the baseline of the benchmarks and an oracle of the tests. The workflow never calls it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from spindown.arrays import Floats
from spindown.ocean.model import Limits, Parameters, PlainLikelihood
from spindown.ocean.series import Series
from spindown.settings.fitting import FitSettings


class PlainFit(NamedTuple):
    """Where Nelder-Mead stopped, and how many evaluations of ℓ it took."""

    parameters: Parameters
    log_likelihood: float
    evaluations: int


def fit_plainly(
    velocity: ArrayLike,
    latitude: ArrayLike,
    model: str,
    settings: FitSettings | None = None,
    start: Parameters | None = None,
) -> PlainFit:
    """Maximise ℓ over (ln A, ln λ, ln B, ln h, α). The frequency shift stays that of `start`."""
    settings = settings or FitSettings()
    series = Series.from_samples(velocity, latitude)
    likelihood = PlainLikelihood(series, model, settings.band)
    start = start or _first_guess(series, likelihood)
    shift = start.frequency_shift

    def parameters(point: Floats) -> Parameters:
        ou_amplitude, damping, matern_amplitude, matern_damping = np.exp(point[:4])
        return Parameters(
            1 / damping, ou_amplitude, matern_amplitude, matern_damping, point[4], shift
        )

    limits = Limits.of(series.days, settings.bounds)
    free = (-np.inf, np.inf)
    lower, upper = np.transpose(
        [free, np.log(limits.damping), free, np.log(limits.matern_damping), limits.matern_slope]
    )
    logged = [
        start.ou_amplitude,
        1 / start.damping_timescale,
        start.matern_amplitude,
        start.matern_damping,
    ]
    found = optimize.minimize(
        lambda point: -likelihood(parameters(point)),
        np.clip([*np.log(logged), start.matern_slope], lower, upper),
        method="Nelder-Mead",
        bounds=optimize.Bounds(lower, upper),
        options={"xatol": 1e-6, "fatol": 1e-6},
    )
    return PlainFit(parameters(found.x), -found.fun, found.nfev)


def _first_guess(series: Series, likelihood: PlainLikelihood) -> Parameters:
    """Take typical shapes, and scale each part to the periodogram about its own peak."""
    timescale, matern_damping = 2.0, 0.7
    frequency = likelihood.bins / series.days

    def level_near(centre: float) -> float:
        nearest = np.argsort(np.abs(frequency - centre))[:7]
        return float(np.sqrt(likelihood.periodogram[nearest].mean()))

    ou_amplitude = level_near(series.inertial.mean()) / timescale
    return Parameters(timescale, ou_amplitude, level_near(0) * matern_damping, matern_damping, 1.0)
