"""How fixes are put on the 2-hour grid."""

from pydantic import Field, PositiveFloat

from spindown.section import Section


class GridSettings(Section):
    """What counts as a valid fix, and as a hole.

    Attributes
    ----------
    max_speed
        In m/s. A faster velocity is dropped; a faster step is a wild position or a ship.
    interpolate_hours
        The longest time between rows that is interpolated; never less than the source's own
        step. Anything longer is a hole.
    max_gap_hours
        Rows whose `gap` variable, the time between the real fixes around them, is longer are
        made holes. Null keeps them all.
    aground_hours, aground_metres
        A buoy that stays so long within so many metres of one point is aground. Null hours:
        never.
    """

    max_speed: PositiveFloat = 3.5
    interpolate_hours: float = Field(default=6, gt=0, le=48)
    max_gap_hours: PositiveFloat | None = None
    aground_hours: float | None = Field(default=48, ge=6, le=720)
    aground_metres: PositiveFloat = 250
