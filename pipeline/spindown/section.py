"""What every section of the settings shares."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

Fraction = Annotated[float, Field(ge=0, le=1)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]


class Section(BaseModel):
    """A group of settings: immutable, finite, and with no unknown key."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    def plain(self) -> dict[str, Any]:
        """Return the values as JSON types, which Snakemake can compare between runs."""
        return self.model_dump(mode="json")
