"""The limits of the search for each parameter."""

import math
from typing import Self, TypeAlias

from pydantic import Field, model_validator

from spindown.section import Section

Range: TypeAlias = tuple[float, float]

_LEAST_SLOPE = 0.5001


class BoundSettings(Section):
    """The limits of the search.

    Attributes
    ----------
    damping_floor, matern_damping_floor
        The least λ and h, as multiples of π√3/T for a segment of T days. λ's floor caps the
        damping timescale.
    damping_ceiling, matern_damping_ceiling
        The greatest λ and h, in rad/day.
    matern_slope_floor, matern_slope_ceiling
        The range of α. The search stays 0.0001 above ½, where the variance diverges.
    max_shift
        The greatest frequency shift of the `shifted` model, either way, in cycles/day.
    """

    damping_floor: float = Field(default=1, ge=0.1, le=10)
    damping_ceiling: float = Field(default=120, ge=1, le=240)
    matern_damping_floor: float = Field(default=1, ge=0.1, le=10)
    matern_damping_ceiling: float = Field(default=120, ge=1, le=240)
    matern_slope_floor: float = Field(default=0.5, ge=0.5, le=4)
    matern_slope_ceiling: float = Field(default=2.5, ge=0.51, le=4)
    max_shift: float = Field(default=0.12, gt=0, le=0.5)

    @model_validator(mode="after")
    def _slopes_in_order(self) -> Self:
        if self.matern_slope_floor > self.matern_slope_ceiling:
            raise ValueError("matern_slope_floor is above matern_slope_ceiling")
        return self


def timescale_range(bounds: BoundSettings, days: float) -> Range:
    """Return the least and greatest 1/λ in days, for a segment that lasts `days`."""
    floor, ceiling = _rates(bounds.damping_floor, bounds.damping_ceiling, days)
    return 1 / ceiling, 1 / floor


def h_range(bounds: BoundSettings, days: float) -> Range:
    """Return the least and greatest h, in rad/day."""
    return _rates(bounds.matern_damping_floor, bounds.matern_damping_ceiling, days)


def slope_range(bounds: BoundSettings, days: float) -> Range:
    """Return the least and greatest α."""
    return max(bounds.matern_slope_floor, _LEAST_SLOPE), bounds.matern_slope_ceiling


def shift_range(bounds: BoundSettings, days: float) -> Range:
    """Return the least and greatest shift of f, in cycles/day."""
    return -bounds.max_shift, bounds.max_shift


def positive(bounds: BoundSettings, days: float) -> Range:
    """Return the range of an amplitude."""
    return 0.0, math.inf


def _rates(floor: float, ceiling: float, days: float) -> Range:
    least = floor * math.pi * 3**0.5 / days
    if least >= ceiling:
        raise ValueError("a damping rate's floor is above its ceiling")
    return least, ceiling
