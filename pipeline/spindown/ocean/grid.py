"""From a source's rows to the 2-hour grid.

| rows                                | positions           | velocity            |
|-------------------------------------|---------------------|---------------------|
| hourly or 2-hourly, with velocities | picked              | picked              |
| hourly or 2-hourly, without         | picked              | centred differences |
| evenly spaced and coarser           | cubic spline        | centred differences |
| irregular, denser or Argos fixes    | smoothing spline    | its derivative      |
"""


import numpy as np

from spindown.errors import UnusableTrackError
from spindown.ocean import resampling
from spindown.ocean.cleaning import valid_fixes
from spindown.ocean.drifting import aground, without_impossible_steps
from spindown.ocean.fixes import HOUR, Fixes
from spindown.ocean.sphere import wrap_longitude
from spindown.ocean.track import STEP_SECONDS, GriddedTrack, Track, VelocityOrigin
from spindown.settings.reading import GridSettings


def grid_track(track: Track, settings: GridSettings) -> GriddedTrack:
    """Put a drifter on the 2-hour grid that starts at its first valid fix."""
    fixes = valid_fixes(track, settings)
    _check(fixes)
    steps = np.diff(fixes.time)
    step = float(np.median(steps))
    regular = (
        step > 0.99 * HOUR
        and np.mean(abs(steps - step * np.rint(steps / step)) < 0.01 * step) > 0.8
    )
    fixes = without_impossible_steps(fixes, settings.max_speed, 0 if regular else 500)
    _check(fixes)
    size = int((fixes.time[-1] - fixes.time[0] + resampling.CLOCK_TOLERANCE) // STEP_SECONDS) + 1
    grid = fixes.time[0] + STEP_SECONDS * np.arange(size)
    longest = 1.01 * max(settings.interpolate_hours * HOUR, step)
    joined = fixes.joined(longest)
    if not regular:
        from spindown.ocean.smoothing import smooth

        lat, lon, velocity, _ = smooth(fixes, joined, grid)
        origin = VelocityOrigin.SMOOTHED
    else:
        fine = step < 1.01 * STEP_SECONDS
        method = resampling.picked_positions if fine else resampling.splined_positions
        lat, lon = method(fixes, joined, grid)
        if fine and fixes.velocity is not None and np.isfinite(fixes.velocity).mean() > 0.5:
            known = fixes.take(np.isfinite(fixes.velocity))
            velocity = resampling.picked_velocity(
                known.time, known.velocity, known.joined(longest), grid
            )
            origin = VelocityOrigin.SOURCE
        else:
            linked = np.zeros(size - 1, bool)
            for _, points in resampling.runs(fixes.time, joined, grid):
                linked[points.start : points.stop - 1] = True
            velocity = resampling.centred_velocity(lat, lon, linked)
            origin = VelocityOrigin.DIFFERENCED
    still = aground(lat, lon, velocity if origin == VelocityOrigin.SOURCE else None, 48, 500)
    velocity[still] = resampling.MISSING
    if not np.isfinite(velocity).any():
        raise UnusableTrackError("motionless" if still.any() else "too short")
    return GriddedTrack(
        track.id,
        float(grid[0]),
        lat,
        wrap_longitude(lon),
        velocity,
        step / HOUR,
        origin,
        track.drogue_lost,
        track.true_damping_timescale,
        dict(fixes.dropped),
    )


def _check(fixes: Fixes) -> None:
    if not len(fixes):
        raise UnusableTrackError("no valid positions")
    if len(fixes) < 4:
        raise UnusableTrackError("too short")
