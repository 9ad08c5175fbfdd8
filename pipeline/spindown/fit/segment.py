"""Fitting one segment: from samples in the ocean's units to the search, and back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from spindown.fit import tidal
from spindown.fit.diagnosis import LEAST_GAIN, Diagnosis, fits_poorly, is_weak
from spindown.fit.floor import noise_floor
from spindown.fit.lazy import lazy
from spindown.fit.models import ModelLikelihood, UnshiftedLikelihood
from spindown.fit.shifted import ShiftedLikelihood
from spindown.fit.tables import SegmentTables
from spindown.model.energy import timescale_weights
from spindown.model.flags import Flag
from spindown.model.noise import reference_frequency
from spindown.model.series import Series
from spindown.model.source import LONGEST_FINE_STEP, Source
from spindown.model.table import (
    MODELS,
    MODULATED,
    NOISE_FLOOR,
    SHIFTED,
    SOURCE_EFFECTS,
    STATIONARY,
    TIDAL,
    Model,
    known_models,
)
from spindown.model.tides import Line, lines_of, lines_of_model
from spindown.settings.fitting import FitSettings
from spindown.units import STEP_DAYS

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
    # Fitting every segment as if it were southern makes the hemispheres agree to the last bit.
    sense = series.range.sense
    tables = SegmentTables(series.mirrored() if sense < 0 else series, settings)
    diagnosis = Diagnosis(tables.series, int(tables.bins[-1]) / series.days)
    likelihoods = Likelihoods(tables, floor)
    return {name: _report(MODELS[name], likelihoods, diagnosis, sense, intervals) for name in names}


class Likelihoods:
    """Each model's likelihood for one segment, searched when it is first needed."""

    def __init__(self, tables: SegmentTables, floor: float | None = None) -> None:
        self.tables, self._given_floor = tables, floor

    def of(self, model: Model) -> ModelLikelihood:
        """Return a model's likelihood, or raise ValueError if its parts cannot be computed."""
        parts = set(model.parts)
        if parts == set(STATIONARY.parts):
            return self.stationary
        if parts == set(MODULATED.parts):
            return self.modulated
        if not set(SHIFTED.parts) <= parts <= set(TIDAL.parts):
            raise ValueError(
                f"the fit cannot compute the model {model.name}: its parts must be those of "
                "stationary or of modulated, or all those of shifted and any others of tidal"
            )
        if parts == set(SHIFTED.parts):
            return self.shifted
        tables = self.tables.corrected_for_source() if SOURCE_EFFECTS in parts else self.tables
        floor = self._floor(tables) if NOISE_FLOOR in parts else 0.0
        if tables is self.tables and not floor and not self._lines:
            return self.shifted
        likelihood = self._with_columns(model, tables, floor)
        if floor and tables.source.splined and self._given_floor is None:
            variances = tables.unit * likelihood.oscillation_variances
            weights = timescale_weights(likelihood.profile, tables.series)
            return self._with_columns(model, tables, noise_floor(tables, weights * variances))
        return likelihood

    def _with_columns(self, model: Model, tables: SegmentTables, floor: float) -> ShiftedLikelihood:
        columns = tidal.columns_of(tables, self.lines_of(model), floor)
        return ShiftedLikelihood(tables, self.modulated, columns, whole_profile=True)

    def lines_of(self, model: Model) -> list[Line]:
        return lines_of_model(model, self.tables.series, self.tables.settings.band)

    @lazy
    def stationary(self) -> UnshiftedLikelihood:
        return UnshiftedLikelihood(self.tables, None)

    @lazy
    def modulated(self) -> UnshiftedLikelihood:
        return UnshiftedLikelihood(self.tables, self.stationary)

    @lazy
    def shifted(self) -> ShiftedLikelihood:
        """With no line in the band it may serve as `tidal` too, which needs the whole profile."""
        return ShiftedLikelihood(self.tables, self.modulated, [], whole_profile=not self._lines)

    @lazy
    def _lines(self) -> list[Line]:
        return lines_of(self.tables.series.range, self.tables.settings.band)

    def _floor(self, tables: SegmentTables) -> float:
        if self._given_floor is None:
            return noise_floor(tables)
        gain = float(tables.source.response(reference_frequency(tables.series)))
        return self._given_floor / STEP_DAYS / gain


def _report(
    model: Model, likelihoods: Likelihoods, diagnosis: Diagnosis, sense: int, with_interval: bool
) -> Fit:
    likelihood = likelihoods.of(model)
    found = likelihood.parameters()
    if isinstance(likelihood, ShiftedLikelihood) and model.parts != SHIFTED.parts:
        found |= tidal.outputs_of(
            likelihood, likelihoods.lines_of(model), likelihoods.tables.series
        )
    n_frequencies = likelihood.tables.bins.size
    lower, upper = likelihood.interval if with_interval else (math.nan, math.nan)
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
        damping_timescale_lower=lower,
        damping_timescale_upper=upper,
        damping_timescale_cap=likelihood.timescale_cap,
        log_likelihood=likelihood.log_likelihood,
        n_frequencies=n_frequencies,
        flags=Flag(sum({int(flag) for flag, holds in raised if holds})),
    )
