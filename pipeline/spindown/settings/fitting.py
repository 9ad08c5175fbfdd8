"""The models, the band and the bounds of a fit, and the size of the calibration study."""

from pydantic import Field, NonNegativeInt, field_validator

from spindown.model.band import BandSettings
from spindown.model.bounds import BoundSettings
from spindown.model.table import COMPARED, MODELS, SHIFTED, known_models
from spindown.section import Section


class FitSettings(Section):
    """Everything but the samples that bears on a segment's fit.

    Attributes
    ----------
    models
        The names of the models to fit. The workflow also fits `tidal` by default.
    intervals
        Give each damping timescale a 95% interval.
    """

    models: tuple[str, ...] = (*COMPARED, SHIFTED.name)
    intervals: bool = True
    band: BandSettings = BandSettings()
    bounds: BoundSettings = BoundSettings()

    @field_validator("models")
    @classmethod
    def _known_and_distinct(cls, models: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(models)) < len(models):
            raise ValueError("name each model only once")
        return known_models(models)

    @property
    def warning(self) -> str | None:
        """What to say, wherever a pooled timescale is shown, of settings that can move it."""
        if self.band.both_sides:
            return (
                "fit.band.both_sides is set. It shortens the timescales of real drifters by 17% to "
                "46%, because their background is stronger on the inertial side than on the other."
            )
        changed = [
            f"fit.{section}.{name}"
            for section in ("band", "bounds")
            for name in getattr(self, section).model_dump(exclude_defaults=True)
        ]
        if changed:
            return (
                f"The pooled timescale is calibrated for the default of {', '.join(changed)}, "
                "which this run has changed. Compare it with a run that has not."
            )
        return None


class RunFitSettings(FitSettings):
    """The section `fit` of a run, which takes every model by default."""

    models: tuple[str, ...] = tuple(MODELS)


class CalibrationSettings(Section):
    """The size of the calibration study.

    Attributes
    ----------
    repeats
        How many series are simulated in each cell of each experiment.
    seed
        Seeds every random draw.
    """

    repeats: int = Field(default=150, ge=2)
    seed: NonNegativeInt = 2017
