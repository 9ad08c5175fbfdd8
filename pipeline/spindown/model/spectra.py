"""A segment's periodogram and its fitted spectra, quickly: a report draws thousands.

This is the fast twin of `plain.expected_periodogram`. The models share their kernels, all terms are
summed before the one FFT, and each autocovariance is computed only at the lags where it matters.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from spindown.arrays import Booleans, Complexes, Floats, Integers
from spindown.model import noise
from spindown.model.band import BandSettings, band_bins
from spindown.model.plain import Fitted
from spindown.model.series import Series
from spindown.model.source import EXACT
from spindown.model.table import (
    MODELS,
    MODULATION,
    NOISE_FLOOR,
    SHIFT,
    SOURCE_EFFECTS,
    DrifterModel,
)
from spindown.model.tides import DECORRELATION_DAYS, lines_of_model
from spindown.units import RADIANS, STEP_DAYS
from spindown.whittle import spectra
from spindown.whittle.models import matern_autocovariance
from spindown.whittle.modulations import phase_of

_ROOM = 0.3  # beside the band, as a share of its highest frequency
_NEGLIGIBLE = 45  # e-foldings of an autocovariance
_NODES = 40  # at which the Matérn is computed


@dataclass(frozen=True)
class Spectra:
    """A segment's periodogram and each model's expectation of it, in m² s⁻² day.

    `frequency` is in cycles/day, and is negative for clockwise motion. It ascends through the band
    and every f, with some room on either side. `floors` has the noise's part of `expected`, for
    each model that found any.
    """

    frequency: Floats
    in_band: Booleans
    periodogram: Floats
    expected: dict[str, Floats]
    floors: dict[str, Floats]


def fitted_spectra(series: Series, fits: Mapping[str, Fitted], band: BandSettings) -> Spectra:
    """Return the spectra of `fits`, which maps a model's name to its fitted values.

    All are expectations of the one periodogram, in which samples within long gaps take part.
    """
    fitted = band_bins(series.range, band)
    bins = _bins_around(fitted, series)
    frequency = np.fft.fftfreq(series.size, STEP_DAYS)[bins].astype(float)
    # Fits in stores of format 2 have no floor, and made no allowance for the source.
    with_source = {
        name: SOURCE_EFFECTS in MODELS[name].parts and "noise_floor" in values
        for name, values in fits.items()
    }
    kernels = _Kernels(series)
    covariances = [
        _covariance(MODELS[name], kernels, values, band, with_source[name])
        for name, values in fits.items()
    ]
    unfiltered = spectra.expected_periodogram(np.array(covariances), STEP_DAYS)[:, bins]
    expected, floors = dict(zip(fits, unfiltered, strict=True)), {}
    for name in filter(with_source.get, fits):
        gain = series.source.response(np.append(frequency, noise.reference_frequency(series)))
        expected[name] *= gain[:-1]
        if NOISE_FLOOR in MODELS[name].parts and fits[name]["noise_floor"] > 0:
            level = fits[name]["noise_floor"] * series.observed / series.size / gain[-1]
            floors[name] = level * gain[:-1] * noise.shape_of(series, frequency)
            expected[name] += floors[name]
    in_band = np.zeros(bins.size, dtype=bool)
    in_band[fitted - bins[0]] = True
    periodogram = spectra.periodogram(series.velocity, STEP_DAYS)[bins]
    return Spectra(frequency, in_band, periodogram, expected, floors)


def _bins_around(band: Integers, series: Series) -> Integers:
    """Return the signed indices of the Fourier frequencies that a plot shows."""
    first, last = int(band.min()), int(band.max())
    room = _ROOM * max(-first, last)
    low = min(first - room, series.range.least * series.days - room / 4)
    high = max(last + room, series.range.greatest * series.days + room / 4)
    return np.arange(
        max(math.ceil(low), -(series.size // 2)), min(math.floor(high), (series.size - 1) // 2) + 1
    )


@dataclass
class _Kernels:
    """A series' c_g(τ): of its mask alone, and with the turning at the f of each moment."""

    series: Series

    @cached_property
    def of_mask(self) -> Floats:
        size = self.series.size
        whole = self.series.observed == size
        return 1 - np.arange(size) / size if whole else spectra.kernel(self.series.mask)

    @cached_property
    def of_track(self) -> Complexes:
        return spectra.kernel(self.series.mask * phase_of(RADIANS * self.series.inertial[1:]))


def _covariance(
    model: DrifterModel, kernels: _Kernels, values: Fitted, band: BandSettings, with_source: bool
) -> Complexes:
    """Return Σ c_g(τ) c_X(τ), with each part restored to its size before the source's gain."""
    series, size = kernels.series, kernels.series.size
    lines = [one for one in lines_of_model(model, series, band) if with_source or not one.aliased]
    source = series.source if with_source else EXACT
    gain_at_f, *gains = source.response([series.range.mean, *(one.frequency for one in lines)])

    covariance = np.zeros(size, complex)
    background = _matern(size, values["matern_damping"], values["matern_slope"])
    covariance[: background.size] = values["matern_amplitude"] ** 2 * background
    for line, gain in zip(lines, gains, strict=True):
        unit = _unit_line(line.frequency)[:size]
        variance = values["tidal_line_variance"][line.tide][line.rotation] / gain
        covariance[: unit.size] += variance * unit
    covariance *= kernels.of_mask

    # A steady turning multiplies the kernel as it does the autocovariance.
    days, modulated = values["damping_timescale"], MODULATION in model.parts
    shift = values["frequency_shift"] if SHIFT in model.parts else 0
    unit = _decay(shift if modulated else shift + series.range.mean, days, size)
    kernel = kernels.of_track if modulated else kernels.of_mask
    variance = values["ou_amplitude"] ** 2 * days / 2 / gain_at_f
    covariance[: unit.size] += variance * unit * kernel[: unit.size]
    return covariance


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
