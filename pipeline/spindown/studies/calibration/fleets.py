"""Simulated drifters that move, and that may share their weather."""

from dataclasses import dataclass, replace

import numpy as np

from spindown.arrays import Complexes
from spindown.earth.sphere import wrap_longitude
from spindown.settings.segments import SegmentSettings
from spindown.simulation.drifter import Ocean, drift, simulate_background
from spindown.simulation.series import draw_tides
from spindown.studies.calibration.cells import Piece, with_tides_and_shift
from spindown.tracks.segments import cut_segments, days_needed
from spindown.tracks.track import GriddedTrack
from spindown.units import DAY, STEP_DAYS, STEP_SECONDS

_RELEASED_WITHIN = 0.1  # degrees


@dataclass(frozen=True)
class Release:
    """Where drifters are put in, when in days since 1970, and for how many days they last."""

    lat: float
    lon: float
    day: float
    days: float

    @classmethod
    def near(
        cls, lat: float, segments: int, settings: SegmentSettings, rng: np.random.Generator
    ) -> "Release":
        """Return one at random within 5° of longitude and ten years, for about so many segments."""
        lengths = 1.15 + (segments - 1) * (1 - settings.overlap)
        return cls(
            lat, rng.uniform(0, 5), rng.uniform(0, 3650), lengths * days_needed(lat, settings)
        )


def cluster(
    name: object,
    release: Release,
    ocean: Ocean,
    rng: np.random.Generator,
    size: int = 1,
    shared_eddies: float = 0.0,
) -> list[GriddedTrack]:
    """Return `size` drifters that are released together, into an ocean with tides and a shift.

    They share their wind, tides and shift, and `shared_eddies` of their background's variance.
    The rest of the background carries them apart.
    """
    samples, ocean = round(release.days / STEP_DAYS), with_tides_and_shift(ocean, rng)

    def eddies(share: float) -> Complexes | float:
        return share and np.sqrt(share) * simulate_background(ocean, samples, STEP_DAYS, rng)

    wind = rng.normal(0, ocean.inertial_speed / np.sqrt(2), 2 * samples).view(np.complex128)
    tides = draw_tides(ocean.tidal_speeds, -1 if release.lat > 0 else 1, samples, rng)
    shared, tracks = tides + eddies(shared_eddies), []
    for number in range(size):
        lat, lon = rng.normal([release.lat, release.lon], _RELEASED_WITHIN / 2)
        background = shared + eddies(1 - shared_eddies)
        lats, lons, velocity = drift(
            lat, lon, background, wind, ocean.damping_timescale, STEP_SECONDS, ocean.frequency_shift
        )
        id, start = f"{name}-{number}", DAY * release.day
        tracks.append(GriddedTrack(id, start, lats, wrap_longitude(lons), velocity))
    return tracks


def near_copy(track: GriddedTrack, number: int, rng: np.random.Generator) -> GriddedTrack:
    """Return a track again, a few kilometres away and with 2 mm/s of noise."""
    north, east = rng.normal(0, 0.03, 2)
    noise = rng.normal(0, 0.002, 2 * track.lat.size).view(np.complex128)
    moved = {"lat": track.lat + north, "lon": track.lon + east, "velocity": track.velocity + noise}
    return replace(track, id=f"{track.id}-{number}", **moved)


def pieces_of(tracks: list[GriddedTrack], settings: SegmentSettings) -> list[Piece]:
    return [(one, track) for track in tracks for one in cut_segments(track, settings)[0]]
