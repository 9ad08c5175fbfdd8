"""How files are read and put on the 2-hour grid."""

from pydantic import PositiveFloat

from spindown.settings.base import Section


class ReadSettings(Section):
    """Answers for what a user's file leaves open."""


class GridSettings(Section):
    """What counts as a valid fix, and as a hole."""

    max_speed: PositiveFloat = 3.5
    interpolate_hours: PositiveFloat = 6
    max_gap_hours: PositiveFloat | None = None
