"""The velocity as an inertial oscillation, tides and a background, each a series in time.

A part is its conditional mean `K_p K⁻¹ z`, where K_p is its covariance and K that of the velocity
z. Each segment has parameters of its own, so each is smoothed alone, and the results are blended.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from spindown.arrays import Complexes, Floats
from spindown.earth.coriolis import inertial_frequency
from spindown.model.exponentials import matern_terms
from spindown.model.plain import Fitted
from spindown.model.series import Series
from spindown.model.smoother import Terms, smooth
from spindown.model.source import EXACT, Source
from spindown.model.tides import DECORRELATION_DAYS
from spindown.model.whole_spectrum import LINE_FREQUENCIES, WholeSpectrum, fit_whole_spectrum
from spindown.units import RADIANS, STEP_DAYS

# A segment is smoothed this share of its length beyond each end, so that even segments that do not
# overlap have a stretch over which to blend.
_MARGIN = 1 / 8
_LEAST_GAIN = 0.3  # A source that shows less of the oscillation is flagged as too coarse for it.


class Span(NamedTuple):
    """A segment: the samples `start:stop` of a track, their `tidal` fit, and their source."""

    start: int
    stop: int
    tidal: Fitted
    source: Source = EXACT


class Parts(NamedTuple):
    """Three velocities u + iv in m/s, and the variance of the error of the first, in m²/s²."""

    inertial: Complexes
    tidal: Complexes
    background: Complexes
    error_variance: Floats


def separate(velocity: Complexes, latitude: Floats, spectrum: WholeSpectrum) -> Parts:
    """Return the parts of 2-hourly samples, with NaN in holes. The background takes their mean."""
    # The step from one sample to the next turns at the f of the next.
    turning = np.roll(inertial_frequency(latitude), -1) + spectrum.frequency_shift
    step = np.exp(1j * RADIANS * turning - STEP_DAYS / spectrum.damping_timescale)
    oscillation = Terms(np.array([spectrum.inertial_variance]), step[:, None])
    step = np.exp(1j * RADIANS * LINE_FREQUENCIES - STEP_DAYS / DECORRELATION_DAYS)
    tides = Terms(spectrum.line_variances, step)
    matern = spectrum.matern_amplitude, spectrum.matern_damping, spectrum.matern_slope
    terms = [oscillation, tides, matern_terms(*matern, spectrum.noise_variance)]
    mean = np.nansum(velocity) / max(int(np.isfinite(velocity).sum()), 1)
    (inertial, tidal, rest), variance = smooth(velocity - mean, terms, spectrum.noise_variance)
    return Parts(inertial, tidal, rest + mean, variance + spectrum.estimation_variance)


def decompose_segment(
    velocity: Complexes, latitude: Floats, tidal: Fitted, source: Source = EXACT
) -> Parts:
    """Return the parts of one segment, from its own samples and its `tidal` fit."""
    return decompose_track(velocity, latitude, [Span(0, velocity.size, tidal, source)])


def decompose_track(velocity: Complexes, latitude: Floats, spans: Iterable[Span]) -> Parts:
    """Return the parts of a whole track. They are NaN where none of its segments reaches.

    A segment's weight falls smoothly to zero at the ends of its margins. Where segments disagree
    about the oscillation, the variance between them adds to its error. The making of a velocity
    from positions weakens the oscillation, and that is undone as far as its gain is known.
    """
    size, trusted, spectra = velocity.size, velocity.copy(), []
    for span in spans:
        own = slice(span.start, span.stop)
        series = Series.from_samples(velocity[own], latitude[own], span.source).without_long_gaps()
        trusted[own][series.mask == 0] = np.nan
        spectra.append((span, fit_whole_spectrum(series, span.tidal), _gain(series)))

    sums, squares = np.zeros((3, size), dtype=complex), np.zeros(size)
    weights, reached = np.zeros(size), np.zeros(size, dtype=bool)
    for (start, stop, *_), spectrum, gain in spectra:
        margin = round(_MARGIN * (stop - start))
        near = np.arange(max(start - margin, 0), min(stop + margin, size))
        weight = np.sin(np.pi * (near - start + margin + 0.5) / (stop - start + 2 * margin)) ** 2
        parts = separate(trusted[near], latitude[near], spectrum)
        sums[:, near] += weight * np.array([parts.inertial / gain, parts.tidal, parts.background])
        squares[near] += weight * (parts.error_variance + np.abs(parts.inertial) ** 2) / gain**2
        weights[near] += weight
        reached[start:stop] = True
    share = 1 / np.where(reached, weights, np.nan)
    inertial, tides, background = share * sums
    return Parts(inertial, tides, background, share * squares - np.abs(inertial) ** 2)


def _gain(series: Series) -> float:
    """Return the oscillation's amplitude in the samples, over that in the ocean."""
    source, frequency = series.source, series.range.mean
    return max(math.sqrt(source.response(frequency) * source.energy_kept(frequency)), _LEAST_GAIN)
