"""The strict schema of `config.yaml`, which explains each key."""

from pathlib import Path

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from spindown.ocean.flags import UNUSABLE_BY_DEFAULT
from spindown.settings.base import Section
from spindown.settings.fitting import CalibrationSettings, FitSettings
from spindown.settings.paper import PaperSettings
from spindown.settings.reading import GridSettings, ReadSettings
from spindown.settings.reporting import AtlasSettings, PlotSettings
from spindown.settings.segments import SegmentSettings
from spindown.settings.sources import DownloadSettings, SelectSettings


class DemoSettings(Section):
    """The simulated fleet."""

    drifters: PositiveInt = 40
    damping_timescale: PositiveFloat = 3
    seed: NonNegativeInt = 2017


class Settings(Section):
    """All settings of a run."""

    source: str = Field(default="demo", min_length=1)
    url: str | None = None
    results: Path = Path("results")
    cache: Path = Path("cache")
    refresh: bool = False
    top: PositiveInt | None = None
    unusable: tuple[str, ...] = UNUSABLE_BY_DEFAULT
    select: SelectSettings = SelectSettings()
    download: DownloadSettings = DownloadSettings()
    read: ReadSettings = ReadSettings()
    grid: GridSettings = GridSettings()
    segments: SegmentSettings = SegmentSettings()
    fit: FitSettings = FitSettings()
    atlas: AtlasSettings = AtlasSettings()
    plots: PlotSettings = PlotSettings()
    demo: DemoSettings = DemoSettings()
    paper: PaperSettings = PaperSettings()
    calibration: CalibrationSettings = CalibrationSettings()
