"""Positions on the sphere, handled as unit vectors, which know no dateline and no pole."""

import numpy as np

from spindown.arrays import Floats

EARTH_RADIUS = 6371e3  # m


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
    beside = np.convolve(missing, [1, 1, 1])[1:-1] > 0
    edges = np.flatnonzero(beside & ~missing)
    vectors = to_vectors(lat[edges], lon[edges])
    bridged = np.stack([np.interp(holes, edges, axis) for axis in vectors.T], axis=-1)
    lat, lon = lat.copy(), lon.copy()
    lat[holes], lon[holes] = to_degrees(bridged)
    return lat, lon
