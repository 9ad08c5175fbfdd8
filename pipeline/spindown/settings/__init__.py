"""The strict schema of `config.yaml`, which explains each key."""

from pathlib import Path
from typing import Self

from pydantic import Field, NonNegativeInt, PositiveInt, field_validator, model_validator

from spindown.model.flags import FLAG_MASKS, UNPOOLED_BY_DEFAULT, UNUSABLE_BY_DEFAULT
from spindown.model.table import COMPARED
from spindown.section import Section
from spindown.settings.compute import ComputeSettings
from spindown.settings.download import REMOTE_SOURCES, DownloadSettings
from spindown.settings.fitting import CalibrationSettings, RunFitSettings
from spindown.settings.grid import GridSettings
from spindown.settings.paper import PaperSettings
from spindown.settings.reading import ReadSettings
from spindown.settings.reporting import AtlasSettings, PlotSettings
from spindown.settings.segments import SegmentSettings
from spindown.settings.selection import SelectSettings


class DemoSettings(Section):
    """The simulated fleet: its size, its true timescale in days (None: a pattern), its seed."""

    drifters: PositiveInt = 40
    damping_timescale: float | None = Field(default=None, ge=0.1, le=100)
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
    unpooled: tuple[str, ...] = UNPOOLED_BY_DEFAULT
    select: SelectSettings = SelectSettings()
    download: DownloadSettings = DownloadSettings()
    read: ReadSettings = ReadSettings()
    grid: GridSettings = GridSettings()
    segments: SegmentSettings = SegmentSettings()
    fit: RunFitSettings = RunFitSettings()
    atlas: AtlasSettings = AtlasSettings()
    plots: PlotSettings = PlotSettings()
    compute: ComputeSettings = ComputeSettings()
    demo: DemoSettings = DemoSettings()
    paper: PaperSettings = PaperSettings()
    calibration: CalibrationSettings = CalibrationSettings()

    @field_validator("results", "cache")
    @classmethod
    def _folder(cls, path: Path) -> Path:
        if set("{}") & set(str(path)):
            raise ValueError("Snakemake cannot work with braces in a path")
        if path.is_file():
            raise ValueError("this is a file, not a folder")
        return path.expanduser()

    @field_validator("unusable", "unpooled")
    @classmethod
    def _known_flags(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if unknown := [name for name in names if name not in FLAG_MASKS]:
            raise ValueError(f"{unknown[0]} is not one of {', '.join(FLAG_MASKS)}")
        return names

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not set(COMPARED) <= set(self.fit.models):
            raise ValueError(f"fit.models must include {' and '.join(COMPARED)}")
        if self.url and self.source not in REMOTE_SOURCES:
            raise ValueError(f"url needs source to be one of {', '.join(REMOTE_SOURCES)}")
        return self

    @property
    def is_local(self) -> bool:
        """Whether `source` is a path."""
        return self.source not in ("demo", *REMOTE_SOURCES)
