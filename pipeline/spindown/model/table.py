"""The table of drifter models, which the fit, the stores, the atlas and the report follow.

A model is a list of parts, and a part brings its parameters. `model/plain.py` gives each part's
autocovariance. This module is light to import, because the workflow reads it while it plans.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from spindown.model import bounds
from spindown.model.bounds import BoundSettings, Range


class Parameter(NamedTuple):
    """A fitted quantity, under its name in `Fit` and in the stores.

    Attributes
    ----------
    long_name, units
        Its CF attributes.
    bounds
        Returns its range, given the settings and a segment's length in days.
    """

    name: str
    long_name: str
    units: str
    bounds: Callable[[BoundSettings, float], Range]


class Part(NamedTuple):
    """An independent term of the velocity, or a change to one."""

    name: str
    parameters: tuple[Parameter, ...] = ()


OSCILLATION = Part(
    "inertial oscillation",
    (
        Parameter(
            "damping_timescale",
            "damping timescale of the inertial oscillation, 1/λ",
            "day",
            bounds.timescale_range,
        ),
        Parameter(
            "ou_amplitude",
            "amplitude A of the inertial oscillation",
            "m s-1 day-0.5",
            bounds.positive,
        ),
    ),
)
BACKGROUND = Part(
    "turbulent background",
    (
        Parameter(
            "matern_amplitude",
            "amplitude B of the background",
            "m s-1 day^(0.5-alpha)",
            bounds.positive,
        ),
        Parameter(
            "matern_damping",
            "damping rate h of the background",
            "rad day-1",
            bounds.matern_damping_range,
        ),
        Parameter(
            "matern_slope",
            "slope parameter alpha of the background",
            "1",
            bounds.matern_slope_range,
        ),
    ),
)
MODULATION = Part("the oscillation turns at the f of each moment, not at the mean f")
SHIFT = Part(
    "a constant is added to f",
    (
        Parameter(
            "frequency_shift",
            "shift added to the inertial frequency, in cycles/day",
            "day-1",
            bounds.shift_range,
        ),
    ),
)


@dataclass(frozen=True)
class Model:
    """One model of a drifter's velocity.

    Attributes
    ----------
    label
        What sets the model apart, as a caption or a legend says it.
    colour
        From the palette of Okabe and Ito, which stays distinct in every kind of colour blindness.
    """

    name: str
    parts: tuple[Part, ...]
    label: str
    colour: str

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(parameter for part in self.parts for parameter in part.parameters)

    def bounds(self, settings: BoundSettings, days: float) -> dict[str, Range]:
        """Return each parameter's range, for a segment that lasts `days`."""
        return {one.name: one.bounds(settings, days) for one in self.parameters}


STATIONARY = Model("stationary", (OSCILLATION, BACKGROUND), "constant f", "#D55E00")
MODULATED = Model("modulated", (*STATIONARY.parts, MODULATION), "f follows the track", "#0072B2")

MODELS = {
    model.name: model
    for model in (
        STATIONARY,
        MODULATED,
        Model("shifted", (*MODULATED.parts, SHIFT), "with a shift of f", "#009E73"),
    )
}

COMPARED = (STATIONARY.name, MODULATED.name)
"""The two models that Guillaumin et al. (2017) compare. Every run fits them."""

PARAMETERS = {one.name: one for model in MODELS.values() for one in model.parameters}
