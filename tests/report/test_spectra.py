"""The spectra that the report draws, against their plain twin."""

import numpy as np
import pytest

from spindown import whittle
from spindown.model import plain
from spindown.model.band import BandSettings, in_band
from spindown.model.series import Series
from spindown.model.source import Smoother, Source
from spindown.model.spectra import fitted_spectra
from spindown.model.table import MODELS

SOURCES = {
    "exact": Source(),
    "hourly": Source(1.0, gap_hours=2.0),
    "six-hourly": Source(6.0, differenced=True),
    "raw fixes": Source(smoother=Smoother(5.0, 1.2)),
}


def random_values(rng, days):
    """Draw parameters from the whole of their default ranges."""

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    return {
        "damping_timescale": between(1 / 120, days),
        "ou_amplitude": between(0.01, 1),
        "matern_amplitude": between(0.01, 1),
        "matern_damping": between(1 / days, 120),
        "matern_slope": between(0.501, 2.5),
        "frequency_shift": rng.uniform(-0.12, 0.12),
        "tidal_line_variance": rng.uniform(0, 1e-3, (4, 2)),
        "noise_floor": rng.choice([0, 1e-4]),
    }


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    ("size", "lat", "missing"), [(61, -80, 0), (410, 62, 0.2), (735, -29, 0), (7001, 3, 0.1)]
)
def test_spectra_equal_their_plain_twin(source, size, lat, missing):
    rng = np.random.default_rng([size, len(source)])
    velocity = np.where(rng.random(size) < missing, np.nan, rng.normal(size=size) + 1j)
    series = Series.from_samples(velocity, lat + np.linspace(-4, 4, size), SOURCES[source])
    for band, format in (
        (BandSettings(), 3),
        (BandSettings(), 2),
        (BandSettings(both_sides=True), 3),
    ):
        fits = {name: random_values(rng, series.days) for name in MODELS}
        if format == 2:
            del fits["tidal"]["noise_floor"]
        spectra = fitted_spectra(series, fits, band)
        bins = np.rint(spectra.frequency * series.days).astype(int)
        assert (np.diff(bins) == 1).all()
        assert (
            spectra.frequency[0]
            < series.range.least
            < series.range.greatest
            < spectra.frequency[-1]
        )
        assert set(bins[spectra.in_band] % size) == set(np.flatnonzero(in_band(series, band)))
        whole = whittle.periodogram(series.velocity, 1 / 12)
        np.testing.assert_array_equal(spectra.periodogram, whole[bins])
        for name, model in MODELS.items():
            slow = plain.expected_periodogram(model, series, fits[name], band)
            np.testing.assert_allclose(spectra.expected[name], slow[bins], rtol=1e-7)
