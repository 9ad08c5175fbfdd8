"""How files are read."""

import codecs
import re
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, PositiveInt, field_validator

from spindown.section import Section

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])([01]?\d):?([0-5]\d)?", re.IGNORECASE)

_Name = Annotated[str, Field(min_length=1)]
_Sexagesimal = Annotated[tuple[_Name, ...], Field(min_length=1, max_length=3)]


def time_zone(name: str) -> tzinfo | None:
    """Return the zone that an offset from UTC or an IANA name stands for, if any."""
    if offset := _OFFSET.fullmatch(name):
        sign, hours, minutes = offset.groups("0")
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


class ColumnSettings(Section):
    """The columns or variables of a user's file, each by its name or its position from 1.

    Null: find it by its name; "": there is none.

    Attributes
    ----------
    id
        The drifter's name.
    lat, lon
        Its position: a column of degrees, or a list of the degrees, the minutes and any seconds.
    time
        One column, or several: a date and a time of day, or a year and the smaller units.
    ve, vn
        The drifter's own eastward and northward velocity.
    location_class
        Argos location classes, which weight the fixes.
    quality
        A flag that says whether a row is good.
    drogue
        The drogue's state in each row: 1 if it is attached, 0 if it is lost.
    """

    id: str | None = None
    time: tuple[str, ...] | None = Field(default=None, min_length=1)
    lat: _Name | _Sexagesimal | None = None
    lon: _Name | _Sexagesimal | None = None
    ve: str | None = None
    vn: str | None = None
    location_class: str | None = None
    quality: str | None = None
    drogue: str | None = None

    @field_validator("time", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str | int) else value

    def parts(self, role: str) -> tuple[str, ...]:
        """Return the names or positions that are set for one role."""
        value = getattr(self, role, None) or ()
        return (value,) if isinstance(value, str) else value

    def first(self, role: str) -> str | None:
        """Return the first of the `parts`, if there is one."""
        return next(iter(self.parts(role)), None)

    def chosen(self) -> list[str]:
        """Return every name or position that is set."""
        return [name for role, _ in self for name in self.parts(role)]


class ReadSettings(Section):
    """Answers for what a user's file leaves open. Null: as the file says, or its values show.

    Attributes
    ----------
    date_order
        The order of day, month and year in dates such as 01/02/2024.
    time_format
        A `strptime` pattern such as "%Y %j %H%M"; or, for numbers, "unix", "matlab", "excel" or
        units such as "days since 1950-01-01".
    time_zone
        For times that carry no offset: "Europe/Berlin" or "+02:00". Otherwise they are UTC.
    latitude_positive, longitude_positive
        The direction in which the file's degrees count.
    velocity_units
        The units of `ve` and `vn`.
    good_flags
        The values of the quality flag that mark a good row.
    encoding
        The text's code page, such as "cp1251".
    max_rows
        The most rows of one table, or of one trajectory. Reading takes about 80 bytes a row.
    """

    columns: ColumnSettings = ColumnSettings()
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_format: str | None = None
    time_zone: str | None = None
    latitude_positive: Literal["north", "south"] | None = None
    longitude_positive: Literal["east", "west"] | None = None
    velocity_units: Literal["m/s", "cm/s", "mm/s", "km/h", "km/day", "knots"] | None = None
    good_flags: tuple[str, ...] | None = Field(default=None, min_length=1)
    encoding: str | None = None
    max_rows: PositiveInt = 20_000_000

    @field_validator("time_format")
    @classmethod
    def _known_format(cls, value: str | None) -> str | None:
        if value not in (None, "unix", "matlab", "excel") and not re.search("%| since ", value):
            raise ValueError(
                'must be a pattern such as "%d.%m.%Y %H:%M", units such as '
                '"days since 1950-01-01", "unix", "matlab" or "excel"'
            )
        return value

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, value: str | None) -> str | None:
        if value is not None and time_zone(value) is None:
            raise ValueError('must be a name such as "Europe/Berlin", or "+02:00" in quotes')
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            "".encode(codecs.lookup(value or "utf-8").name)
        except LookupError:
            raise ValueError('must be a code page such as "cp1252" or "utf-16-le"') from None
        return value
