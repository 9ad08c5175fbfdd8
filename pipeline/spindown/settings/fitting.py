"""The models, the band and the bounds of a fit, and the size of the calibration study."""

from typing import Literal, Self

from pydantic import Field, NonNegativeInt, field_validator, model_validator

from spindown.settings.base import Section

ModelName = Literal["stationary", "modulated", "shifted"]


class BandSettings(Section):
    """The Fourier frequencies that enter the likelihood. Zero never does.

    Attributes
    ----------
    upper
        The highest frequency, in cycles/day. None: max(0.8, 1.25 |mean f|, 1.1 max |f|).
    both_sides
        Use both senses of rotation, not only that of the inertial oscillation.
    exclude_tides
        Leave out the frequencies within one Fourier step of O1, K1, M2 and S2.
    """

    upper: float | None = Field(default=None, gt=0, le=6)
    both_sides: bool = False
    exclude_tides: bool = False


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


class FitSettings(Section):
    """Everything but the samples that bears on a segment's fit.

    Attributes
    ----------
    models
        The models to fit, of `stationary`, `modulated` and `shifted`.
    intervals
        Give each damping timescale a 95% interval.
    """

    models: tuple[ModelName, ...] = ("stationary", "modulated", "shifted")
    intervals: bool = True
    band: BandSettings = BandSettings()
    bounds: BoundSettings = BoundSettings()

    @field_validator("models")
    @classmethod
    def _each_once(cls, models: tuple[ModelName, ...]) -> tuple[ModelName, ...]:
        if not models or len(set(models)) < len(models):
            raise ValueError("name at least one model, and each only once")
        return models


class CalibrationSettings(Section):
    """The size of the calibration study.

    Attributes
    ----------
    repeats
        How many series are simulated in each cell of each experiment.
    seed
        Seeds every random draw.
    """

    repeats: int = Field(default=400, ge=2)
    seed: NonNegativeInt = 2017
