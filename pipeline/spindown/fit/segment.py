"""Fitting one segment: from samples in the ocean's units to the search, and back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from spindown.fit.diagnosis import (
    LEAST_GAIN,
    LEAST_GAIN_WITH_SHIFT,
    Diagnosis,
    fits_poorly,
    hides_a_shift,
    is_weak,
)
from spindown.fit.models import ModelLikelihood
from spindown.fit.tables import SegmentTables
from spindown.model.flags import Flag
from spindown.model.series import Series
from spindown.model.table import MODELS, known_models
from spindown.settings.fitting import FitSettings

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

    Examples
    --------
    A simulated oscillation at 30°N, which turns clockwise once a day and decays in 2 days:

    >>> import numpy as np
    >>> from spindown import fit_segment, whittle
    >>> model = whittle.ou(step=1 / 12).modulated(np.exp(-2j * np.pi * np.arange(720) / 12))
    >>> velocity = model.simulate({"ou_amplitude": 0.1, "ou_damping": 1 / 2}, 720, rng=1)
    >>> fit = fit_segment(velocity, 30.0)["modulated"]
    >>> fit.damping_timescale_lower < 2 < fit.damping_timescale_upper
    True
    """
    settings = settings or _DEFAULTS
    names = settings.models if models is None else known_models(models)
    intervals = settings.intervals if intervals is None else intervals
    series = Series.from_samples(velocity, latitude)
    # Fitting every segment as if it were southern makes the hemispheres agree to the last bit.
    sense = series.range.sense
    tables = SegmentTables(series.mirrored() if sense < 0 else series, settings)
    band_top = int(tables.bins[-1]) / series.days
    diagnosis = Diagnosis(tables.series, band_top, source_step_hours)
    likelihoods = _likelihoods(tables, names)
    return {name: _report(likelihoods[name], diagnosis, sense, intervals) for name in names}


def _likelihoods(tables: SegmentTables, names: Sequence[str]) -> dict[str, ModelLikelihood]:
    """Search each model's likelihood in turn, as far as the last one that is named."""
    likelihoods: dict[str, ModelLikelihood] = {}
    simpler = None
    for model in MODELS:
        if not likelihoods.keys() >= set(names):
            simpler = likelihoods[model] = ModelLikelihood(tables, MODELS[model], simpler)
    return likelihoods


def _report(
    likelihood: ModelLikelihood, diagnosis: Diagnosis, sense: int, with_interval: bool
) -> Fit:
    found = likelihood.parameters()
    n_frequencies = likelihood.tables.bins.size
    lower, upper = likelihood.interval() if with_interval else (math.nan, math.nan)
    least_gain = LEAST_GAIN_WITH_SHIFT if likelihood.shifted else LEAST_GAIN
    raised = [
        *diagnosis.findings,
        (Flag.NOT_CONVERGED, not likelihood.converged),
        (Flag.DAMPING_AT_FLOOR, likelihood.at_floor),
        (Flag.NO_INERTIAL_PEAK, likelihood.gain < least_gain),
        (Flag.OVERDAMPED, diagnosis.is_overdamped(found["damping_timescale"])),
        (Flag.NEAR_TIDE, diagnosis.is_near_tide(found["frequency_shift"])),
        (Flag.POOR_FIT, fits_poorly(likelihood.greatest_share, n_frequencies)),
        (Flag.WEAK_KERNEL, is_weak(likelihood.kernel)),
        (Flag.WEAK_KERNEL, likelihood.shifted and hides_a_shift(likelihood.tables.wander)),
    ]
    found["frequency_shift"] = sense * found["frequency_shift"] or 0.0
    return Fit(
        **found,
        damping_timescale_lower=lower,
        damping_timescale_upper=upper,
        damping_timescale_cap=likelihood.timescale_cap,
        log_likelihood=likelihood.log_likelihood,
        n_frequencies=n_frequencies,
        flags=Flag(sum({int(flag) for flag, holds in raised if holds})),
    )
