"""A sample of a run's segments, fitted again in other ways."""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from spindown.earth.coriolis import InertialRange
from spindown.fit.outcomes import Outcome, outcome_of
from spindown.model.band import upper_limit
from spindown.settings.segments import FEWEST_PERIODS
from spindown.studies.calibration.cells import Cells, Piece
from spindown.studies.robustness.mirror import mirrored
from spindown.tracks.segments import excerpt

MIRROR = "mirror test"
_WIDER = 1.6 / 1.25  # Takes the default band's top from 1.25 f to 1.6 f.
_HARDLY_WIDER = 1.1
_MOST_DRAWS = 4  # Of the oscillation that is added to one segment.


class Refit(NamedTuple):
    """A new fit, and the place in the sample of the segment that it was made from."""

    place: int
    piece: Piece
    outcome: Outcome


def mirror_test(
    sample: Sequence[Piece], floors: Sequence[float], cells: Cells, rng: np.random.Generator
) -> Iterator[Refit]:
    """Make `cells.repeats` fits. A small sample is used again, with new oscillations."""
    fit, count = cells.fit_settings(), min(cells.repeats, _MOST_DRAWS * len(sample))
    for place, (segment, track) in islice(cycle(enumerate(sample)), count):
        changed, floor = mirrored(segment, floors[place], rng)
        yield Refit(place, (changed, track), outcome_of(changed, fit, floor))


def wider_band(sample: Sequence[Piece], cells: Cells) -> Iterator[Refit]:
    """Widen each band by 28%, or as far as its source allows if that is 10% or more."""
    fit = cells.fit_settings()
    for place, (segment, track) in enumerate(sample):
        top = upper_limit(InertialRange.of(segment.frequency), fit.band)
        wider = min(_WIDER * top, segment.source.highest_frequency)
        if wider >= _HARDLY_WIDER * top:
            changed = fit.model_copy(update={"band": fit.band.model_copy(update={"upper": wider})})
            yield Refit(place, (segment, track), outcome_of(segment, changed))


def half_length(sample: Sequence[Piece], cells: Cells) -> Iterator[Refit]:
    """Fit both halves of each segment."""
    for place, (segment, _) in enumerate(sample):
        start, size = segment.start_sample, segment.time.size
        if segment.periods >= 2 * FEWEST_PERIODS:
            for first in (start, start + size // 2):
                yield from _stretch(place, sample, first, first + size // 2, cells)


def twice_length(sample: Sequence[Piece], cells: Cells) -> Iterator[Refit]:
    """Extend each segment equally at both ends, or as nearly so as its track allows."""
    for place, (segment, track) in enumerate(sample):
        size = segment.time.size
        first = min(max(segment.start_sample - size // 2, 0), track.lat.size - 2 * size)
        if first >= 0:
            yield from _stretch(place, sample, first, first + 2 * size, cells)


def _stretch(
    place: int, sample: Sequence[Piece], start: int, stop: int, cells: Cells
) -> Iterator[Refit]:
    track = sample[place][1]
    segment = excerpt(track, start, stop)
    if segment.observed_fraction >= cells.run.segments.min_observed_fraction:
        yield Refit(place, (segment, track), outcome_of(segment, cells.fit_settings()))


VARIANTS = {"wider band": wider_band, "half length": half_length, "twice length": twice_length}
