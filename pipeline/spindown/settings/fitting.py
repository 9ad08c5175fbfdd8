"""The models, the band and the bounds of a fit."""

from typing import Literal

from pydantic import PositiveFloat

from spindown.settings.base import Section

ModelName = Literal["stationary", "modulated", "shifted"]


class BandSettings(Section):
    """The Fourier frequencies that enter the likelihood."""

    upper: PositiveFloat | None = None
    both_sides: bool = False
    exclude_tides: bool = False


class BoundSettings(Section):
    """The limits of the search."""


class FitSettings(Section):
    """Everything but the samples that bears on a segment's fit."""

    models: tuple[ModelName, ...] = ("stationary", "modulated", "shifted")
    intervals: bool = True
    band: BandSettings = BandSettings()
    bounds: BoundSettings = BoundSettings()


class CalibrationSettings(Section):
    """The size of the calibration study."""
