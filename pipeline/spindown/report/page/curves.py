"""The curves from which the page's script draws a segment."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spindown.arrays import Floats
from spindown.report.fitted_segment import FittedSegment, decibels
from spindown.report.models import main_model
from spindown.report.page.packing import curve

_FEWEST_POINTS, _MOST_POINTS = 80, 1200  # of one curve
# Points of one curve, summed over the segments. These keep all curves under 5 MB.
_POINTS_OF_THE_TOP, _POINTS_OF_EXAMPLES = 160_000, 320_000
_EXAMPLES_WITH_EVERY_FIT = 300


def drawn_top(top: Sequence[FittedSegment]) -> list[dict[str, Any]]:
    """Describe the top-ranked segments."""
    return [_describe(one, _POINTS_OF_THE_TOP // len(top)) for one in top]


def drawn_examples(some: Sequence[FittedSegment], total: int) -> list[dict[str, Any]]:
    """Describe some of the `total` examples from the cells. Many get only the main fit."""
    few = total <= _EXAMPLES_WITH_EVERY_FIT
    points = _POINTS_OF_EXAMPLES // total
    return [
        _describe(one if few else one.only([main_model(one.fits).name]), points) for one in some
    ]


def thinned(values: Floats, points: int) -> Floats:
    """Return at most `points` values, evenly spaced, that look the same when joined by lines.

    Each stretch gives its least and its greatest value in their order, so no peak is lost.
    """
    if values.size <= points:
        return values
    starts = np.arange(points // 2) * values.size // (points // 2)
    least, greatest = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    falling = values[starts] > values[np.concatenate([starts[1:], [0]]) - 1]
    return np.where(falling, [greatest, least], [least, greatest]).T.ravel()


def _describe(segment: FittedSegment, points: int) -> dict[str, Any]:
    samples, spectra, frequency = segment.samples, segment.spectra, segment.spectra.frequency
    points = min(max(points, _FEWEST_POINTS), _MOST_POINTS)
    # The band as runs of frequencies: leaving out zero or the tides splits it.
    changes = np.flatnonzero(np.diff(spectra.in_band, prepend=False, append=False))
    edges = frequency[0] + (changes - 0.5) * (frequency[1] - frequency[0])
    along = np.linspace(0, samples.lat.size - 1, min(points // 2, samples.lat.size)).astype(int)
    north = np.where(np.isnan(samples.velocity), np.nan, samples.velocity.imag)

    def power(values: Floats) -> dict[str, Any]:
        return curve(thinned(decibels(values), points))

    return {
        "rank": segment.rank,
        "thinned": samples.lat.size > points,
        "lat": curve(samples.lat[along]),
        "lon": curve(np.unwrap(samples.lon[along], period=360)),
        "east": curve(thinned(samples.velocity.real, points)),
        "north": curve(thinned(north, points)),
        "frequencies": frequency[[0, -1]].round(5).tolist(),
        "band": edges.round(5).reshape(-1, 2).tolist(),
        "inertial": np.round(segment.inertial_frequencies, 4).tolist(),
        "tides": segment.tides,
        "periodogram": power(spectra.periodogram),
        "floor": None if (floor := segment.noise_floor) is None else power(floor),
        "fits": [
            {
                "model": name,
                "estimate": segment.estimate(name),
                "spectrum": power(spectra.expected[name]),
            }
            for name in segment.fits
        ],
    }
