"""A segment's periodogram and its fitted spectra, quickly: a report draws thousands.

This is the fast twin of `plain.expected_periodogram`. The models share their kernels, all terms are
summed before the one FFT, and each autocovariance is computed only at the lags where it matters.
"""

import math
from collections.abc import Mapping
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from spindown.arrays import Complexes, Floats
from spindown.model import noise
from spindown.model.band import BandSettings, in_band
from spindown.model.series import Series
from spindown.model.table import MODELS, MODULATION, NOISE_FLOOR, SHIFT, SOURCE_EFFECTS, Model
from spindown.model.tides import DECORRELATION_DAYS, lines_of_model
from spindown.units import RADIANS, STEP_DAYS
from spindown.whittle import spectra
from spindown.whittle.models import matern_autocovariance
from spindown.whittle.modulations import phase_of

_NEGLIGIBLE = 45  # e-foldings of an autocovariance
_NODES = 40  # at which the Matérn is computed, which gives it to 1 part in 10¹¹


class Spectra:
    """A segment's periodogram and each model's expectation of it, in m² s⁻² day.

    `fits` maps a model's name to its fitted values. All are expectations of the one periodogram, in
    which samples within long gaps take part. `frequency` is in cycles/day and ascends through all
    N; it is negative for clockwise motion.
    """

    def __init__(
        self, series: Series, fits: Mapping[str, Mapping[str, Any]], band: BandSettings
    ) -> None:
        self._series, self._fits, self._band = series, fits, band
        self._expected: dict[str, Floats] = {}
        self.frequency: Floats = _ascending(np.fft.fftfreq(series.size, STEP_DAYS))
        self.periodogram = _ascending(spectra.periodogram(series.velocity, STEP_DAYS))
        self.in_band = _ascending(in_band(series, band))

    def expected(self, name: str) -> Floats:
        """Return a model's spectrum, which is computed when it is first asked for."""
        if name not in self._expected:
            covariance = self._covariance(MODELS[name], self._fits[name])
            expected = _ascending(spectra.expected_periodogram(covariance, STEP_DAYS))
            if self._allows_for_source(name):
                expected *= self._response
            floor = self.floor(name)
            self._expected[name] = expected if floor is None else expected + floor
        return self._expected[name]

    def floor(self, name: str) -> Floats | None:
        """Return the noise's part of a model's spectrum; None if it has none."""
        level = self._fits[name].get("noise_floor", 0)
        return level * self._unit_floor if NOISE_FLOOR in MODELS[name].parts and level > 0 else None

    def _allows_for_source(self, name: str) -> bool:
        """Fits in stores of format 2 have no floor, and made no allowance for the source."""
        known = SOURCE_EFFECTS in MODELS[name].parts and "noise_floor" in self._fits[name]
        return known and self._series.source.filtered

    def _covariance(self, model: Model, values: Mapping[str, Any]) -> Complexes:
        """Return Σ c_g(τ) c_X(τ), with each part restored to its size in the ocean."""
        series, size = self._series, self._series.size
        with_source = self._allows_for_source(model.name)
        lines = lines_of_model(model, series, self._band)
        lines = [line for line in lines if with_source or not line.aliased]
        frequencies = [series.range.mean, *(line.frequency for line in lines)]
        gains = series.source.response(frequencies) if with_source else np.ones(len(frequencies))

        covariance = np.zeros(size, complex)
        background = _matern(size, values["matern_damping"], values["matern_slope"])
        covariance[: background.size] = values["matern_amplitude"] ** 2 * background
        for line, gain in zip(lines, gains[1:], strict=True):
            variance = values["tidal_line_variance"][line.tide][line.rotation] / gain
            covariance[: _unit_line(line.frequency).size] += (
                variance * _unit_line(line.frequency)[:size]
            )
        covariance *= self._kernel_of_mask

        # A steady turning multiplies the kernel as it does the autocovariance.
        days, modulated = values["damping_timescale"], MODULATION in model.parts
        turning = values["frequency_shift"] if SHIFT in model.parts else 0
        oscillation = _decay(turning if modulated else turning + series.range.mean, days, size)
        kernel = self._kernel_of_track if modulated else self._kernel_of_mask
        variance = values["ou_amplitude"] ** 2 * days / 2 / gains[0]
        covariance[: oscillation.size] += variance * oscillation * kernel[: oscillation.size]
        return covariance

    @cached_property
    def _kernel_of_mask(self) -> Floats:
        series = self._series
        whole = series.observed == series.size
        return 1 - np.arange(series.size) / series.size if whole else spectra.kernel(series.mask)

    @cached_property
    def _kernel_of_track(self) -> Complexes:
        return spectra.kernel(self._series.mask * phase_of(RADIANS * self._series.inertial[1:]))

    @cached_property
    def _response(self) -> Floats:
        return self._series.source.response(self.frequency)

    @cached_property
    def _unit_floor(self) -> Floats:
        series = self._series
        gain = self._response / series.source.response(noise.reference_frequency(series))
        return series.observed / series.size * gain * noise.shape_of(series, self.frequency)


def _ascending(values: np.ndarray) -> np.ndarray:
    """Like `numpy.fft.fftshift`, which takes several times as long."""
    first = (values.size + 1) // 2
    return np.concatenate([values[first:], values[:first]])


def _decay(frequency: float, days: float, most: float = math.inf) -> Complexes:
    """Return exp(2πi ν τ - τ/T) at the first lags, until it is negligible."""
    lags = np.arange(math.ceil(min(most, _NEGLIGIBLE * days / STEP_DAYS)))
    return np.exp(complex(-STEP_DAYS / days, RADIANS * frequency) * lags)


@lru_cache(maxsize=32)
def _unit_line(frequency: float) -> Complexes:
    return _decay(frequency, DECORRELATION_DAYS)


def _matern(most: int, damping: float, slope: float) -> Floats:
    """Return the autocovariance for B = 1 at the first lags, until it is negligible.

    Bessel functions are slow, but ln c(τ) + hτ is a smooth function of ln τ.
    """
    size = math.ceil(min(most, 1 + _NEGLIGIBLE / damping / STEP_DAYS))
    nodes, weights = _interpolation(2 ** size.bit_length())
    exact = matern_autocovariance(STEP_DAYS * nodes, 1, damping, slope)
    smooth = np.log(exact) + damping * STEP_DAYS * nodes
    return np.exp(weights[:size] @ smooth - damping * STEP_DAYS * np.arange(size))


@cache
def _interpolation(size: int) -> tuple[Floats, Floats]:
    """Return lag 0 and Chebyshev nodes in ln τ, and the matrix from them to lags below `size`."""
    nodes, degree = chebyshev.chebpts1(_NODES), _NODES - 1
    places = 2 * np.log(np.arange(1, size)) / math.log(size) - 1
    weights = np.eye(size, 1 + _NODES)
    weights[1:, 1:] = chebyshev.chebvander(places, degree) @ np.linalg.inv(
        chebyshev.chebvander(nodes, degree)
    )
    return np.append(0, size ** ((nodes + 1) / 2)), weights
