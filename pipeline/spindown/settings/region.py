"""A box or a polygon on the globe."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from spindown.arrays import Booleans, Floats
from spindown.section import Latitude, Longitude, Section


class Region(Section):
    """The box from `west` eastward to `east`, in degrees. It may cross the dateline."""

    west: Longitude = -180
    east: Longitude = 180
    south: Latitude = -90
    north: Latitude = 90

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        if self.south >= self.north:
            raise ValueError("south must be less than north")
        if self.west == self.east:
            raise ValueError("west and east must differ")
        return self

    @property
    def width(self) -> float:
        """The extent in longitude, in degrees."""
        return (self.east - self.west) % 360 or 360

    def contains(self, lat: Any, lon: Any) -> Any:
        """Tell which positions (numbers or arrays, in degrees) lie in the box or on its edge."""
        return (lat >= self.south) & (lat <= self.north) & ((lon - self.west) % 360 <= self.width)


class Polygon(Section):
    """The area within corners of (longitude, latitude) in degrees.

    The sides are straight in longitude and latitude, and each takes the shorter way round the
    globe, so they may cross the dateline. A polygon that circles the globe holds the nearer pole.
    `west`, `east`, `south` and `north` are the edges of the box that holds it.
    """

    polygon: tuple[tuple[Longitude, Latitude], ...]

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        corners = self._corners() if len(self.polygon) >= 3 else np.zeros((1, 2))
        if np.linalg.matrix_rank(corners - corners[0]) < 2:
            raise ValueError("a polygon needs three corners, [lon, lat], that are not on one line")
        return self

    @property
    def west(self) -> float:
        return (float(self._corners()[:, 0].min()) + 180) % 360 - 180

    @property
    def east(self) -> float:
        east = self.west + min(float(np.ptp(self._corners()[:, 0])), 360)
        return east - 360 if east > 180 and east - 360 != self.west else east

    @property
    def south(self) -> float:
        return float(self._corners()[:, 1].min())

    @property
    def north(self) -> float:
        return float(self._corners()[:, 1].max())

    def contains(self, lat: Floats, lon: Floats) -> Booleans:
        """Tell which positions lie inside. Like a cell, it holds its southern and western sides."""
        corners = self._corners()
        west = corners[:, 0].min()
        lon = west + (lon - west) % 360
        inside = np.zeros(np.shape(lat), dtype=bool)
        for turn in np.arange(0, np.ptp(corners[:, 0]), 360):
            # A line due east from a point inside crosses an odd number of sides.
            for (x0, y0), (x1, y1) in pairwise([*corners, corners[0]]):
                if y0 != y1:
                    crossing = x0 + (lat - y0) * (x1 - x0) / (y1 - y0)
                    inside ^= ((y0 <= lat) != (y1 <= lat)) & (lon + turn < crossing)
        return inside

    def _corners(self) -> Floats:
        """Return the corners with no jump in longitude, closed through a pole if they circle it."""
        lon, lat = np.array([*self.polygon, self.polygon[0]], dtype=float).T
        steps = np.diff(lon)
        # A side from -180 to 180 is meant to go all the way round.
        turns = np.where(np.abs(steps) == 360, 0, np.rint(steps / 360))
        corners = np.column_stack([lon - 360 * np.append(0, np.cumsum(turns)), lat])
        if not turns.sum():
            return corners
        pole = np.copysign(90, lat.mean())
        return np.vstack([corners, [corners[-1, 0], pole], [corners[0, 0], pole]])


def box_or_polygon(given: Any) -> Any:
    """Check a region as the kind that it is meant to be, so that a fault is reported once."""
    if given is None or isinstance(given, Region | Polygon):
        return given
    if not (isinstance(given, Mapping) and "polygon" in given):
        return Region.model_validate(given)
    if given.keys() & Region.model_fields.keys():
        raise ValueError("a region is a box or a polygon, not both. Give the polygon a new name")
    return Polygon.model_validate(given)
