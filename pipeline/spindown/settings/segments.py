"""How tracks are cut."""

from typing import Self

from pydantic import Field, NonNegativeFloat, model_validator

from spindown.section import Section

FEWEST_PERIODS = 10


class SegmentSettings(Section):
    """The length and overlap of segments, and the holes that they may hold.

    A run of samples that is shorter than `periods`, but has `min_periods`, is one short segment.
    """

    periods: float = Field(default=60, ge=FEWEST_PERIODS)
    min_periods: float | None = Field(default=None, ge=FEWEST_PERIODS)
    overlap: float = Field(default=0.5, ge=0, le=0.95)
    max_hole_days: NonNegativeFloat = 10
    min_observed_fraction: float = Field(default=0.8, gt=0, le=1)

    @model_validator(mode="after")
    def _lengths_in_order(self) -> Self:
        if self.min_periods is not None and self.min_periods > self.periods:
            raise ValueError("min_periods is above periods")
        return self
