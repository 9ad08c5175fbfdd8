"""Positions on the sphere, as unit vectors, so that the dateline and the poles are not special."""

import numpy as np

from spindown.arrays import Complexes, Floats

EARTH_RADIUS = 6371e3  # m
METRES_PER_DEGREE = EARTH_RADIUS * np.pi / 180


def to_vectors(lat: Floats, lon: Floats) -> Floats:
    """Return unit vectors of shape (n, 3) for positions in degrees."""
    phi, theta = np.radians(lat), np.radians(lon)
    ring = np.cos(phi)
    return np.stack([ring * np.cos(theta), ring * np.sin(theta), np.sin(phi)], axis=-1)


def to_degrees(vectors: Floats) -> tuple[Floats, Floats]:
    """Return the latitude and longitude that vectors of any length point at."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def wrap_longitude(lon: Floats) -> Floats:
    """Bring longitudes into [-180, 180), leaving those already there untouched."""
    return np.where((lon >= -180) & (lon < 180), lon, (lon + 180) % 360 - 180)


def bridge_holes(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """Replace NaN positions of an evenly sampled track with points on the great circle."""
    missing = np.isnan(lat) | np.isnan(lon)
    if not missing.any():
        return lat, lon
    holes = np.flatnonzero(missing)
    beside = np.append(missing[1:], False) | np.append(False, missing[:-1])
    edges = np.flatnonzero(beside & ~missing)
    vectors = to_vectors(lat[edges], lon[edges])
    bridged = np.stack([np.interp(holes, edges, axis) for axis in vectors.T], axis=-1)
    lat, lon = lat.copy(), lon.copy()
    lat[holes], lon[holes] = to_degrees(bridged)
    return lat, lon


def distance(lat: Floats, lon: Floats, other_lat: Floats, other_lon: Floats) -> Floats:
    """Return the great-circle distance in metres between positions in degrees (haversine)."""
    north, east = np.radians(other_lat - lat), np.radians(other_lon - lon)
    rings = np.cos(np.radians(lat)) * np.cos(np.radians(other_lat))
    haversine = np.sin(north / 2) ** 2 + rings * np.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def surface_velocity(vectors: Floats, rates: Floats) -> Complexes:
    """Return u + iv in m/s from unit vectors and their rates of change per second, both (n, 3)."""
    (x, y, z), (dx, dy, dz) = vectors.T, rates.T
    ring = np.maximum(np.hypot(x, y), np.finfo(float).tiny)
    east = (x * dy - y * dx) / ring
    north = ring * dz - z * (x * dx + y * dy) / ring
    return EARTH_RADIUS * (east + 1j * north)
