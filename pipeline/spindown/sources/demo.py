"""The demo source: a simulated fleet, written in the hourly archive's own format.

Each drifter has tides of ordinary size, its own shift of the inertial frequency, outages, and a
drogue that comes off. There are two fleets.

With no `damping_timescale`, the truth follows a pattern across the North Pacific, and GPS and Argos
buoys see it with their own errors. With one, that is the truth everywhere: the drifters follow ten
routes around the world, and are labelled GPS and Argos in turn, but have no errors of position.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from spindown.checksums import holds_as_written, list_as_written
from spindown.digest import digest
from spindown.files import locked, written_aside
from spindown.model.table import SHIFT_SPREAD
from spindown.readers.gdp.writer import write_drifter
from spindown.settings import DemoSettings
from spindown.simulation.drifter import Ocean, simulate_drifter
from spindown.simulation.products import argos_passes, hourly_argos, hourly_gps
from spindown.simulation.series import TIDAL_SPEEDS
from spindown.tracks.track import Positioning, Track
from spindown.units import DAY

_VERSION = 3  # Raise it when the simulation changes, so that cached fleets are made again.
_FIRST_RELEASE = 1420070400.0  # 2015-01-01
_DAYS_BETWEEN_OUTAGES = 120
_CALM = 0.08  # m/s: a background in which a drifter mostly stays in its cell.

# Latitude, longitude, mean current (u + iv in m/s) and days adrift. All routes keep to open water.
_ROUTES = (
    (-16, -150, -0.03 + 0.10j, 420),  # North across the equator
    (22, 172, 0.10 - 0.09j, 420),  # South across the dateline and the equator
    (-48, 160, 0.16 + 0.00j, 300),  # East across the dateline
    (8, -35, -0.03 + 0.12j, 300),
    (-8, 80, -0.02 - 0.13j, 300),
    (36, 150, 0.12 + 0.00j, 260),
    (-6, -112, -0.04 - 0.14j, 300),
    (36, -66, 0.10 + 0.03j, 260),
    (7, -135, -0.03 + 0.13j, 300),
    (-7, -20, 0.00 - 0.13j, 300),
)

# The patterned fleet has two drifters in each of eighteen 10° cells, and after every nine of those
# one that crosses the tropics, where the stationary model fails. Segments are longer at low
# latitudes, so drifters there get more days.
_CELLS = [
    (lat, lon, 0j, days)
    for lon in (165, 215, 185, 205, 175, 195)
    for lat, days in ((45, 400), (35, 480), (24, 600))
    for _ in range(2)
]
_TROPICAL = [(4, lon, 0.06j, 400) for lon in (140, 238, 152, 226)]
_PACIFIC = tuple(route for k in range(4) for route in (*_CELLS[9 * k : 9 * k + 9], _TROPICAL[k]))


def patterned_timescale(lat: float, lon: float) -> float:
    """Return the pattern's truth in days: short in the north-west, and long in the south-east."""
    east, north = np.clip(lon % 360, 165, 215) - 190, np.clip(lat, 24, 45) - 35
    return round(float(2.5 * 2 ** (east / 25 - north / 30)), 1)


def demo_fleet(cache: Path, settings: DemoSettings) -> Path:
    """Return the folder of the fleet's files, which are written if the cache lacks them."""
    folder = cache / "demo" / digest(_VERSION, settings.plain(), str(_ROUTES + _PACIFIC))[:12]
    folder.parent.mkdir(parents=True, exist_ok=True)
    with locked(folder.with_suffix(".lock")):
        if not holds_as_written(folder):
            with written_aside(folder) as aside:
                aside.mkdir()
                for number in range(settings.drifters):
                    write_drifter(demo_drifter(number, settings), aside)
                list_as_written(aside)
    return folder


def demo_drifter(number: int, settings: DemoSettings) -> Track:
    """Return one drifter of the fleet. It does not depend on the fleet's size."""
    rng = np.random.default_rng([settings.seed, number])
    uniform = settings.damping_timescale
    routes, scatter = (_ROUTES, (1.5, 4)) if uniform else (_PACIFIC, (1, 1))
    lat, lon, current, days = routes[number % len(routes)]
    start = _FIRST_RELEASE + DAY * rng.integers(730)
    track = simulate_drifter(
        str(900001 + number),
        rng,
        lat=lat + rng.uniform(-scatter[0], scatter[0]),
        lon=lon + rng.uniform(-scatter[1], scatter[1]),
        days=days,
        ocean=Ocean(
            damping_timescale=uniform or patterned_timescale(lat, lon),
            background_speed=Ocean.background_speed if uniform else _CALM,
            frequency_shift=rng.normal(0, SHIFT_SPREAD),
            tidal_speeds=TIDAL_SPEEDS,
        ),
        current=current,
        start=start,
        step_hours=1 if uniform else 0.5,
    )
    if uniform:
        system = Positioning.ARGOS if number // len(routes) % 2 else Positioning.GPS
        track = replace(track, positioning=system)
    else:
        track = hourly_argos(argos_passes(track, rng)) if number % 2 else hourly_gps(track, rng)
    track = _with_outages(track, days, rng)
    return replace(track, drogue_lost=start + DAY * round(days * rng.uniform(0.2, 0.9)))


def _with_outages(track: Track, days: float, rng: np.random.Generator) -> Track:
    kept = np.ones(track.time.size, dtype=bool)
    for _ in range(rng.poisson(days / _DAYS_BETWEEN_OUTAGES)):
        first = rng.integers(1, kept.size)
        kept[first : first + rng.integers(13, 96)] = False
    rows = {name: getattr(track, name) for name in ("time", "lat", "lon", "velocity", "gap")}
    return replace(track, **{name: one[kept] for name, one in rows.items() if one is not None})
