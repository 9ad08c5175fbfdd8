"""The part of the globe that a map shows, and its projection."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pyproj import Proj

from spindown.arrays import Floats
from spindown.report import formatting

Ticks = dict[float, str]  # Labels, by their position along an edge of the map.

_MARGIN = 0.08  # of the data's extent, on each side
_LEAST_HEIGHT = 2.0  # degrees
_LEAST_GAP = 20.0  # degrees of longitude; with no wider gap, the data go all round the globe
_AFRICA = 20.0  # degrees east; a seam here leaves the three oceans whole
# Data are polar if all lie beyond the first latitude and some beyond the second.
_POLAR_LATITUDES = 50.0, 75.0
_RADIUS = 180 / math.pi  # Near the pole, one unit of a map is then a degree of latitude.
# Every step divides 360°, so meridians are round numbers on both sides of the dateline.
_GRATICULE_STEPS = (0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 90, 120, 180)


class Box(NamedTuple):
    """A box in degrees. Longitudes rise from `west` to `east` without wrapping."""

    west: float
    south: float
    east: float
    north: float

    def offsets(self, least: float, greatest: float) -> list[float]:
        """Return the multiples of 360° that bring some of a range of longitudes into the box."""
        first, last = math.ceil((self.west - greatest) / 360), math.floor((self.east - least) / 360)
        return [360.0 * turn for turn in range(first, last + 1)]

    def parallels(self, most: int) -> list[float]:
        return _round_angles(self.south, self.north, most)

    def meridians(self, most: int) -> list[float]:
        return _round_angles(self.west, self.east, most)


class Graticule(NamedTuple):
    """Ticks on a map's bottom and left edges, and lines and labels inside it."""

    bottom: Ticks
    left: Ticks
    lines: list[Floats]
    labels: list[tuple[float, float, str]]


@dataclass(frozen=True)
class Extent(ABC):
    """The edges of a map, in the coordinates of its projection."""

    left: float
    bottom: float
    right: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def shape(self) -> float:
        """Height over width, as drawn."""
        return (self.top - self.bottom) / self.width

    @property
    @abstractmethod
    def box(self) -> Box:
        """The latitudes and longitudes between which the map lies."""

    @abstractmethod
    def project(self, points: Floats) -> Floats:
        """Turn longitude and latitude, along the last axis, into x and y. Nothing is wrapped."""

    @abstractmethod
    def graticule(self, most: int) -> Graticule:
        """Return the graticule, with at most about `most` labels along an edge."""

    def offsets(self, least: float, greatest: float) -> list[float]:
        """Return what to add to a range of longitudes, for each time that it shows on the map."""
        return self.box.offsets(least, greatest)

    def place(self, lat: Floats, lon: Floats) -> Floats:
        """Return x and y, of shape (n, 2), for longitudes numbered in any way."""
        start = (self.box.west + self.box.east) / 2 - 180
        return self.project(np.column_stack([(lon - start) % 360 + start, lat]))

    def track(self, lat: Floats, lon: Floats) -> list[Floats]:
        """Return lines of shape (n, 2) that draw a track: two if it leaves by one side."""
        lon = np.unwrap(lon, period=360)
        offsets = self.offsets(lon.min(), lon.max())
        return [self.project(np.column_stack([lon + offset, lat])) for offset in offsets]


def extent_around(lat: Floats, lon: Floats, shapes: tuple[float, float]) -> Extent:
    """Frame the positions, with a `shape` between the two given if the globe has room."""
    poleward = lat * np.sign(lat[0])
    if poleward.min() >= _POLAR_LATITUDES[0] and poleward.max() > _POLAR_LATITUDES[1]:
        return PolarExtent.around(lat, lon, shapes)
    return CylindricalExtent.around(lat, lon, shapes)


@dataclass(frozen=True)
class CylindricalExtent(Extent):
    """An equirectangular map: x and y are longitude and latitude."""

    @classmethod
    def around(cls, lat: Floats, lon: Floats, shapes: tuple[float, float]) -> "CylindricalExtent":
        west, width = longitude_span(lon)
        middle_lon, middle_lat = west + width / 2, (lat.min() + lat.max()) / 2
        width *= 1 + 2 * _MARGIN
        height = max(np.ptp(lat) * (1 + 2 * _MARGIN), _LEAST_HEIGHT)
        width = min(max(width, height * _stretch(middle_lat, width) / shapes[1]), 360)
        height = min(max(height, width * shapes[0] / _stretch(middle_lat, width)), 180)
        south = min(max(middle_lat - height / 2, -90), 90 - height)
        return cls(middle_lon - width / 2, south, middle_lon + width / 2, south + height)

    @property
    def shape(self) -> float:
        return super().shape * _stretch((self.bottom + self.top) / 2, self.width)

    @property
    def box(self) -> Box:
        return Box(self.left, self.bottom, self.right, self.top)

    def project(self, points: Floats) -> Floats:
        return points

    def graticule(self, most: int) -> Graticule:
        bottom = {lon: formatting.longitude(lon) for lon in self.box.meridians(most)}
        left = {lat: formatting.latitude(lat, 3) for lat in self.box.parallels(most)}
        return Graticule(bottom, left, [], [])


@dataclass(frozen=True)
class PolarExtent(Extent):
    """A polar stereographic map, with the pole at the origin.

    Attributes
    ----------
    pole
        1 for the north and -1 for the south.
    meridian
        The longitude along which north is up.
    """

    pole: float
    meridian: float

    @classmethod
    def around(cls, lat: Floats, lon: Floats, shapes: tuple[float, float]) -> "PolarExtent":
        centroid = np.mean(np.cos(np.radians(lat)) * np.exp(1j * np.radians(lon)))
        aspect = float(np.sign(lat[0])), float(np.angle(centroid, deg=True))
        points = _stereographic(np.column_stack([lon, lat]), *aspect)
        x, y = (points.min(axis=0) + points.max(axis=0)) / 2
        width, height = np.ptp(points, axis=0) * (1 + 2 * _MARGIN)
        height = max(height, _LEAST_HEIGHT, width * shapes[0])
        width = max(width, height / shapes[1])
        return cls(x - width / 2, y - height / 2, x + width / 2, y + height / 2, *aspect)

    @property
    def box(self) -> Box:
        x = np.array([self.left, self.right])
        near, far = sorted([-self.pole * self.bottom, -self.pole * self.top])
        radii = np.array([max(near, 0), np.hypot(np.abs(x).max(), max(far, -near))])
        _, lat = _projection(self.pole, self.meridian)(radii, 0 * radii, inverse=True)
        west, east = np.degrees(np.arctan2(x, near)) if near > 0 else (-180, 180)
        return Box(self.meridian + west, lat.min(), self.meridian + east, lat.max())

    def project(self, points: Floats) -> Floats:
        return _stereographic(points, self.pole, self.meridian)

    def offsets(self, least: float, greatest: float) -> list[float]:
        return [0.0]

    def graticule(self, most: int) -> Graticule:
        box = self.box
        around = np.linspace(box.west, box.east, 91)
        lines, labels = [], []
        for lat in box.parallels(most):
            lines.append(self.project(np.column_stack([around, np.full(around.size, lat)])))
            # Each is labelled near the right edge, away from the data.
            x, radius = self.right - self.width / 8, np.hypot(*lines[-1][0])
            y = -self.pole * math.sqrt(max(radius**2 - x**2, 0))
            if y and self.bottom + self.width / 25 < y < self.top - self.width / 25:
                labels.append((x, y, formatting.latitude(lat, 3)))
        bottom: Ticks = {}
        left: Ticks = {}
        for lon in box.meridians(2 * most - 2):
            lines.append(self.project(np.array([(lon, box.south), (lon, box.north)])))
            x, y = self.project(np.array([lon, 0.0]))
            if y * self.bottom > 0 and self.left <= (crossing := self.bottom * x / y) <= self.right:
                _add_if_clear(bottom, crossing, formatting.longitude(lon), self.width / (most + 1))
            if x < 0 and self.bottom <= (crossing := self.left * y / x) <= self.top:
                _add_if_clear(left, crossing, formatting.longitude(lon), self.width / (3 * most))
        return Graticule(bottom, left, lines, labels)


@lru_cache(maxsize=8)
def _projection(pole: float, meridian: float) -> Proj:
    return Proj(proj="stere", lat_0=90 * pole, lon_0=meridian, R=_RADIUS)


def _stereographic(points: Floats, pole: float, meridian: float) -> Floats:
    return np.stack(_projection(pole, meridian)(points[..., 0], points[..., 1]), axis=-1)


def _round_angles(low: float, high: float, most: int) -> list[float]:
    step = next(step for step in _GRATICULE_STEPS if (high - low) / step <= most)
    return [float(step * k) for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _add_if_clear(ticks: Ticks, position: float, label: str, room: float) -> None:
    if all(abs(position - other) > room for other in ticks):
        ticks[float(position)] = label


def longitude_span(lon: Floats) -> tuple[float, float]:
    """Return the western end and the width of the shortest arc that holds all the longitudes.

    If they go all round the globe, the arc starts at the meridian with the fewest near it.
    """
    ordered = np.sort(lon % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = int(gaps.argmax())
    if gaps[widest] >= _LEAST_GAP:
        return float(ordered[(widest + 1) % ordered.size]), float(360 - gaps[widest])
    counts = np.histogram((lon - _AFRICA) % 360, 36, (0, 360))[0]
    return _AFRICA + 10 * float(np.argmin(counts + np.roll(counts, 1))), 360.0


def _stretch(latitude: float, width: float) -> float:
    """Return how much longer a degree of latitude is drawn than one of longitude.

    Shapes are true at the middle latitude, unless the map is most of the way round.
    """
    return 1.0 if width >= 180 else 1 / max(math.cos(math.radians(latitude)), 0.2)
