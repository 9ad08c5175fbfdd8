"""The drifter models, written plainly on `spindown.whittle`. The compiled fit is held to these.

The velocity is an inertial oscillation, a complex Ornstein-Uhlenbeck (OU) process modulated by
g_t, plus a Matérn background (Guillaumin et al. 2017). With ω in rad/day, their spectra are

    A² / ((ω - 2π(f + shift))² + λ²)    and    B² / (ω² + h²)^α.

`model/tides.py` defines the tidal lines, `model/noise.py` the floor, and `model/source.py` the
effects of the source. Parameters go by their names in `model/table.py`.
"""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from spindown import whittle
from spindown.arrays import Complexes, Floats, Integers
from spindown.model import noise
from spindown.model.band import BandSettings, in_band
from spindown.model.series import Series
from spindown.model.source import EXACT
from spindown.model.table import MODULATION, NOISE_FLOOR, SHIFT, SOURCE_EFFECTS, DrifterModel
from spindown.model.tides import DECORRELATION_DAYS, lines_of_model
from spindown.units import RADIANS, STEP_DAYS
from spindown.whittle.models import ou_autocovariance
from spindown.whittle.modulations import phase_of

Fitted: TypeAlias = Mapping[str, Any]


def process(model: DrifterModel, inertial: Floats, *masks: Floats) -> whittle.Model:
    """Return a model's velocity in m/s, tides aside, where f_t is `inertial` cycles/day.

    The two `masks`, if given, are those of the oscillation and of the background.
    """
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
    if masks:
        return oscillation.modulated(masks[0]) + whittle.matern(STEP_DAYS).modulated(masks[1])
    return oscillation + whittle.matern(STEP_DAYS)


def tidal_line(
    frequency: float, days: float = DECORRELATION_DAYS, step: float = STEP_DAYS
) -> whittle.Model:
    """Return a line at `frequency` cycles/day with the rms `speed`, and T = `days`."""
    rate = step * complex(-1 / days, 2 * math.pi * frequency)
    return whittle.Model(
        lambda lag, speed: speed**2 * np.exp(rate * lag), {"speed": whittle.Parameter(0)}
    )


def expected_periodogram(
    model: DrifterModel, series: Series, values: Fitted, band: BandSettings
) -> Floats:
    """Return S̄ in m² s⁻² day at all N frequencies, in FFT order, under the series' own mask.

    The parameters describe each part as the samples show it at its own frequency. So where the
    source has a gain, each part is first restored to its size in the ocean.
    """
    # Fits in stores of format 2 have no floor, and made no allowance for the source.
    if SOURCE_EFFECTS not in model.parts or "noise_floor" not in values:
        series = series._replace(source=EXACT)
    gain = series.source.response
    observed = process(model, series.inertial, series.mask, series.background_mask)
    restored = own_values(observed, values)
    restored["ou_amplitude"] /= math.sqrt(gain(series.range.mean))
    expected = STEP_DAYS * observed.expected_periodogram(restored, series.size)
    for line in lines_of_model(model, series, band):
        unit = tidal_line(line.frequency).modulated(series.mask)
        variance = values["tidal_line_variance"][line.tide][line.rotation] / gain(line.frequency)
        expected += STEP_DAYS * variance * unit.expected_periodogram({"speed": 1}, series.size)
    frequency = np.fft.fftfreq(series.size, STEP_DAYS)
    if NOISE_FLOOR in model.parts and values.get("noise_floor", 0) > 0:
        level = values["noise_floor"] / gain(noise.reference_frequency(series))
        expected += level * series.mask.mean() * noise.shape_of(series, frequency)
    return expected * gain(frequency)


def log_likelihood(
    model: DrifterModel, series: Series, values: Fitted, band: BandSettings
) -> float:
    """Return ℓ = -Σ (ln S̄ + I/S̄) over the band; -∞ unless S̄ is positive there."""
    if SOURCE_EFFECTS in model.parts:
        series = series.without_long_gaps().with_background_filled()
    chosen = in_band(series, band)
    expected = expected_periodogram(model, series, values, band)[chosen]
    power = whittle.periodogram(series.velocity, STEP_DAYS)[chosen]
    return -float(np.sum(np.log(expected) + power / expected)) if expected.min() > 0 else -math.inf


def own_values(process: whittle.Model, values: Fitted) -> dict[str, float]:
    """Pick a process's parameters out of `values`, such as a row of `segments.zarr`."""
    return {name: float(values[name]) for name in process.parameters}


def _oscillation(lag: Integers, ou_amplitude: float, damping_timescale: float) -> Floats:
    return ou_autocovariance(STEP_DAYS * lag, ou_amplitude, 1 / damping_timescale)


def _steady_turning(n: int, frequency_shift: float) -> Complexes:
    return phase_of(np.full(n - 1, RADIANS * frequency_shift))
