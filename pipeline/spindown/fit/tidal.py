"""The columns of the `tidal` model, and what it gives beyond the parameters of the others."""

import math
from collections.abc import Sequence
from typing import Any

from spindown.earth.tides import TIDES
from spindown.fit.columns import Column
from spindown.fit.energy import eddy_energy, timescale_weights
from spindown.fit.shifted import ShiftedLikelihood
from spindown.fit.tables import SegmentTables
from spindown.fit.transforms import band_periodogram, line_spectra
from spindown.model.noise import reference_frequency, shape_of
from spindown.model.series import Series
from spindown.model.table import ROTATIONS
from spindown.model.tides import Line, bins_around
from spindown.units import STEP_DAYS


def columns_of(tables: SegmentTables, lines: Sequence[Line], floor: float) -> list[Column]:
    """Return a column for each line, and then a fixed one for the floor, which has Δ = 1."""
    spectra = line_spectra(tables.mask_kernel, tables.bins, [line.frequency for line in lines])
    columns = []
    for line, spectrum in zip(lines, spectra, strict=True):
        if line.in_band:
            columns.append(Column(spectrum))
        else:  # Left free, its flank would tilt the band's top, with an impossible variance.
            nearby = _variance_around(line, tables)
            columns.append(Column(spectrum, least=0, most=nearby, typical=nearby))
    level = floor / tables.unit
    shape = tables.mask_kernel[0] * shape_of(tables.series, tables.bins / tables.series.days)
    return [*columns, Column(shape, level, level)]


def _variance_around(line: Line, tables: SegmentTables) -> float:
    series, bins = tables.series, bins_around(line, tables.series)
    power = band_periodogram(series.velocity, bins) / tables.source.response(line.frequency)
    return float(power.sum()) / series.observed / tables.unit


def outputs_of(
    likelihood: ShiftedLikelihood, lines: Sequence[Line], series: Series
) -> dict[str, Any]:
    """Return the lines, floor, profile and energies, under the names and in the units of `Fit`.

    `series` has all the samples, those in long gaps too, where the eddies are seen well enough.
    """
    tables = likelihood.tables
    frequencies = [line.frequency for line in lines]
    gains = tables.source.response([*frequencies, reference_frequency(tables.series)])
    *variances, floor = (tables.unit * gains * (likelihood.variances or 0.0)).tolist()
    as_fitted = [[math.nan] * len(ROTATIONS) for _ in TIDES]
    totals: dict[int, float] = {}
    for line, variance in zip(lines, variances, strict=True):
        as_fitted[line.tide][line.rotation] = variance
        if line.in_band and not line.aliased:
            totals[line.tide] = totals.get(line.tide, 0.0) + max(variance, 0.0)
    energies = tables.unit * likelihood.oscillation_variances / 2
    energies /= series.source.energy_kept(series.range.mean)
    weighted = energies * timescale_weights(likelihood.profile, series)
    return {
        "inertial_kinetic_energy": float(weighted.sum()),
        "profile_kinetic_energy": tuple(energies.tolist()),
        "eddy_kinetic_energy": eddy_energy(series, weighted, STEP_DAYS * floor),
        "noise_floor": STEP_DAYS * floor,
        "tidal_variance": tuple(totals.get(tide, math.nan) for tide in range(len(TIDES))),
        "tidal_line_variance": tuple(map(tuple, as_fitted)),
        "profile_log_likelihood": tuple(likelihood.profile.tolist()),
        "log_likelihood_without_oscillation": likelihood.without_oscillation,
    }
