"""Fitting one segment: from samples in the ocean's units to the search, and back."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from spindown.fit import tidal
from spindown.fit.diagnosis import LEAST_GAIN, Diagnosis, fits_poorly, is_weak
from spindown.fit.models import ModelLikelihood
from spindown.fit.parts import Likelihoods
from spindown.fit.precompile import compile_if_new
from spindown.fit.shifted import ShiftedLikelihood
from spindown.fit.tables import SegmentTables
from spindown.model.flags import Flag
from spindown.model.series import Series
from spindown.model.source import LONGEST_FINE_STEP, Source
from spindown.model.table import (
    MODELS,
    NOISE_FLOOR,
    SHIFTED,
    DrifterModel,
    known_models,
)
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
        What `shifted` and `tidal` add to f_t, in cycles/day; 0 for the others. Like f, it is
        negative if clockwise.
    ou_amplitude
        A in the oscillation's spectrum A²/((ω - 2πf)² + λ²), with velocity in m/s, ω in rad/day.
    matern_amplitude, matern_damping, matern_slope
        B, h and α in the background's spectrum B²/(ω² + h²)^α.
    log_likelihood
        ℓ = -Σ (ln S̄ + I/S̄) over the band's `n_frequencies` frequencies.
    tidal_variance
        The velocity variance of O1, K1, M2 and S2 in m²/s²; NaN for a tide outside the band. Only
        `tidal` gives this and the attributes below.
    tidal_line_variance
        The same as fitted, which may be negative, for the inertial and the opposite rotation.
    profile_log_likelihood
        The log-likelihood of the timescales 2^(k/2) days, k = -6..10, less its maximum.
    log_likelihood_without_oscillation
        That of the background and the lines alone, on the same scale.
    noise_floor
        The spectrum of the noise at f, in the periodogram's units of m² s⁻² day.
    inertial_kinetic_energy, eddy_kinetic_energy
        In m²/s². They are safe to average over segments, whatever the flags say of the peak.
    profile_kinetic_energy
        The oscillation's kinetic energy if it has each of the profile's timescales.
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
    tidal_variance: tuple[float, ...] = ()
    tidal_line_variance: tuple[tuple[float, ...], ...] = ()
    profile_log_likelihood: tuple[float, ...] = ()
    log_likelihood_without_oscillation: float = math.nan
    noise_floor: float = math.nan
    inertial_kinetic_energy: float = math.nan
    eddy_kinetic_energy: float = math.nan
    profile_kinetic_energy: tuple[float, ...] = ()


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
        Some of "stationary", "modulated", "shifted" and "tidal". By default those of `settings`:
        the first three.
    intervals
        Whether to give 95% intervals. By default as in `settings`: yes.
    settings
        The band and the bounds.
    source_step_hours
        The time between the fixes behind the velocities, for the `coarse_source` flag. If it is
        over 2, `tidal` takes the velocity as the centred difference of a spline through them.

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
    source = Source(source_step_hours, differenced=source_step_hours > LONGEST_FINE_STEP)
    return fit_series(Series.from_samples(velocity, latitude, source), names, intervals, settings)


def fit_series(
    series: Series,
    names: Sequence[str],
    intervals: bool,
    settings: FitSettings,
    floor: float | None = None,
) -> dict[str, Fit]:
    """Do the work of `fit_segment`. A `floor` in m² s⁻² day takes the place of the measured one."""
    fits: dict[str, Fit] = {}
    for _ in fit_in_steps(series, names, intervals, settings, floor, fits):
        pass
    return fits


def fit_in_steps(
    series: Series,
    names: Sequence[str],
    intervals: bool,
    settings: FitSettings,
    floor: float | None,
    fits: dict[str, Fit],
) -> Iterator[None]:
    """Add each model's fit to `fits`, and pause after each step of the work.

    A whole fit runs more code than the processor's cache holds. So several segments are fitted
    sooner if they all take one step before any takes the next.
    """
    compile_if_new()
    # Fitting every segment as if it were southern makes the hemispheres agree to the last bit.
    sense = series.range.sense
    tables = SegmentTables(series.mirrored() if sense < 0 else series, settings)
    diagnosis = Diagnosis(tables.series, tables.bins.item(-1) / series.days)
    likelihoods = Likelihoods(tables, floor)
    yield
    for name in names:
        model = MODELS[name]
        if NOISE_FLOOR in model.parts:
            likelihoods.floor_of(model)
            yield
        likelihood = likelihoods.of(model)
        yield
        interval = likelihood.interval if intervals else (math.nan, math.nan)
        yield
        found = likelihood.parameters()
        if isinstance(likelihood, ShiftedLikelihood) and model.parts != SHIFTED.parts:
            found |= tidal.outputs_of(likelihood, likelihoods.lines_of(model), tables.series)
        fits[name] = _fit_of(found, interval, likelihood, diagnosis, model, sense)
        yield


def _fit_of(
    found: dict[str, Any],
    interval: tuple[float, float],
    likelihood: ModelLikelihood,
    diagnosis: Diagnosis,
    model: DrifterModel,
    sense: int,
) -> Fit:
    n_frequencies = likelihood.tables.bins.size
    raised = [
        *diagnosis.findings(model, likelihood.tables.settings.band),
        (Flag.NOT_CONVERGED, not likelihood.converged),
        (Flag.DAMPING_AT_FLOOR, likelihood.at_floor),
        (Flag.NO_INERTIAL_PEAK, likelihood.gain < LEAST_GAIN),
        (Flag.OVERDAMPED, diagnosis.is_overdamped(found["damping_timescale"])),
        (Flag.NEAR_TIDE, diagnosis.is_near_tide(found["frequency_shift"])),
        (Flag.POOR_FIT, fits_poorly(likelihood.greatest_share, n_frequencies)),
        (Flag.WEAK_KERNEL, is_weak(likelihood.kernel)),
    ]
    found["frequency_shift"] = sense * found["frequency_shift"] or 0.0
    return Fit(
        **found,
        damping_timescale_lower=interval[0],
        damping_timescale_upper=interval[1],
        damping_timescale_cap=likelihood.timescale_cap,
        log_likelihood=likelihood.log_likelihood,
        n_frequencies=n_frequencies,
        flags=Flag(sum({int(flag) for flag, holds in raised if holds})),
    )
