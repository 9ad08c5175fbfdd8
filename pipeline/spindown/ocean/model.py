"""The drifter model, written plainly: Bessel functions and an FFT for each evaluation.

The velocity is an inertial oscillation, a complex Ornstein-Uhlenbeck (OU) process modulated by
g_t, plus a Matérn background (Guillaumin et al. 2017). The fast fit is held to this module.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from spindown.arrays import Booleans, Floats
from spindown.ocean.band import band_bins
from spindown.ocean.series import Series
from spindown.ocean.track import STEP_DAYS
from spindown.settings.fitting import BandSettings, BoundSettings
from spindown.whittle.models import matern_autocovariance, ou_autocovariance
from spindown.whittle.spectra import expected_periodogram, kernel, periodogram

_LEAST_SLOPE = 0.5001


class Parameters(NamedTuple):
    """1/λ in days, A, B, h in rad/day, α, and the shift of f_t in cycles/day.

    With ω in rad/day, the oscillation has the spectrum A²/((ω - 2π(f + shift))² + λ²), and the
    background B²/(ω² + h²)^α.
    """

    damping_timescale: float
    ou_amplitude: float
    matern_amplitude: float
    matern_damping: float
    matern_slope: float
    frequency_shift: float = 0.0

    @classmethod
    def among(cls, values: Mapping[str, float]) -> Self:
        """Pick the parameters out of values that are named like the store's variables."""
        return cls(**{name: float(values[name]) for name in cls._fields if name in values})


class Limits(NamedTuple):
    """The least and greatest λ and h, in rad/day, and α."""

    damping: tuple[float, float]
    matern_damping: tuple[float, float]
    matern_slope: tuple[float, float]

    @classmethod
    def of(cls, days: float, bounds: BoundSettings) -> Self:
        """Return the limits for a segment that lasts `days`."""
        resolved = np.pi * 3**0.5 / days
        damping = (bounds.damping_floor * resolved, bounds.damping_ceiling)
        matern_damping = (bounds.matern_damping_floor * resolved, bounds.matern_damping_ceiling)
        if damping[0] >= damping[1] or matern_damping[0] >= matern_damping[1]:
            raise ValueError("a damping rate's floor is above its ceiling")
        slope = (max(bounds.matern_slope_floor, _LEAST_SLOPE), bounds.matern_slope_ceiling)
        return cls(damping, matern_damping, slope)


class PlainLikelihood:
    """One model's likelihood for one series. The kernels and the periodogram are computed once."""

    def __init__(self, series: Series, model: str, band: BandSettings) -> None:
        self.bins = band_bins(series.range, band)
        self.periodogram = periodogram(series.velocity, STEP_DAYS)[self.bins]
        self._lag = STEP_DAYS * np.arange(series.size)
        self._ou_kernel = kernel(series.modulation(model))
        self._matern_kernel = kernel(series.mask)

    def expected_periodogram(self, at: Parameters) -> Floats:
        """Return S̄ in m² s⁻² day at all N frequencies, in FFT order."""
        lag = self._lag
        ou = self._ou_kernel * ou_autocovariance(lag, at.ou_amplitude, 1 / at.damping_timescale)
        if at.frequency_shift:
            ou *= np.exp(2j * np.pi * at.frequency_shift * lag)
        matern = matern_autocovariance(lag, at.matern_amplitude, at.matern_damping, at.matern_slope)
        return expected_periodogram(ou + self._matern_kernel * matern, STEP_DAYS)

    def __call__(self, at: Parameters) -> float:
        """Return ℓ = -Σ (ln S̄ + I/S̄) over the band; -inf if rounding leaves S̄ not positive."""
        expected = self.expected_periodogram(at)[self.bins]
        if not expected.min() > 0:
            return -np.inf
        return -float(np.sum(np.log(expected) + self.periodogram / expected))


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
    velocity: ArrayLike,
    latitude: ArrayLike,
    parameters: Mapping[str, Mapping[str, float]],
    band: BandSettings,
) -> Spectra:
    """Return the spectra of fits. `parameters` maps a model's name to its fitted values."""
    series = Series.from_samples(velocity, latitude)
    in_band = np.zeros(series.size, dtype=bool)
    in_band[band_bins(series.range, band)] = True
    ascending = np.fft.fftshift
    return Spectra(
        frequency=ascending(np.fft.fftfreq(series.size, STEP_DAYS)).astype(float),
        periodogram=ascending(periodogram(series.velocity, STEP_DAYS)),
        in_band=ascending(in_band),
        expected={
            model: ascending(
                PlainLikelihood(series, model, band).expected_periodogram(Parameters.among(values))
            )
            for model, values in parameters.items()
        },
    )
