"""How a drifter was observed: evenly or not, and how often at each stage of its life."""

from dataclasses import dataclass

import numpy as np

from spindown.arrays import Booleans, Floats
from spindown.settings.grid import GridSettings
from spindown.tracks.fixes import Fixes
from spindown.tracks.quality_control import scatter_of
from spindown.tracks.track import VelocityOrigin
from spindown.units import DAY, HOUR, STEP_SECONDS

_JITTER = 150.0  # s by which evenly spaced rows may be early or late
_EVEN_SHARE = 0.9
_NOISY = 100.0  # m: a stated error that makes even hourly fixes raw
_RAW_STEPS_JOINED = 1.5  # times the typical step

# A running median follows a change that lasts for half its window. A brief slowing that exceeds
# `interpolate_hours` is better left as a hole, which biases nothing, than interpolated.
_JOINING_WINDOW = 20 * DAY
_REPORTING_WINDOW = 5 * DAY


@dataclass(frozen=True)
class Sampling:
    """How a drifter's fixes are spaced, and so how they are gridded. Times are in seconds.

    Attributes
    ----------
    step
        The typical time between rows, over the whole record.
    always_joined
        The longest time between rows that is interpolated whatever the step.
    scatter
        The typical error of raw fixes, in metres; 0 for evenly spaced rows.
    """

    origin: VelocityOrigin
    step: float
    always_joined: float
    scatter: float = 0.0

    @property
    def coarse(self) -> bool:
        return self.step > STEP_SECONDS + _JITTER

    def longest(self, step: Floats | float) -> Floats | float:
        """Return the longest time between rows that is interpolated where `step` is typical."""
        factor = _RAW_STEPS_JOINED if self.origin == VelocityOrigin.SMOOTHED else 1
        return np.maximum(self.always_joined, factor * step) + _JITTER

    def joined(self, fixes: Fixes) -> Booleans:
        """Say which of the n - 1 steps are interpolated. The others are holes."""
        steps = np.diff(fixes.time)
        counted = steps <= max(DAY, self.step) + _JITTER
        local = self._running_median(steps, counted, _JOINING_WINDOW)
        return fixes.joined(self.longest(self.step if local is None else local))

    def local_step_hours(self, fixes: Fixes, joined: Booleans, grid: Floats) -> Floats | None:
        """Return the typical step around each `grid` time, or None if it is `step` throughout.

        Changes of under half an hour, and among steps finer than the grid's, are ignored.
        """
        local = self._running_median(np.diff(fixes.time), joined, _REPORTING_WINDOW)
        if local is None:
            return None
        within = np.searchsorted(fixes.time[1:-1], grid, side="right")
        hours = np.where(self._differs(local), np.ceil(local / HOUR - 0.5), self.step / HOUR)
        return np.maximum(hours, min(1, self.step / HOUR))[within]

    def _differs(self, steps: Floats) -> Booleans:
        if self.coarse:
            return abs(steps - self.step) > HOUR / 2
        return steps > STEP_SECONDS + _JITTER

    def _running_median(self, steps: Floats, counted: Booleans, window: float) -> Floats | None:
        """Return the median of the `counted` steps around each step, weighted by their lengths.

        It is None if too few of them differ from the typical step to move it.
        """
        if steps[counted & self._differs(steps)].sum() < window / 4:
            return None
        lengths = np.where(counted, steps, 0)
        ends = np.cumsum(lengths)
        ticks = np.arange(0, ends[-1], STEP_SECONDS)
        sampled = steps[np.searchsorted(ends, ticks, side="right")]
        size = round(window / STEP_SECONDS) + 1
        odd = np.flatnonzero(sampled != self.step)
        # Scattered outages fill under a quarter of any window, or half of one mirrored at an end.
        if sampled.size > size and (odd[size // 4 :] - odd[: -(size // 4)] >= size).all():
            return np.full(steps.size, float(self.step))
        from scipy.ndimage import median_filter  # Slow to import, and hourly data do without.

        medians = median_filter(sampled, size, mode="reflect")
        return medians[np.searchsorted(ticks, ends - lengths / 2, side="right") - 1]


def sampling_of(fixes: Fixes, settings: GridSettings) -> Sampling:
    """Choose how to grid a drifter that has at least three fixes."""
    steps, always_joined = np.diff(fixes.time), settings.interpolate_hours * HOUR
    regular = np.count_nonzero(steps == steps[0]) > steps.size / 2  # Quicker than a median.
    median = steps[0] if regular else np.median(steps)
    step = max(60 * round(median / 60), 1.0)
    others = steps[steps != step]
    uneven = abs(others - step * np.maximum(np.rint(others / step), 1)) > _JITTER
    if step >= HOUR - 60 and 1 - uneven.sum() / steps.size >= _EVEN_SHARE:
        positions_only = Sampling(VelocityOrigin.DIFFERENCED, step, always_joined)
        if not positions_only.coarse and _has_velocity(fixes):
            return Sampling(VelocityOrigin.SOURCE, step, always_joined)
        noisy = fixes.position_error is not None and np.mean(fixes.position_error > _NOISY) > 0.5
        if not noisy and (not positions_only.coarse or suits_a_spline(fixes, step)):
            return positions_only

    # Fixes come in bunches, one for each pass of a satellite: weigh each step by its length.
    brief = np.sort(steps[steps <= max(DAY, median)])
    typical = float(brief[np.searchsorted(np.cumsum(brief), brief.sum() / 2)])
    unit = HOUR if typical > 0.75 * HOUR else 60 if typical > 45 else 1
    step = unit * max(round(typical / unit), 1)
    return Sampling(VelocityOrigin.SMOOTHED, step, always_joined, scatter_of(fixes))


def suits_a_spline(fixes: Fixes, step: float) -> bool:
    """Are no two fixes so close that a spline through both would swing far out beside them?"""
    return bool(np.diff(fixes.time).min() >= step / 10)


def _has_velocity(fixes: Fixes) -> bool:
    moving = 0 if fixes.velocity is None else int(np.count_nonzero(abs(fixes.velocity) > 0))
    return moving > len(fixes) / 2
