"""From a source's rows to the 2-hour grid.

| rows                                   | positions        | velocity            |
|----------------------------------------|------------------|---------------------|
| hourly or 2-hourly, with velocities    | picked           | picked              |
| hourly or 2-hourly, without            | picked           | centred differences |
| evenly spaced, and coarser             | cubic spline     | centred differences |
| raw: irregular, denser, or from Argos  | smoothing spline | its derivative      |

Every method is local, so rows that arrive later change only the last days of the grid.
"""

from dataclasses import dataclass, replace

import numpy as np

from spindown.arrays import Complexes, Floats
from spindown.errors import UnusableTrackError
from spindown.settings.grid import GridSettings
from spindown.tracks import quality_control, resampling
from spindown.tracks.cleaning import CONFLICTING, valid_fixes
from spindown.tracks.fixes import Fixes, covered, stretches
from spindown.tracks.resampling import CLOCK_TOLERANCE, MISSING
from spindown.tracks.track import GriddedTrack, Track, VelocityOrigin
from spindown.units import DAY, HOUR, STEP_SECONDS

_FEWEST_FIXES = 3
_COARSEST_STEP = 2 * DAY
_MOST_MISSING_TIME = 20 * 365.25 * DAY  # limits the memory that an almost empty grid takes
_JITTER = 150.0  # s by which evenly spaced rows may be early or late
_EVEN_SHARE = 0.9
_NOISY = 100.0  # m: a stated error that makes even hourly fixes raw
_BRIDGED = DAY  # The smoother spans shorter holes, because a spline is least accurate at its ends.
_NEAREST_WILD = 200.0  # m
_PICKED_WILD_SPEED = 0.5  # m/s, times the step: the least distance at which a picked row is wild


@dataclass(frozen=True)
class _Sampling:
    """How a drifter was observed.

    Attributes
    ----------
    step, longest
        The typical seconds between rows, and the most that are interpolated.
    scatter
        The typical error of raw fixes, in metres.
    """

    origin: VelocityOrigin
    step: float
    longest: float
    scatter: float = 0.0

    @property
    def coarse(self) -> bool:
        return self.step > STEP_SECONDS + _JITTER


@dataclass(frozen=True)
class _Gridded:
    fixes: Fixes
    time: Floats
    lat: Floats
    lon: Floats
    velocity: Complexes


def grid_track(track: Track, settings: GridSettings) -> GriddedTrack:
    """Put a drifter on the 2-hour grid that starts at its first valid fix.

    Every row that is not used is counted in `dropped`. A drifter that gives no velocity at all
    raises `UnusableTrackError`.
    """
    fixes = valid_fixes(track, settings)
    if not len(fixes):
        raise _unusable("no valid positions", fixes)
    sampling = _sampling(_enough(fixes), settings)
    _check_limits(fixes, sampling)
    if sampling.origin != VelocityOrigin.SOURCE and not sampling.coarse:
        fixes = quality_control.without_stale_positions(fixes)
    fixes = _enough(
        quality_control.without_impossible_steps(fixes, settings.max_speed, sampling.scatter)
    )
    method = {
        VelocityOrigin.SOURCE: _picked,
        VelocityOrigin.DIFFERENCED: _differenced,
        VelocityOrigin.SMOOTHED: _smoothed,
    }[sampling.origin]
    gridded = _without_grounding(method(fixes, sampling), sampling, settings)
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
    )


def _sampling(fixes: Fixes, settings: GridSettings) -> _Sampling:
    steps = np.diff(fixes.time)
    step = max(60 * round(np.median(steps) / 60), 1.0)
    longest = max(settings.interpolate_hours * HOUR, step) + _JITTER
    even = np.mean(abs(steps - step * np.maximum(np.rint(steps / step), 1)) <= _JITTER)
    if step >= HOUR - 60 and even >= _EVEN_SHARE:
        positions_only = _Sampling(VelocityOrigin.DIFFERENCED, step, longest)
        if not positions_only.coarse and _has_velocity(fixes):
            return _Sampling(VelocityOrigin.SOURCE, step, longest)
        noisy = fixes.position_error is not None and np.mean(fixes.position_error > _NOISY) > 0.5
        # A spline forced through two close fixes would swing far out beside them.
        if not noisy and not (positions_only.coarse and steps.min() < step / 10):
            return positions_only

    # Fixes come in bunches, one for each pass of a satellite: weigh each step by its length.
    brief = np.sort(steps[steps <= max(_BRIDGED, np.median(steps))])
    typical = float(brief[np.searchsorted(np.cumsum(brief), brief.sum() / 2)])
    unit = HOUR if typical > 0.75 * HOUR else 60 if typical > 45 else 1
    step = unit * max(round(typical / unit), 1)
    longest = max(settings.interpolate_hours * HOUR, 1.5 * step) + _JITTER
    return _Sampling(VelocityOrigin.SMOOTHED, step, longest, quality_control.scatter_of(fixes))


def _has_velocity(fixes: Fixes) -> bool:
    return fixes.velocity is not None and bool(np.mean(abs(fixes.velocity) > 0) > 0.5)


def _picked(fixes: Fixes, sampling: _Sampling) -> _Gridded:
    grid = _grid(fixes)
    lat, lon = resampling.picked_positions(fixes, fixes.joined(sampling.longest), grid)
    assert fixes.velocity is not None
    absent = np.isnan(fixes.velocity)
    moving = _enough(fixes.without(absent, "no velocity"))
    assert moving.velocity is not None
    joined = moving.joined(sampling.longest)
    velocity = resampling.picked_velocity(moving.time, moving.velocity, joined, grid)
    return _Gridded(moving, grid, lat, lon, velocity)


def _differenced(fixes: Fixes, sampling: _Sampling) -> _Gridded:
    if not sampling.coarse:
        from spindown.tracks.smoothing import smooth  # SciPy is slow to import.

        nearest_wild = _PICKED_WILD_SPEED * sampling.step
        wild = smooth(fixes, fixes.joined(_BRIDGED), np.empty(0), nearest_wild).wild
        fixes = _enough(fixes.without(wild, "wild position"))
    grid, joined = _grid(fixes), fixes.joined(sampling.longest)
    positions = resampling.splined_positions if sampling.coarse else resampling.picked_positions
    lat, lon = positions(fixes, joined, grid)
    linked = np.zeros(grid.size - 1, bool)
    for _, points in resampling.runs(fixes.time, joined, grid):
        linked[points.start : points.stop - 1] = True
    return _Gridded(fixes, grid, lat, lon, resampling.centred_velocity(lat, lon, linked))


def _smoothed(fixes: Fixes, sampling: _Sampling) -> _Gridded:
    from spindown.tracks.smoothing import smooth  # SciPy is slow to import.

    grid = _grid(fixes)
    curve = smooth(fixes, fixes.joined(max(_BRIDGED, sampling.longest)), grid, _NEAREST_WILD)
    fixes = fixes.without(curve.isolated, "too few fixes nearby")
    fixes = _enough(fixes.without(curve.wild[~curve.isolated], "wild position"))
    holes = np.ones(grid.size, bool)
    for _, points in resampling.runs(fixes.time, fixes.joined(sampling.longest), grid):
        holes[points] = False
    curve.lat[holes], curve.lon[holes], curve.velocity[holes] = np.nan, np.nan, MISSING
    return _Gridded(fixes, grid, curve.lat, curve.lon, curve.velocity)


def _without_grounding(gridded: _Gridded, sampling: _Sampling, settings: GridSettings) -> _Gridded:
    """Make holes of the spells aground, and count their rows."""
    if settings.aground_hours is None:
        return gridded
    own = gridded.velocity if sampling.origin == VelocityOrigin.SOURCE else None
    metres = settings.aground_metres + sampling.scatter / 2
    still = quality_control.aground(gridded.lat, gridded.lon, own, settings.aground_hours, metres)
    if not still.any():
        return gridded
    edges = np.searchsorted(gridded.fixes.time, np.append(gridded.time - HOUR, np.inf))
    starts, stops = stretches(still)
    rows = covered(len(gridded.fixes), edges[starts], edges[stops])
    velocity = np.where(still, MISSING, gridded.velocity)
    return replace(gridded, fixes=gridded.fixes.without(rows, "aground"), velocity=velocity)


def _grid(fixes: Fixes) -> Floats:
    steps = (fixes.time[-1] - fixes.time[0] + CLOCK_TOLERANCE) // STEP_SECONDS
    return fixes.time[0] + STEP_SECONDS * np.arange(int(steps) + 1)


def _check_limits(fixes: Fixes, sampling: _Sampling) -> None:
    span = fixes.time[-1] - fixes.time[0]
    if sampling.step > _COARSEST_STEP:
        raise _unusable("too coarse", fixes, f"its rows are {sampling.step / DAY:.0f} days apart")
    if sampling.step >= DAY and fixes.dropped[CONFLICTING] > len(fixes):
        raise _unusable("no time of day", fixes, "name its column too, in read.columns.time")
    if span - len(fixes) * sampling.longest > _MOST_MISSING_TIME:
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
    return UnusableTrackError(reason, f"{detail}; {counts}" if detail else counts)
