"""Cutting a track into overlapping segments of a fixed number of inertial periods."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spindown.arrays import Booleans, Complexes, Floats
from spindown.digest import digest
from spindown.earth.coriolis import POLAR_FREQUENCY, inertial_frequency
from spindown.earth.sphere import bridge_holes
from spindown.model.source import Source, gaps_of
from spindown.settings.segments import FEWEST_PERIODS, SegmentSettings
from spindown.tracks.track import GriddedTrack, Positioning, VelocityOrigin
from spindown.units import STEP_DAYS, STEP_SECONDS

_STEP_QUANTILE = 0.8


@dataclass(frozen=True)
class Segment:
    """A stretch of a `GriddedTrack` from `start_sample` on, with positions bridged over holes.

    Attributes
    ----------
    source_step_hours
        The time between the source's rows in the most coarsely observed fifth of the segment.
    position_noise
        The rms of the track's `position_noise`, in metres; 0 if that is not known.
    gap_hours
        The track's, at each sample.
    complete
        False for a short segment, which is the whole of a run of samples.
    """

    id: str
    start_sample: int
    time: Floats
    lat: Floats
    lon: Floats
    velocity: Complexes
    source_step_hours: float
    velocity_origin: VelocityOrigin
    drogue_lost: float
    positioning: Positioning = Positioning.UNKNOWN
    position_noise: float = 0.0
    gap_hours: Floats | None = None
    complete: bool = True

    @cached_property
    def frequency(self) -> Floats:
        """The inertial frequency f at each sample, in cycles per day."""
        return inertial_frequency(self.lat)

    @cached_property
    def mean_frequency(self) -> float:
        return float(self.frequency.sum()) / self.frequency.size  # `mean` takes thrice as long.

    @cached_property
    def observed(self) -> Booleans:
        return np.isfinite(self.velocity)

    @cached_property
    def source(self) -> Source:
        """How the samples were observed."""
        smoother = None
        if self.velocity_origin == VelocityOrigin.SMOOTHED:
            from spindown.tracks.smoothing import smoother_for  # SciPy is slow to import.

            smoother = smoother_for(self.position_noise, float(np.abs(self.frequency).mean()))
        gaps = (None, 0.0) if self.gap_hours is None else gaps_of(self.gap_hours, self.frequency)
        differenced = self.velocity_origin == VelocityOrigin.DIFFERENCED
        return Source(self.source_step_hours, differenced, smoother, *gaps)

    @property
    def key(self) -> str:
        """A digest of all that a fit sees of this segment."""
        # Adding zero turns -0.0 into 0.0, and a NaN has many bit patterns.
        values = self.velocity + 0.0
        values[~self.observed] = 0
        # Older stores know no noise or no gaps, and their keys must still match.
        noise = [self.position_noise] if self.position_noise else []
        gaps = [] if self.gap_hours is None or not self.gap_hours.any() else [self.gap_hours]
        return digest(self.observed, values, self.lat, float(self.source_step_hours), *noise, *gaps)

    @property
    def periods(self) -> float:
        """The length in inertial periods."""
        return float(STEP_DAYS * np.abs(self.frequency).sum())

    @property
    def variability(self) -> float:
        """std(f) / |mean f|, by which segments are ranked."""
        mean = self.mean_frequency
        deviations = self.frequency - mean
        return math.sqrt(deviations @ deviations / deviations.size) / abs(mean) if mean else np.inf

    @property
    def mean_position(self) -> tuple[float, float]:
        """The mean latitude, and the longitude of the centroid, which ignores the dateline."""
        ring, sine, cosine = self._circles
        lon = math.atan2(ring @ sine, ring @ cosine)
        return float(self.lat.sum()) / self.lat.size, math.degrees(lon)

    @cached_property
    def _circles(self) -> Floats:
        return _circles_of(self.frequency, self.lon)

    @property
    def observed_fraction(self) -> float:
        return np.count_nonzero(self.observed) / self.velocity.size

    @property
    def drogued_fraction(self) -> float:
        """The share of the samples taken before the drogue came off; NaN if that is unknown."""
        if math.isnan(self.drogue_lost):
            return np.nan
        return np.count_nonzero(self.time < self.drogue_lost) / self.time.size

    @property
    def velocity_gain(self) -> float:
        """sin(ωΔ)/(ωΔ) at the mean f if the velocity is a centred difference, otherwise 1."""
        if self.velocity_origin != VelocityOrigin.DIFFERENCED:
            return 1.0
        return float(np.sinc(2 * self.mean_frequency * STEP_DAYS))


def cut_segments(
    track: GriddedTrack, settings: SegmentSettings
) -> tuple[list[Segment], Counter[str]]:
    """Return a track's segments in order of time, and the count of those set aside."""
    return Runs(track, settings).segments()


class Runs:
    """The stretches of a track in which no hole is too long for a segment to span."""

    def __init__(self, track: GriddedTrack, settings: SegmentSettings) -> None:
        self._unbridged, self._settings = track, settings
        self._bounds = list(_runs(np.isfinite(track.velocity), settings.max_hole_days))

    def segments(self) -> tuple[list[Segment], Counter[str]]:
        """Return the segments in order of time, and the count of those set aside.

        With `c_t = Δ Σ_{u<t} |f_u|` periods counted from the start of a run, segment k holds the
        samples with `k·stride ≤ c_t < k·stride + periods`, where `stride = periods (1 - overlap)`.
        A run that is too short for that is one segment, if it has `min_periods`.
        """
        settings, segments = self._settings, []
        stride = settings.periods * (1 - settings.overlap)
        for (begin, end), elapsed in zip(self._bounds, self._elapsed, strict=True):
            if (settings.min_periods or np.inf) <= elapsed[-1] < settings.periods:
                segments.append(self._excerpt(begin, end, complete=False))
            firsts = stride * np.arange(elapsed[-1] // stride + 2)
            firsts = firsts[firsts + settings.periods <= elapsed[-1]]
            spans = begin + elapsed.searchsorted([firsts, firsts + settings.periods])
            segments += [self._excerpt(start, stop) for start, stop in spans.T.tolist()]
        kept = list(filter(self._is_observed_enough, segments))
        return kept, +Counter({"too few samples observed": len(segments) - len(kept)})

    def unused(self) -> list[Segment]:
        """Return the short segments that the least `min_periods` would add."""
        settings = self._settings
        short = (
            self._excerpt(*bounds, complete=False)
            for bounds, elapsed in zip(self._bounds, self._elapsed, strict=True)
            if FEWEST_PERIODS <= elapsed[-1] < settings.periods
        )
        shortest = settings.min_periods or settings.periods
        return [one for one in short if self._is_observed_enough(one) and one.periods < shortest]

    @property
    def longest(self) -> tuple[float, float]:
        """The length in days, and the mean |latitude|, of the longest run."""
        lat = self._unbridged.lat
        begin, end = max(self._bounds, key=lambda run: run[1] - run[0], default=(0, lat.size))
        return (end - begin) * STEP_DAYS, float(np.nanmean(np.abs(lat[begin:end])))

    @property
    def days(self) -> float:
        """How long all the runs last."""
        return STEP_DAYS * sum(end - begin for begin, end in self._bounds)

    @cached_property
    def _track(self) -> GriddedTrack:
        return bridged(self._unbridged)

    @cached_property
    def _frequency(self) -> Floats:
        return inertial_frequency(self._track.lat)

    @cached_property
    def _circles(self) -> Floats:
        return _circles_of(self._frequency, self._track.lon)

    @cached_property
    def _elapsed(self) -> list[Floats]:
        """For each run, the periods before each sample, and after the last."""
        sums = (np.abs(self._frequency[begin:end]).cumsum() for begin, end in self._bounds)
        return [STEP_DAYS * np.concatenate([[0.0], one]) for one in sums]

    def _excerpt(self, start: int, stop: int, complete: bool = True) -> Segment:
        segment = excerpt(self._track, start, stop, complete)
        # Segments overlap, so these of their cached properties are worked out for the whole track.
        vars(segment).update(
            frequency=self._frequency[start:stop], _circles=self._circles[:, start:stop]
        )
        return segment

    def _is_observed_enough(self, segment: Segment) -> bool:
        return segment.observed_fraction >= self._settings.min_observed_fraction


def bridged(track: GriddedTrack) -> GriddedTrack:
    """Return the track with a position at every sample. Velocities stay missing."""
    lat, lon = bridge_holes(track.lat, track.lon)
    return replace(track, lat=lat, lon=lon)


def excerpt(track: GriddedTrack, start: int, stop: int, complete: bool = True) -> Segment:
    """Return the samples `start:stop` of a bridged track, copied so that the track can be freed."""
    velocity = track.velocity[start:stop].copy()
    step, noise = track.source_step_hours, 0.0
    if track.local_step_hours is not None and (observed := np.isfinite(velocity)).any():
        steps = track.local_step_hours[start:stop][observed]
        step = float(np.quantile(steps, _STEP_QUANTILE, method="higher"))
    if track.position_noise is not None and (observed := np.isfinite(velocity)).any():
        # Rounded, so that the key does not depend on a processor's order of summation.
        noise = round(math.sqrt(np.mean(track.position_noise[start:stop][observed] ** 2)), 2)
    return Segment(
        track.id,
        start,
        time=track.start + STEP_SECONDS * np.arange(start, stop, dtype=np.float64),
        lat=track.lat[start:stop].copy(),
        lon=track.lon[start:stop].copy(),
        velocity=velocity,
        source_step_hours=step,
        velocity_origin=track.velocity_origin,
        drogue_lost=track.drogue_lost,
        positioning=track.positioning,
        position_noise=noise,
        gap_hours=None if track.gap_hours is None else track.gap_hours[start:stop].copy(),
        complete=complete,
    )


def days_needed(latitude: float, settings: SegmentSettings) -> float:
    """Return how long one segment lasts at a fixed latitude."""
    frequency = abs(float(inertial_frequency(latitude)))
    return settings.periods / frequency if frequency else np.inf


def _circles_of(frequency: Floats, lon: Floats) -> Floats:
    """Return the cosine of each latitude, and the sine and the cosine of each longitude."""
    theta = np.radians(lon)
    return np.array([np.sqrt(1 - (frequency / POLAR_FREQUENCY) ** 2), np.sin(theta), np.cos(theta)])


def _runs(observed: Booleans, max_hole_days: float) -> Iterator[tuple[int, int]]:
    """Yield the start and stop of each stretch whose holes are all short enough."""
    index = np.flatnonzero(observed)
    if index.size:
        longest_hole = int(max_hole_days / STEP_DAYS + 1e-9)
        breaks = np.flatnonzero(np.diff(index) - 1 > longest_hole)
        for first, last in zip([0, *(breaks + 1)], [*breaks, -1], strict=True):
            yield int(index[first]), int(index[last]) + 1
