"""The data from which the page's script draws a segment."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spindown.arrays import Floats
from spindown.report import formatting
from spindown.report.coast import land
from spindown.report.extent import PolarExtent, extent_around
from spindown.report.fitted_segment import FittedSegment, decibels
from spindown.tracks.segments import Segment

# A segment has about six curves. These limits keep the data under 6 MB.
_POINTS_PER_CURVE = 1200
_POINTS_IN_ALL = 160_000
_MAP_SHAPE = 0.7


def viewer_data(segments: Sequence[FittedSegment]) -> dict[str, Any]:
    """Return JSON types: the segments, and the outlines of the land that their maps show."""
    points = min(_POINTS_PER_CURVE, _POINTS_IN_ALL // len(segments))
    described = [_describe(segment, points) for segment in segments]
    needed = {index for one in described for index, _ in one["map"]["land"]}
    outlines = land("l").outlines
    return {
        "segments": described,
        "land": {k: outlines[k].T.round(2).tolist() for k in sorted(needed)},
    }


def thinned(values: Floats, points: int) -> Floats:
    """Return at most `points` values, evenly spaced, that look the same when joined by lines.

    Each stretch gives its least and its greatest value in their order, so no peak is lost.
    """
    if values.size <= points:
        return values
    starts = np.linspace(0, values.size, points // 2, endpoint=False).astype(int)
    least, greatest = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    falling = values[starts] > values[np.append(starts[1:], values.size) - 1]
    pairs = np.column_stack([least, greatest])
    return np.where(falling[:, np.newaxis], pairs[:, ::-1], pairs).ravel()


def _describe(segment: FittedSegment, points: int) -> dict[str, Any]:
    samples, spectra, view = segment.samples, segment.spectra, segment.in_view
    frequency = spectra.frequency[view]
    # The band as runs of frequencies: leaving out zero or the tides splits it.
    changes = np.flatnonzero(np.diff(spectra.in_band[view], prepend=False, append=False))
    edges = frequency[0] + (changes - 0.5) * (frequency[1] - frequency[0])

    def curve(values: Floats, decimals: int) -> list[float | None]:
        return _rounded(thinned(values, points), decimals)

    return {
        "title": f"Rank {segment.rank}, drifter {samples.id}",
        "start": segment.start_date,
        "days": round(float(segment.days[-1]), 2),
        "map": _map(samples, points // 2),
        "east": curve(samples.velocity.real, 3),
        "north": curve(np.where(np.isnan(samples.velocity), np.nan, samples.velocity.imag), 3),
        "frequencies": _rounded(frequency[[0, -1]], 5),
        "band": np.round(edges, 5).reshape(-1, 2).tolist(),
        "inertial": segment.inertial_frequencies,
        "tides": segment.tides,
        "decibels": segment.decibel_range,
        "periodogram": curve(decibels(spectra.periodogram[view]), 1),
        "fits": [
            {
                "model": model,
                "estimate": segment.estimate(model),
                "spectrum": curve(decibels(spectra.expected(model)[view]), 1),
            }
            for model in segment.fits
        ],
        "truth": formatting.simulation_notice(np.array([segment.true_damping_timescale])),
    }


def _map(samples: Segment, points: int) -> dict[str, Any]:
    """Describe a track's map. All is projected but the land, which the segments share."""
    extent = extent_around(samples.lat, samples.lon, (_MAP_SHAPE, _MAP_SHAPE))
    kept = np.unique(np.linspace(0, samples.lat.size - 1, points).round().astype(int))
    graticule = extent.graticule(5)
    return {
        "x": [extent.left, extent.right],
        "y": [extent.bottom, extent.top],
        "shape": extent.shape,
        "polar": [extent.pole, extent.meridian] if isinstance(extent, PolarExtent) else None,
        "xTicks": list(graticule.bottom.items()),
        "yTicks": list(graticule.left.items()),
        "graticule": [line.T.round(2).tolist() for line in graticule.lines],
        "labels": graticule.labels,
        "land": land("l").in_box(extent.box),
        "track": [
            line.T.round(3).tolist() for line in extent.track(samples.lat[kept], samples.lon[kept])
        ],
    }


def _rounded(values: Floats, decimals: int) -> list[float | None]:
    return [None if value != value else value for value in values.round(decimals).tolist()]
