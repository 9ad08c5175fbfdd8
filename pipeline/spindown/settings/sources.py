"""Which data to use, and how to download it."""

from datetime import date
from typing import Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from spindown.settings.base import Section
from spindown.settings.region import Region

_AOML = "https://www.aoml.noaa.gov/ftp/pub/phod/buoydata"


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
    """

    ids: tuple[str, ...] | None = Field(default=None, min_length=1)
    sample: PositiveInt | None = None
    seed: NonNegativeInt = 0
    region: Region | None = None
    start: date | None = None
    end: date | None = None
    drogue: Literal["any", "drogued", "undrogued"] = "any"

    @field_validator("ids", mode="before")
    @classmethod
    def _split_ids(cls, ids: Any) -> Any:
        if isinstance(ids, str | int):
            return [part.strip() for part in str(ids).split(",") if part.strip()]
        return ids

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError("start must not be later than end")
        return self


class DownloadSettings(Section):
    """The archive's addresses, and the manners of the client.

    Attributes
    ----------
    hourly_url, six_hourly_url, hourly_zarr_url, erddap_url
        Where the sources `hourly`, `6hourly`, `hourly-zarr` and `erddap` are. The top-level
        `url` overrides the one in use.
    connections
        How many requests run at once.
    attempts
        How often a request is tried before its fault counts as lasting.
    backoff_seconds
        The wait after a first failure. It doubles with each further one, up to 30 s.
    timeout_seconds
        How long a server may stay silent. A slow download that keeps moving is never cut off.
    """

    hourly_url: str = f"{_AOML}/hourly_product/v2.01/"
    six_hourly_url: str = f"{_AOML}/6h/"
    hourly_zarr_url: str = (
        "https://noaa-oar-hourly-gdp-pds.s3.amazonaws.com/latest/gdp-v2.01.1.zarr"
    )
    erddap_url: str = "https://erddap.aoml.noaa.gov/gdp/erddap/tabledap/drifter_hourly_qc"
    connections: int = Field(default=4, ge=1, le=16)
    attempts: PositiveInt = 8
    backoff_seconds: PositiveFloat = 0.5
    timeout_seconds: PositiveFloat = 60
