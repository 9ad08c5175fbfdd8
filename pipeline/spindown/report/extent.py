"""The part of the globe that a map shows."""

import math
from dataclasses import dataclass

import numpy as np

from spindown.arrays import Floats

_MARGIN = 0.08  # of the data's extent, on each side
_LEAST_HEIGHT = 2.0  # degrees
_WHOLE_GLOBE_FROM = 300.0  # degrees of longitude
_GLOBE_WEST = 20.0  # A cut through Africa leaves the three oceans whole.


@dataclass(frozen=True)
class Extent:
    """A box in degrees. Longitudes rise from `west` to `east` without wrapping."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, lat: Floats, lon: Floats, shapes: tuple[float, float]) -> "Extent":
        """Frame the positions, with a `shape` between the two given if the globe has room."""
        west, width = _narrowest_span(lon)
        middle_lon, middle_lat = west + width / 2, (lat.min() + lat.max()) / 2
        width *= 1 + 2 * _MARGIN
        height = max(np.ptp(lat) * (1 + 2 * _MARGIN), _LEAST_HEIGHT)
        stretch = _stretch(middle_lat, width)
        width = max(width, height * stretch / shapes[1])
        if width >= _WHOLE_GLOBE_FROM:
            middle_lon, width = _GLOBE_WEST + 180, 360
        height = min(max(height, width * shapes[0] / _stretch(middle_lat, width)), 180)
        south = min(max(middle_lat - height / 2, -90), 90 - height)
        return cls(middle_lon - width / 2, south, middle_lon + width / 2, south + height)

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def stretch(self) -> float:
        """How much longer a degree of latitude is drawn than one of longitude."""
        return _stretch((self.south + self.north) / 2, self.width)

    @property
    def shape(self) -> float:
        """Height over width, as drawn."""
        return (self.north - self.south) * self.stretch / self.width

    def place(self, lon: Floats) -> Floats:
        """Return the same longitudes, numbered as the extent does."""
        start = (self.west + self.east) / 2 - 180
        return (lon - start) % 360 + start

    def offsets(self, least: float, greatest: float) -> list[float]:
        """Return the multiples of 360° that bring some of a range of longitudes into view."""
        first, last = math.ceil((self.west - greatest) / 360), math.floor((self.east - least) / 360)
        return [360.0 * offset for offset in range(first, last + 1)]

    def track(self, lat: Floats, lon: Floats) -> list[Floats]:
        """Return lines of shape (n, 2) that draw a track: two if it leaves by one side."""
        lon = np.unwrap(lon, period=360)
        return [
            np.column_stack([lon + offset, lat]) for offset in self.offsets(lon.min(), lon.max())
        ]


def _narrowest_span(lon: Floats) -> tuple[float, float]:
    """Return the western end and the width of the shortest arc that holds all the longitudes."""
    ordered = np.sort(lon % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = int(gaps.argmax())
    return float(ordered[(widest + 1) % ordered.size]), float(360 - gaps[widest])


def _stretch(latitude: float, width: float) -> float:
    """Keep shapes true at the middle latitude, unless the map is most of the way round."""
    return 1.0 if width >= 180 else 1 / max(math.cos(math.radians(latitude)), 0.2)
