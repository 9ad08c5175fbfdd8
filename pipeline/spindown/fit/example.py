"""A simulated segment whose fit calls every compiled function. `precompile` runs this module."""

import numpy as np

from spindown.arrays import Complexes
from spindown.fit.covariance import PartSpectrum
from spindown.fit.curve import curve_through
from spindown.fit.sandwich import inflation
from spindown.fit.segment import fit_segment
from spindown.fit.tables import SegmentTables
from spindown.fit.transforms import block_kernel, line_spectra
from spindown.model.series import Series
from spindown.model.table import MODELS
from spindown.settings.fitting import FitSettings

_SIZE, _LATITUDE = 720, -30.0


def fit_example() -> None:
    """Fit an oscillation in noise. Without a peak there would be no interval to find."""
    fit_segment(_velocity(), _LATITUDE, tuple(MODELS))


def _velocity() -> Complexes:
    noise = np.random.default_rng(0).standard_normal(2 * _SIZE).view(np.complex128)
    return noise + np.exp(2j * np.pi * np.arange(_SIZE) / 12)


def _compile_without_optimiser() -> None:
    tables = SegmentTables(Series.from_samples(_velocity(), _LATITUDE), FitSettings())
    part, spread = PartSpectrum(1.0, 0.0, 1.0, 1.0), tables.modulated_spread
    inflation(np.ones(tables.bins.size), tables.bins, (part, part), (spread, spread))
    line_spectra(block_kernel(tables.mask_kernel, 1), tables.bins, [1.0])
    curve_through(0.0, tables.shifts.rates, -1.0, 0.0)


if __name__ == "__main__":
    _compile_without_optimiser()
    fit_example()
