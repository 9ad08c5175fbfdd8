"""The atlas and the figures."""

from pydantic import PositiveInt

from spindown.settings.base import Section


class AtlasSettings(Section):
    """How estimates are gathered into cells."""


class PlotSettings(Section):
    """How figures are drawn."""

    dpi: PositiveInt = 200
