"""One segment with all that is drawn of it: samples, estimates and spectra."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np
import xarray as xr

from spindown.arrays import Floats
from spindown.earth.tides import TIDES
from spindown.model.flags import FLAG_MASKS, Flag
from spindown.model.series import Series
from spindown.model.spectra import Spectra, fitted_spectra
from spindown.model.table import MODELS, TIDAL
from spindown.report import formatting
from spindown.report.models import is_complete
from spindown.settings.fitting import RunFitSettings
from spindown.tracks.segments import Segment
from spindown.units import DAY

_LINES = "tidal_line_variance"
_GAIN = "velocity_gain"
_ROUNDING_ERROR = 1e-20  # m² s⁻² day


@dataclass(frozen=True)
class FittedSegment:
    """A row of `segments.zarr` and its samples. `fits` maps a model to its variables."""

    rank: int
    samples: Segment
    fits: dict[str, dict[str, Any]]
    log_likelihood_difference: float
    true_damping_timescale: float
    settings: RunFitSettings
    complete: bool

    @property
    def days(self) -> Floats:
        """Each sample's time since the first."""
        return (self.samples.time - self.samples.time[0]) / DAY

    @property
    def start_date(self) -> str:
        return formatting.date(self.samples.time[0])

    @property
    def inertial_frequencies(self) -> list[float]:
        """The least, mean and greatest f, in cycles per day."""
        f = self.samples.frequency
        return [float(f.min()), self.samples.mean_frequency, float(f.max())]

    @property
    def sense(self) -> float:
        """The sign of the mean f: -1 in the north, where the oscillation turns clockwise."""
        return math.copysign(1, self.samples.mean_frequency)

    @property
    def tides(self) -> dict[str, float]:
        """The signed frequency of each tide that was fitted with a line, in cycles per day."""
        if TIDAL.name not in self.fits:
            return {}
        fitted = np.isfinite(self.fits[TIDAL.name][_LINES]).any(axis=1)
        return {name: self.sense * TIDES[name] for name in compress(TIDES, fitted)}

    @cached_property
    def spectra(self) -> Spectra:
        samples = self.samples
        series = Series.from_samples(samples.velocity, samples.lat, samples.source)
        return fitted_spectra(series, self.fits, self.settings.band)

    @property
    def noise_floor(self) -> Floats | None:
        """The noise's part of the tidal model's spectrum, at `spectra.frequency`; None if none."""
        return self.spectra.floors.get(TIDAL.name)

    @property
    def decibel_range(self) -> tuple[float, float]:
        """Limits that hold the fitted spectra and all but the periodogram's deepest troughs."""
        periodogram = decibels(self.spectra.periodogram)
        fitted = decibels(np.array([*self.spectra.expected.values()]))
        low = min(np.nanquantile(periodogram, 0.02), np.nanmin(fitted))
        return float(low - 3), float(max(np.nanmax(periodogram), np.nanmax(fitted)) + 3)

    def only(self, models: Iterable[str]) -> Self:
        """Return the segment with the fits of these models alone, whose spectra take less time."""
        return replace(self, fits={name: self.fits[name] for name in models})

    def residuals(self, model: str) -> Floats:
        """Return I/S̄ in the band: unit exponentials, if the model is right and Gaussian."""
        band = self.spectra.in_band
        return self.spectra.periodogram[band] / self.spectra.expected[model][band]

    def flags(self, model: str) -> list[str]:
        bits = int(self.fits[model]["flags"])
        return [name for name, mask in FLAG_MASKS.items() if bits & mask]

    def timescale(self, model: str) -> str:
        """The estimate in days, as text."""
        fit = self.fits[model]
        at_cap = bool(int(fit["flags"]) & Flag.DAMPING_AT_FLOOR)
        return formatting.timescale(fit["damping_timescale"], at_cap)

    def interval(self, model: str) -> str:
        """The 95% interval in days, as text; empty if intervals are switched off."""
        fit = self.fits[model]
        return formatting.interval(fit["damping_timescale_lower"], fit["damping_timescale_upper"])

    def estimate(self, model: str) -> str:
        """The model's name and what it found, as a legend gives them."""
        interval = f" ({self.interval(model)})" if self.interval(model) else ""
        doubt = "" if self.fits[model]["usable"] else ", unusable" if self.complete else ", short"
        return f"{model}: {self.timescale(model)} d{interval}{doubt}"


def decibels(power: Floats) -> Floats:
    """Return 10 log₁₀ of a power. Zero, as where a mean was removed, gives NaN."""
    return 10 * np.log10(np.where(power > _ROUNDING_ERROR, power, np.nan))


def fitted_segments(
    segments: xr.Dataset, rows: Sequence[int], samples: Sequence[Segment]
) -> list[FittedSegment]:
    """Join rows of a Dataset like `segments.zarr` with their samples."""
    table = segments.isel(segment=list(rows)).transpose("segment", ...)
    column = {str(name): variable.values for name, variable in table.variables.items()}
    per_fit = [str(name) for name in table if table[name].dims == ("segment", "model")]
    settings, complete = formatting.fit_settings(segments), is_complete(table)
    models = [str(name) for name in column["model"]]
    estimates = np.stack([column[name] for name in per_fit], axis=-1, dtype=float).tolist()
    return [
        FittedSegment(
            rank=int(column["rank"][i]),
            samples=own,
            fits={
                model: dict(zip(per_fit, estimates[i][k], strict=True))
                | {
                    name: column[name][i]
                    for name in (*MODELS[model].outputs, _GAIN)
                    if name in column
                }
                for k, model in enumerate(models)
            },
            log_likelihood_difference=float(column["log_likelihood_difference"][i]),
            true_damping_timescale=float(column["true_damping_timescale"][i]),
            settings=settings,
            complete=bool(complete[i]),
        )
        for i, own in enumerate(samples)
    ]
