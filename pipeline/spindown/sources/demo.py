"""The demo source: a simulated fleet, written in the hourly archive's own format.

Each drifter has tides of ordinary size, and its own shift of the inertial frequency. On each route
they are labelled GPS and Argos in turn, though none has errors of position.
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
from spindown.simulation.series import TIDAL_SPEEDS
from spindown.tracks.track import Positioning, Track
from spindown.units import DAY

_VERSION = 2  # Raise it when the simulation changes, so that cached fleets are made again.
_FIRST_RELEASE = 1420070400.0  # 2015-01-01
_DAYS_BETWEEN_OUTAGES = 120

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


def demo_fleet(cache: Path, settings: DemoSettings) -> Path:
    """Return the folder of the fleet's files, which are written if the cache lacks them."""
    folder = cache / "demo" / digest(_VERSION, settings.plain(), str(_ROUTES))[:12]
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
    lat, lon, current, days = _ROUTES[number % len(_ROUTES)]
    start = _FIRST_RELEASE + DAY * rng.integers(730)
    track = simulate_drifter(
        str(900001 + number),
        rng,
        lat=lat + rng.uniform(-1.5, 1.5),
        lon=lon + rng.uniform(-4, 4),
        days=days,
        ocean=Ocean(
            damping_timescale=settings.damping_timescale,
            frequency_shift=rng.normal(0, SHIFT_SPREAD),
            tidal_speeds=TIDAL_SPEEDS,
        ),
        current=current,
        start=start,
    )
    kept = np.ones(track.time.size, dtype=bool)
    for _ in range(rng.poisson(days / _DAYS_BETWEEN_OUTAGES)):
        first = rng.integers(1, kept.size)
        kept[first : first + rng.integers(13, 96)] = False
    assert track.velocity is not None
    return replace(
        track,
        time=track.time[kept],
        lat=track.lat[kept],
        lon=track.lon[kept],
        velocity=track.velocity[kept],
        drogue_lost=start + DAY * round(days * rng.uniform(0.2, 0.9)),
        positioning=Positioning.ARGOS if number // len(_ROUTES) % 2 else Positioning.GPS,
    )
