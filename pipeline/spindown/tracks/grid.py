"""From a source's rows to the 2-hour grid.

| rows                                   | positions        | velocity            |
|----------------------------------------|------------------|---------------------|
| hourly or 2-hourly, with velocities    | picked           | picked              |
| hourly or 2-hourly, without            | picked           | centred differences |
| evenly spaced, and coarser             | cubic spline     | centred differences |
| raw: irregular, denser, or from Argos  | smoothing spline | its derivative      |

Every method is local, so rows that arrive later change only the last days of the grid.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from spindown.arrays import Booleans, Complexes, Floats
from spindown.errors import UnusableTrackError
from spindown.settings.grid import GridSettings
from spindown.tracks import quality_control, resampling
from spindown.tracks.cleaning import CONFLICTING, valid_fixes
from spindown.tracks.fixes import Fixes, covered, stretches
from spindown.tracks.resampling import CLOCK_TOLERANCE, MISSING
from spindown.tracks.sampling import Sampling, sampling_of, suits_a_spline
from spindown.tracks.stale import without_frozen_end, without_stale_positions
from spindown.tracks.track import GriddedTrack, Track, VelocityOrigin
from spindown.units import DAY, HOUR, STEP_SECONDS

if TYPE_CHECKING:
    from spindown.tracks.smoothing import Smoothed

_FEWEST_FIXES = 3
_COARSEST_STEP = 2 * DAY
_MOST_MISSING_TIME = 20 * 365.25 * DAY  # limits the memory that an almost empty grid takes
_BRIDGED = DAY  # The smoother spans shorter holes, because a spline is least accurate at its ends.


@dataclass(frozen=True)
class _Cleaned:
    """The good fixes, and the smooth curve that was drawn to find the wild ones, if any was."""

    fixes: Fixes
    sampling: Sampling
    curve: "Smoothed | None" = None


@dataclass(frozen=True)
class _Gridded:
    """Samples at `time`, and the `fixes` behind them. The last two are as in `GriddedTrack`."""

    fixes: Fixes
    time: Floats
    lat: Floats
    lon: Floats
    velocity: Complexes
    local_step_hours: Floats | None
    position_noise: Floats | None = None


def cleaned_fixes(track: Track, settings: GridSettings) -> Fixes:
    """Return the rows that go into the gridding: in order, with none stale, wild or on a ship.

    Raises
    ------
    UnusableTrackError
        If too few are left, or they are too far apart.
    """
    return _cleaned(track, settings).fixes


def grid_track(track: Track, settings: GridSettings) -> GriddedTrack:
    """Put a drifter on the 2-hour grid that starts at its first valid fix.

    Every row that was read is counted, in `rows_used` or in `dropped`.

    Raises
    ------
    UnusableTrackError
        If the drifter gives no velocity at all. Its `dropped` counts every row.
    """
    cleaned = _cleaned(track, settings)
    sampling = cleaned.sampling
    method = {
        VelocityOrigin.SOURCE: _picked,
        VelocityOrigin.DIFFERENCED: _differenced,
        VelocityOrigin.SMOOTHED: _smoothed,
    }[sampling.origin]
    gridded = _without_grounding(method(cleaned), sampling, settings)
    if not np.isfinite(gridded.velocity).any():
        raise _unusable(
            "motionless" if gridded.fixes.dropped["aground"] else "too short", gridded.fixes
        )
    return GriddedTrack(
        track.id,
        float(gridded.time[0]),
        gridded.lat,
        np.where(gridded.lon == 180, -180, gridded.lon),
        gridded.velocity,
        source_step_hours=sampling.step / HOUR,
        velocity_origin=sampling.origin,
        drogue_lost=track.drogue_lost,
        true_damping_timescale=track.true_damping_timescale,
        dropped=dict(gridded.fixes.dropped),
        rows_used=len(gridded.fixes),
        positioning=track.positioning,
        local_step_hours=gridded.local_step_hours,
        position_noise=gridded.position_noise,
        gap_hours=_gap_hours(gridded.fixes, gridded.time),
    )


def _cleaned(track: Track, settings: GridSettings) -> _Cleaned:
    valid = valid_fixes(track, settings)
    if not len(valid):
        raise _unusable("no valid positions", valid)
    sampling = sampling_of(_enough(valid), settings)
    fixes = without_stale_positions(valid, sampling.origin == VelocityOrigin.SOURCE)
    if sampling.origin != VelocityOrigin.SOURCE:
        fixes = without_frozen_end(fixes)
    if len(fixes) < len(valid):
        sampling = sampling_of(_enough(fixes), settings)
    _check_limits(fixes, sampling)
    fixes = _enough(
        quality_control.without_impossible_steps(fixes, settings.max_speed, sampling.scatter)
    )
    raw = sampling.origin == VelocityOrigin.SMOOTHED
    if sampling.origin == VelocityOrigin.SOURCE or (sampling.coarse and not raw):
        return _Cleaned(fixes, sampling)
    from spindown.tracks.smoothing import smooth  # SciPy is slow to import.

    curve = smooth(fixes, fixes.joined(_BRIDGED) | sampling.joined(fixes), _grid(fixes))
    return _Cleaned(_enough(fixes.without(curve.wild, "wild position")), sampling, curve)


def _picked(cleaned: _Cleaned) -> _Gridded:
    fixes, sampling = cleaned.fixes, cleaned.sampling
    grid, joined = _grid(fixes), sampling.joined(fixes)
    on_grid = resampling.rows_on(grid, fixes.time)
    lat, lon = resampling.picked_positions(fixes, joined, grid, on_grid)
    assert fixes.velocity is not None
    if (absent := np.isnan(fixes.velocity)).any():
        fixes = _enough(fixes.without(absent, "no velocity"))
        joined, on_grid = sampling.joined(fixes), resampling.rows_on(grid, fixes.time)
    assert fixes.velocity is not None
    velocity = resampling.picked_velocity(fixes.time, fixes.velocity, joined, grid, on_grid)
    steps = sampling.local_step_hours(fixes, joined, grid)
    return _Gridded(_used(fixes, joined, grid, velocity), grid, lat, lon, velocity, steps)


def _differenced(cleaned: _Cleaned) -> _Gridded:
    fixes, sampling = cleaned.fixes, cleaned.sampling
    grid, joined = _grid(fixes), sampling.joined(fixes)
    steps = sampling.local_step_hours(fixes, joined, grid)
    slows = steps is not None and steps.max() * HOUR > STEP_SECONDS
    if sampling.coarse or (slows and suits_a_spline(fixes, sampling.step)):
        lat, lon = resampling.splined_positions(fixes, joined, grid)
    else:
        on_grid = resampling.rows_on(grid, fixes.time)
        lat, lon = resampling.picked_positions(fixes, joined, grid, on_grid)
    linked = np.zeros(grid.size - 1, bool)
    for _, points in resampling.runs(fixes.time, joined, grid):
        linked[points.start : points.stop - 1] = True
    velocity = resampling.centred_velocity(lat, lon, linked)
    noise = None
    if curve := cleaned.curve:
        # Picking leaves out the rows between grid points, which would have averaged the errors.
        noise = np.interp(grid, curve.time, curve.noise) * np.sqrt(STEP_SECONDS / sampling.step)
    return _Gridded(_used(fixes, joined, grid, velocity), grid, lat, lon, velocity, steps, noise)


def _smoothed(cleaned: _Cleaned) -> _Gridded:
    fixes, curve = cleaned.fixes, cleaned.curve
    assert curve is not None
    grid, joined = curve.time, cleaned.sampling.joined(fixes)
    holes = np.ones(grid.size, bool)
    for _, points in resampling.runs(fixes.time, joined, grid):
        holes[points] = False
    curve.lat[holes], curve.lon[holes], curve.velocity[holes] = np.nan, np.nan, MISSING
    steps = cleaned.sampling.local_step_hours(fixes, joined, grid)
    used = _used(fixes, joined, grid, curve.velocity)
    return _Gridded(used, grid, curve.lat, curve.lon, curve.velocity, steps, curve.noise)


def _used(fixes: Fixes, joined: Booleans, grid: Floats, velocity: Complexes) -> Fixes:
    """Drop each run of joined fixes, be it of one, within which no sample has a velocity."""
    stops = np.append(np.flatnonzero(~joined) + 1, len(fixes))
    starts = np.append(0, stops[:-1])
    observed = grid[np.isfinite(velocity)]
    before = np.searchsorted(observed, fixes.time[starts] - CLOCK_TOLERANCE)
    through = np.searchsorted(observed, fixes.time[stops - 1] + CLOCK_TOLERANCE, side="right")
    return fixes.without(np.repeat(through == before, stops - starts), "too few fixes nearby")


def _without_grounding(gridded: _Gridded, sampling: Sampling, settings: GridSettings) -> _Gridded:
    """Make holes of the spells aground, and count their rows."""
    if settings.aground_hours is None:
        return gridded
    own = gridded.velocity if sampling.origin == VelocityOrigin.SOURCE else None
    metres = np.full(gridded.time.size, settings.aground_metres, float)
    if gridded.position_noise is not None:
        metres += gridded.position_noise
    still = quality_control.aground(gridded.lat, gridded.lon, own, settings.aground_hours, metres)
    if not still.any():
        return gridded
    edges = np.searchsorted(gridded.fixes.time, np.append(gridded.time - HOUR, np.inf))
    starts, stops = stretches(still)
    rows = covered(len(gridded.fixes), edges[starts], edges[stops])
    velocity = np.where(still, MISSING, gridded.velocity)
    return replace(gridded, fixes=gridded.fixes.without(rows, "aground"), velocity=velocity)


def _gap_hours(fixes: Fixes, grid: Floats) -> Floats | None:
    """Return the source's `gap` at the row nearest each sample, to a sixteenth of an hour."""
    if fixes.gap is None or not fixes.gap.any():
        return None
    nearest = np.searchsorted((fixes.time[1:] + fixes.time[:-1]) / 2, grid)
    hours = np.minimum(np.fmax(fixes.gap[nearest] / HOUR, 0), 1000)  # NaN becomes 0.
    # Single precision holds sixteenths exactly, and they compress well.
    return (np.round(16 * hours) / 16).astype(np.float32) if hours.any() else None


def _grid(fixes: Fixes) -> Floats:
    steps = (fixes.time[-1] - fixes.time[0] + CLOCK_TOLERANCE) // STEP_SECONDS
    return fixes.time[0] + STEP_SECONDS * np.arange(int(steps) + 1)


def _check_limits(fixes: Fixes, sampling: Sampling) -> None:
    span = fixes.time[-1] - fixes.time[0]
    if sampling.step > _COARSEST_STEP:
        raise _unusable("too coarse", fixes, f"its rows are {sampling.step / DAY:.0f} days apart")
    if sampling.step >= DAY and fixes.dropped[CONFLICTING] > len(fixes):
        raise _unusable("no time of day", fixes, "name its column too, in read.columns.time")
    if span - len(fixes) * sampling.longest(sampling.step) > _MOST_MISSING_TIME:
        years = f"its rows span {span / (365.25 * DAY):.0f} years, most of them empty"
        raise _unusable("dates too far apart", fixes, years)


def _enough(fixes: Fixes) -> Fixes:
    if len(fixes) < _FEWEST_FIXES:
        adrift = not fixes.dropped["on a ship"]
        raise _unusable("too short" if adrift else "never adrift", fixes)
    return fixes


def _unusable(reason: str, fixes: Fixes, detail: str = "") -> UnusableTrackError:
    """Return the error for a drifter, with the counts of all its rows."""
    rows = [f"{len(fixes):,} valid", *(f"{n:,} {why}" for why, n in fixes.dropped.items())]
    counts = f"rows: {', '.join(rows)}"
    dropped = fixes.dropped + Counter({"drifter set aside": len(fixes)})
    return UnusableTrackError(reason, f"{detail}; {counts}" if detail else counts, dropped)
