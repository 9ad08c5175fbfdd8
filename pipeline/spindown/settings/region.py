"""A box on the globe."""

from typing import Any, Self

from pydantic import model_validator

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
