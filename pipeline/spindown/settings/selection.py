"""Which drifters and segments to keep."""

import re
import unicodedata
from datetime import date
from typing import Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeInt,
    PositiveInt,
    field_validator,
    model_validator,
)

from spindown.section import Section
from spindown.settings.region import Region


def plain_id(name: str) -> str:
    """Spell alike the ids that differ only in their kind of space, or in Unicode's form."""
    visible = re.sub("[\u200b\u2060\ufeff]", "", unicodedata.normalize("NFC", name))
    return re.sub(r"[^\S\r\n]", " ", visible).strip()


class SelectSettings(Section):
    """The drifters and segments to keep. Each key narrows what those before it leave.

    Attributes
    ----------
    ids
        Only these drifters: a list, or one id, or ids separated by commas.
    sample
        Only this many drifters, drawn at random. A larger sample contains a smaller one.
    seed
        Chooses the sample.
    region
        Only segments whose mean position is in this box.
    start, end
        Only segments whose middle time is within these UTC days, both included.
    drogue
        Only segments known to be `drogued`, or `undrogued`.
    positioning
        Only segments known to be located by `argos`, or by `gps`.
    """

    ids: tuple[str, ...] | None = Field(default=None, min_length=1)
    sample: PositiveInt | None = None
    seed: NonNegativeInt = 0
    region: Region | None = None
    start: date | None = None
    end: date | None = None
    drogue: Literal["any", "drogued", "undrogued"] = "any"
    positioning: Literal["any", "argos", "gps"] = "any"

    @field_validator("ids", mode="before")
    @classmethod
    def _split_ids(cls, ids: Any) -> Any:
        if isinstance(ids, str | int):
            return [part.strip() for part in str(ids).split(",") if part.strip()]
        return ids

    @field_validator("ids")
    @classmethod
    def _spell_as_read(cls, ids: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return ids and tuple(map(plain_id, ids))

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError("start must not be later than end")
        return self
