"""The curves from which the page's script draws a segment."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spindown.arrays import Floats
from spindown.report.fitted_segment import FittedSegment, decibels
from spindown.report.models import main_model
from spindown.report.page.packing import curves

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


def thinned(rows: Floats, points: int) -> Floats:
    """Return at most `points` values a row, evenly spaced, that look the same when joined by lines.

    Each stretch gives its least and its greatest value in their order, so no peak is lost.
    """
    size = rows.shape[1]
    if size <= points:
        return rows
    edges = np.arange(points // 2 + 1) * size // (points // 2)
    least, greatest = (one.reduceat(rows, edges[:-1], axis=1) for one in (np.fmin, np.fmax))
    falling = rows[:, edges[:-1]] > rows[:, edges[1:] - 1]
    pairs = np.where(falling, [greatest, least], [least, greatest])
    return pairs.transpose(1, 2, 0).reshape(len(rows), -1)


def _describe(segment: FittedSegment, points: int) -> dict[str, Any]:
    samples, spectra, floor = segment.samples, segment.spectra, segment.noise_floor
    points = min(max(points, _FEWEST_POINTS), _MOST_POINTS)
    count = min(points // 2, samples.lat.size)
    along = np.arange(count) * (samples.lat.size - 1) // (count - 1)
    lon = samples.lon[along]
    if np.ptp(lon) > 180:
        lon = np.unwrap(lon, period=360)
    track = curves(np.array([samples.lat[along], lon]))
    velocity = np.where(samples.observed, [samples.velocity.real, samples.velocity.imag], np.nan)
    east, north = curves(thinned(velocity, points))
    powers = [spectra.periodogram, *spectra.expected.values(), *([] if floor is None else [floor])]
    periodogram, *fitted = curves(thinned(decibels(np.array(powers)), points))

    # The band as runs of frequencies: leaving out zero or the tides splits it.
    frequency, padded = spectra.frequency, np.concatenate([[False], spectra.in_band, [False]])
    changes = np.flatnonzero(padded[1:] != padded[:-1])
    edges = frequency[0] + (changes - 0.5) * (frequency[1] - frequency[0])
    return {
        "rank": segment.rank,
        "thinned": samples.lat.size > points,
        "lat": track[0],
        "lon": track[1],
        "east": east,
        "north": north,
        "frequencies": frequency[[0, -1]].round(5).tolist(),
        "band": edges.round(5).reshape(-1, 2).tolist(),
        "inertial": [round(one, 4) for one in segment.inertial_frequencies],
        "tides": segment.tides,
        "periodogram": periodogram,
        "floor": None if floor is None else fitted[-1],
        "fits": [
            {"model": name, "estimate": segment.estimate(name), "spectrum": spectrum}
            for name, spectrum in zip(segment.fits, fitted, strict=False)
        ],
    }
