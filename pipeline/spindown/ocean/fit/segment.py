"""Fitting one segment: from samples in the ocean's units to the search, and back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from spindown.ocean.band import rotation_sense
from spindown.ocean.fit.diagnosis import LEAST_GAIN, Diagnosis, fits_poorly, is_weak
from spindown.ocean.fit.landscape import Landscape
from spindown.ocean.fit.likelihood import OU_RATE, VARIABLES
from spindown.ocean.fit.profile import interval_end
from spindown.ocean.fit.search import CONVERGED, COST
from spindown.ocean.fit.widening import influence_on_damping, widening
from spindown.ocean.flags import Flag
from spindown.ocean.series import Series
from spindown.settings.fitting import FitSettings

_CHI_SQUARED_95 = 3.841458820694124
_DEFAULTS = FitSettings()


@dataclass(frozen=True)
class Fit:
    """One model's estimates for one segment.

    Attributes
    ----------
    damping_timescale
        1/λ in days.
    damping_timescale_lower, damping_timescale_upper
        Its 95% interval: 0 or infinity at an open end, NaN if no interval was asked for.
    damping_timescale_cap
        The longest timescale that λ's floor allows, in days.
    frequency_shift
        What the `shifted` model adds to f_t, in cycles/day; 0 for the others. Like f, it is
        negative if clockwise.
    ou_amplitude
        A in the oscillation's spectrum A²/((ω - 2πf)² + λ²), with velocity in m/s, ω in rad/day.
    matern_amplitude, matern_damping, matern_slope
        B, h and α in the background's spectrum B²/(ω² + h²)^α.
    log_likelihood
        ℓ = -Σ (ln S̄ + I/S̄) over the band's `n_frequencies` frequencies.
    """

    damping_timescale: float
    damping_timescale_lower: float
    damping_timescale_upper: float
    damping_timescale_cap: float
    frequency_shift: float
    ou_amplitude: float
    matern_amplitude: float
    matern_damping: float
    matern_slope: float
    log_likelihood: float
    n_frequencies: int
    flags: Flag


def fit_segment(
    velocity: ArrayLike,
    latitude: ArrayLike,
    models: Sequence[str] | None = None,
    intervals: bool | None = None,
    *,
    settings: FitSettings | None = None,
    source_step_hours: float = 2.0,
) -> dict[str, Fit]:
    """Estimate the damping timescale of the inertial oscillations in one drifter segment.

    A model's estimates depend neither on which others are fitted nor on `intervals`.

    Parameters
    ----------
    velocity
        u + iv in m/s, every 2 hours. NaN marks a missing sample.
    latitude
        Degrees north, at each sample or one for all. NaN is bridged linearly.
    models
        Some of "stationary", "modulated" and "shifted". By default those of `settings`: all.
    intervals
        Whether to give 95% intervals. By default as in `settings`: yes.
    settings
        The band and the bounds.
    source_step_hours
        The time between the fixes behind the velocities, for the `coarse_source` flag.

    Returns
    -------
    Each model's `Fit`, by name.

    Raises
    ------
    ValueError
        If the samples cannot be fitted: too few, motionless, infinite, or of the wrong shape.
    """
    settings = settings or _DEFAULTS
    names = settings.models if models is None else _checked_models(models)
    intervals = settings.intervals if intervals is None else intervals
    series = Series.from_samples(velocity, latitude)
    # Fitting every segment as if it were southern makes the hemispheres agree to the last bit.
    sense = rotation_sense(series.inertial)
    landscape = Landscape(series.mirrored() if sense < 0 else series, settings)
    band_top = landscape.bins[-1] / series.days
    diagnosis = Diagnosis(landscape.series.inertial, band_top, source_step_hours)
    return {name: _fit(landscape, name, diagnosis, sense, intervals) for name in names}


def _checked_models(models: Sequence[str]) -> tuple[str, ...]:
    names = (models,) if isinstance(models, str) else tuple(models)
    if not names or not set(names) <= set(_DEFAULTS.models):
        raise ValueError(f"the models must be some of {_DEFAULTS.models}, not {names}")
    return names


def _fit(landscape: Landscape, model: str, diagnosis: Diagnosis, sense: int, interval: bool) -> Fit:
    summit = landscape.summits(model)[0]
    found = landscape.parameters(model, summit)
    lower, upper = _interval(landscape, model) if interval else (math.nan, math.nan)
    raised = {
        Flag.NOT_CONVERGED: not summit[CONVERGED],
        Flag.DAMPING_AT_FLOOR: summit[OU_RATE] <= landscape.bounds(model)[0, OU_RATE] + 1e-6,
        Flag.NO_INERTIAL_PEAK: landscape.background[COST] - summit[COST] < LEAST_GAIN[model],
        Flag.OVERDAMPED: diagnosis.is_overdamped(found.damping_timescale),
        Flag.NEAR_TIDE: diagnosis.is_near_tide(found.frequency_shift),
        Flag.POOR_FIT: fits_poorly(landscape.residuals(model, summit)[0]),
        Flag.WEAK_KERNEL: is_weak(landscape.kernel(model)),
    }
    return Fit(
        **found._replace(frequency_shift=sense * found.frequency_shift + 0.0)._asdict(),
        damping_timescale_lower=lower,
        damping_timescale_upper=upper,
        damping_timescale_cap=landscape.timescale(landscape.bounds(model)[0, OU_RATE]),
        log_likelihood=landscape.log_likelihood(summit[COST]),
        n_frequencies=landscape.bins.size,
        flags=diagnosis.flags | sum(flag for flag, holds in raised.items() if holds),
    )


def _interval(landscape: Landscape, model: str) -> tuple[float, float]:
    """Return the 95% interval for 1/λ in days."""
    summits, bounds = landscape.summits(model), landscape.bounds(model)
    best = summits[0]
    point = best[:VARIABLES]
    _, scores = landscape.residuals(model, best)
    influence = influence_on_damping(scores, free=(bounds[0] < point) & (point < bounds[1]))
    at, modulation = landscape.parameters(model, best), landscape.modulation(model)
    factor = widening(landscape.series, modulation, at, landscape.bins, influence)
    threshold = _CHI_SQUARED_95 * factor
    if 2 * (landscape.background[COST] - best[COST]) < threshold:
        return 0.0, math.inf  # No oscillation at all is plausible, and that has any λ.
    problem = landscape.problem(model)
    lower, upper = (interval_end(problem, summits, bounds, threshold, way) for way in (1.0, -1.0))
    return landscape.timescale(lower), landscape.timescale(upper)
