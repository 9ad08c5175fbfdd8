"""The drifter models, written plainly on `spindown.whittle`. The compiled fit is held to these.

The velocity is an inertial oscillation, a complex Ornstein-Uhlenbeck (OU) process modulated by
g_t, plus a Matérn background (Guillaumin et al. 2017). With ω in rad/day, their spectra are

    A² / ((ω - 2π(f + shift))² + λ²)    and    B² / (ω² + h²)^α.

Parameters go by their names in `model/table.py`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spindown import whittle
from spindown.arrays import Booleans, Complexes, Floats, Integers
from spindown.model.band import BandSettings, in_band
from spindown.model.series import Series
from spindown.model.table import MODELS, MODULATION, SHIFT, Model
from spindown.units import RADIANS, STEP_DAYS
from spindown.whittle.models import ou_autocovariance
from spindown.whittle.modulations import phase_of
from spindown.whittle.parameters import Values


def process(model: Model, inertial: Floats) -> whittle.Model:
    """Return a model's velocity in m/s, along a track whose f_t is `inertial` cycles/day."""
    ranges = {
        "ou_amplitude": whittle.Parameter(0),
        "damping_timescale": whittle.Parameter(0, starts=(0.3, 1.0, 3.0)),
    }
    oscillation = whittle.Model(_oscillation, ranges, amplitude="ou_amplitude")
    if MODULATION not in model.parts:
        inertial = np.full(inertial.size, inertial.mean())
    oscillation = oscillation.modulated(phase_of(RADIANS * inertial[1:]))
    if SHIFT in model.parts:
        shift = {"frequency_shift": whittle.Parameter(-1, 1, starts=(0.0,))}
        oscillation = oscillation.modulated(whittle.Modulation(_steady_turning, shift))
    return oscillation + whittle.matern(STEP_DAYS)


def expected_periodogram(model: Model, series: Series, values: Values) -> Floats:
    """Return S̄ in m² s⁻² day at all N frequencies, in FFT order."""
    observed = process(model, series.inertial).modulated(series.mask)
    return STEP_DAYS * observed.expected_periodogram(own_values(observed, values), series.size)


def log_likelihood(model: Model, series: Series, values: Values, band: BandSettings) -> float:
    """Return ℓ = -Σ (ln S̄ + I/S̄) over the band, with S̄ and I in m² s⁻² day."""
    observed, chosen = process(model, series.inertial).modulated(series.mask), in_band(series, band)
    per_sample = whittle.log_likelihood(
        series.velocity, observed, own_values(observed, values), frequencies=chosen
    )
    return per_sample - int(chosen.sum()) * math.log(STEP_DAYS)


def own_values(process: whittle.Model, values: Values) -> dict[str, float]:
    """Pick a process's parameters out of `values`, such as a row of `segments.zarr`."""
    return {name: float(values[name]) for name in process.parameters}


@dataclass(frozen=True)
class Spectra:
    """A segment's periodogram and each model's expectation of it, in m² s⁻² day.

    `frequency` is in cycles/day and ascends through all N; it is negative for clockwise motion.
    """

    frequency: Floats
    periodogram: Floats
    in_band: Booleans
    expected: dict[str, Floats]


def fitted_spectra(
    velocity: ArrayLike, latitude: ArrayLike, parameters: Mapping[str, Values], band: BandSettings
) -> Spectra:
    """Return the spectra of fits. `parameters` maps a model's name to its fitted values."""
    series = Series.from_samples(velocity, latitude)
    ascending = np.fft.fftshift
    return Spectra(
        frequency=ascending(np.fft.fftfreq(series.size, STEP_DAYS)).astype(float),
        periodogram=ascending(whittle.periodogram(series.velocity, STEP_DAYS)),
        in_band=ascending(in_band(series, band)),
        expected={
            name: ascending(expected_periodogram(MODELS[name], series, values))
            for name, values in parameters.items()
        },
    )


def _oscillation(lag: Integers, ou_amplitude: float, damping_timescale: float) -> Floats:
    return ou_autocovariance(STEP_DAYS * lag, ou_amplitude, 1 / damping_timescale)


def _steady_turning(n: int, frequency_shift: float) -> Complexes:
    return phase_of(np.full(n - 1, RADIANS * frequency_shift))
