"""Which data to use, and how to download it."""

from datetime import date
from typing import Literal, Self

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from spindown.settings.base import Section
from spindown.settings.region import Region


class SelectSettings(Section):
    """The drifters and segments to keep. Dates are UTC days, both included."""

    ids: tuple[str, ...] | None = None
    sample: PositiveInt | None = None
    seed: NonNegativeInt = 0
    region: Region | None = None
    start: date | None = None
    end: date | None = None
    drogue: Literal["any", "drogued", "undrogued"] = "any"

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError("start must not be later than end")
        return self


class DownloadSettings(Section):
    """The archive's addresses, and the manners of the client."""

    connections: PositiveInt = 4
    attempts: PositiveInt = 8
    timeout_seconds: PositiveFloat = 60
