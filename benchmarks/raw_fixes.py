"""How far raw fixes move the damping timescale of simulated drifters.

    python -m benchmarks.raw_fixes [--drifters 100] [--timescale 3] [--inertial-speed 0.12]

Each drifter is fitted from its clean 2-hourly track, and again as Argos and GPS would see it.
The table gives median timescales of the modulated model, as ratios to the clean one. The next
lines show what Argos errors make of drifters that have no inertial oscillation at all, and the
last how many good GPS fixes are called wild in storms.
"""

import argparse
from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np

from spindown.model.flags import Flag
from spindown.settings.grid import GridSettings
from spindown.simulation.drifter import Ocean
from spindown.simulation.fixes import argos_fixes, gps_fixes, true_track
from spindown.tracks.fixes import Fixes
from spindown.tracks.grid import grid_track
from spindown.tracks.quality_control import without_impossible_steps
from tests.support import fixes as simulated

LATITUDES = (10, 30, 55)
PERIODS = 200  # a drifter's life, in inertial periods: five segments


def fits_by_method(lat, ocean, drifters, rng):
    found = defaultdict(list)
    for _ in range(drifters):
        truth = true_track(rng, lat, PERIODS / (2 * np.sin(np.radians(lat))), ocean)
        argos, gps = argos_fixes(truth, rng), gps_fixes(truth, rng)
        seen = {
            "clean": simulated.clean_track(truth),
            "Argos": argos,
            "Argos, no classes": replace(argos, position_error=None),
            "GPS": gps,
        }
        for name, track in seen.items():
            found[name] += simulated.fits(grid_track(track, GridSettings()))
        for name in ("Argos", "GPS"):
            screened = without_impossible_steps(Fixes.of(seen[name]), GridSettings().max_speed, 0)
            for how, fixes in (("", seen[name]), (", speed test", screened)):
                lines = simulated.straight_lines(fixes)
                found[f"{name}, straight lines{how}"] += simulated.fits(lines)
    return found


def median_timescale(fits):
    return np.median([fit.damping_timescale for fit in fits])


def print_good_fixes_called_wild(rng):
    print("Good GPS fixes in storms that are called wild, at 5° to 85°:")
    for metres in (0, 5, 30):
        wild = fixes = 0
        for minutes, lat in product((5, 10, 30, 60, 90, 120, 180, 240, 360), range(5, 90, 10)):
            track = simulated.stormy_track(rng, lat, 90, minutes, metres)
            wild += grid_track(track, GridSettings()).dropped.get("wild position", 0)
            fixes += track.time.size
        print(f"  errors of {metres:2} m: {wild:,} of {fixes:,}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--drifters", type=int, default=100, help="at each latitude")
    parser.add_argument("--timescale", type=float, default=3, help="days")
    parser.add_argument("--inertial-speed", type=float, default=0.12, help="rms, m/s")
    options = parser.parse_args()
    ocean = Ocean(damping_timescale=options.timescale, inertial_speed=options.inertial_speed)
    rng = np.random.default_rng(2016)

    for lat in LATITUDES:
        found = fits_by_method(lat, ocean, options.drifters, rng)
        clean = median_timescale(fits := found.pop("clean"))
        print(f"{lat}°: {clean:.2f} days from {len(fits)} clean segments")
        for name, fits in found.items():
            print(f"  {name:<36}{median_timescale(fits) / clean:5.2f}", flush=True)

    print("55°, with no inertial oscillation:")
    found = fits_by_method(55, replace(ocean, inertial_speed=0), options.drifters // 4 + 1, rng)
    for name in ("clean", "GPS", "Argos"):
        flags = np.array([fit.flags for fit in found[name]])
        flagged = np.mean(flags & (Flag.NO_INERTIAL_PEAK | Flag.OVERDAMPED) > 0)
        days = median_timescale(found[name])
        print(f"  {name:<8}{flagged:4.0%} flagged as having no peak; median {days:.2f} days")
    print_good_fixes_called_wild(rng)


if __name__ == "__main__":
    main()
