"""The atlas and the figures."""

import math
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, PositiveInt

from spindown.section import Section
from spindown.settings.region import Polygon, Region, box_or_polygon


def _tiles_the_globe(degrees: float) -> float:
    if not math.isclose(180 / degrees, round(180 / degrees)):
        raise ValueError("must divide 180")
    return degrees


Spacing = Annotated[float, Field(ge=1, le=90), AfterValidator(_tiles_the_globe)]
Area = Annotated[Region | Polygon | None, BeforeValidator(box_or_polygon)]


class AtlasSettings(Section):
    """How estimates are gathered into cells.

    Attributes
    ----------
    cell_degrees, band_degrees
        The side of a map cell and the height of a latitude band: 1 to 90 degrees, dividing 180.
        None takes 10, or 5 in a run of 20,000 segments or more, or what suits a campaign.
    min_segments, min_drifters
        A cell with fewer usable segments, or with fewer drifters behind them, is left empty.
        A median's interval needs two drifters.
    drogue_purity
        A segment is drogued, or undrogued, if at least this fraction of its samples are.
    max_season_days
        A segment that lasts longer has no season.
    regions
        Named boxes (west, east, south, north, in degrees) or polygons. None switches one off.
    """

    cell_degrees: Spacing | None = None
    band_degrees: Spacing | None = None
    min_segments: PositiveInt = 5
    min_drifters: PositiveInt = 2
    drogue_purity: float = Field(default=0.9, gt=0.5, le=1)
    max_season_days: PositiveFloat = 120
    regions: dict[str, Area] = Field(
        default={
            "Equatorial band": Region(south=-20, north=20),
            "Gulf Stream": Region(west=-80, east=-45, south=30, north=45),
            "Kuroshio": Region(west=125, east=165, south=25, north=40),
        }
    )


class PlotSettings(Section):
    """How figures and the report are drawn.

    Attributes
    ----------
    dpi
        Dots per inch of the PNG files, and of dense layers in the PDF files: 50 to 600.
    table_rows
        How many top-ranked segments the report lists and can draw: 1 to 1000.
    """

    dpi: int = Field(default=200, ge=50, le=600)
    table_rows: int = Field(default=200, ge=1, le=1000)
