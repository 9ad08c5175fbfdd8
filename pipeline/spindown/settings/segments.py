"""How tracks are cut."""

from pydantic import Field, NonNegativeFloat

from spindown.section import Section


class SegmentSettings(Section):
    """The length and overlap of segments, and the holes that they may hold."""

    periods: float = Field(default=60, ge=10)
    overlap: float = Field(default=0.5, ge=0, le=0.95)
    max_hole_days: NonNegativeFloat = 10
    min_observed_fraction: float = Field(default=0.8, gt=0, le=1)
