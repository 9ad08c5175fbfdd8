"""The table of drifter models, which the fit, the stores, the atlas and the report follow.

A model is a list of parts, and a part brings its parameters. `model/plain.py` gives each part's
autocovariance. This module is light to import, because the workflow reads it while it plans.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from spindown.earth.tides import TIDES
from spindown.model import bounds
from spindown.model.bounds import BoundSettings, Range


class DrifterParameter(NamedTuple):
    """A fitted quantity's CF attributes, and its range given the settings and a segment's days."""

    long_name: str
    units: str
    bounds: Callable[[BoundSettings, float], Range] = bounds.positive


# UDUNITS has no fractional powers, so A and B are pure numbers whose long names give their units.
PARAMETERS = {
    "damping_timescale": DrifterParameter("damping timescale 1/λ", "day", bounds.timescale_range),
    "ou_amplitude": DrifterParameter(
        "amplitude A of the oscillation, over 1 m s-1 day^(-1/2)", "1"
    ),
    "matern_amplitude": DrifterParameter(
        "amplitude B of the background, over 1 m s-1 day^(1/2-α)", "1"
    ),
    "matern_damping": DrifterParameter(
        "damping rate h of the background", "rad day-1", bounds.h_range
    ),
    "matern_slope": DrifterParameter(
        "slope parameter alpha of the background", "1", bounds.slope_range
    ),
    "frequency_shift": DrifterParameter(
        "shift added to f, in cycles/day", "day-1", bounds.shift_range
    ),
}


class Output(NamedTuple):
    """A variable that only one model gives, with its dimensions beside `segment`."""

    long_name: str
    units: str
    dims: tuple[str, ...] = ()


OUTPUTS = {
    "noise_floor": Output("spectrum of the noise, measured opposite to f", "m2 s-2 day"),
    "tidal_variance": Output("velocity variance of the tidal line", "m2 s-2", ("tide",)),
    "tidal_line_variance": Output(
        "variance of the tidal line as fitted, which may be negative",
        "m2 s-2",
        ("tide", "rotation"),
    ),
    "profile_log_likelihood": Output(
        "log-likelihood of the timescale, less its maximum", "1", ("timescale",)
    ),
    "log_likelihood_without_oscillation": Output(
        "log-likelihood with no oscillation, on the scale of profile_log_likelihood", "1"
    ),
    "inertial_kinetic_energy": Output("kinetic energy of the oscillation per unit mass", "m2 s-2"),
    "profile_kinetic_energy": Output(
        "kinetic energy of the oscillation, if it has this timescale", "m2 s-2", ("timescale",)
    ),
    "eddy_kinetic_energy": Output("kinetic energy of the eddies per unit mass", "m2 s-2"),
}
PROFILE_STEPS = range(-6, 11)  # The profile is stored at timescales of 2^(step/2) days.
PROFILE_TIMESCALES = tuple(2 ** (step / 2) for step in PROFILE_STEPS)
ROTATIONS = ("inertial", "opposite")
AXES = {"tide": tuple(TIDES), "rotation": ROTATIONS, "timescale": PROFILE_TIMESCALES}
SHIFT_SPREAD = 0.03  # cycles/day: the standard deviation of the shifts that are integrated over.


class Part(NamedTuple):
    """An independent term of the velocity, or a change to one, with the parameters it brings."""

    name: str
    parameters: tuple[str, ...] = ()


OSCILLATION = Part("inertial oscillation", ("damping_timescale", "ou_amplitude"))
BACKGROUND = Part("background", ("matern_amplitude", "matern_damping", "matern_slope"))
MODULATION = Part("the oscillation turns at the f of each moment, not at the mean f")
SHIFT = Part("a constant is added to f, and integrated out", ("frequency_shift",))
TIDAL_LINES = Part("a line at each tide in the band")
NOISE_FLOOR = Part("noise, whose level is measured on the side of the spectrum opposite to f")
SOURCE_EFFECTS = Part("long gaps between fixes are missing, and the gridding has a gain")


@dataclass(frozen=True)
class DrifterModel:
    """One model of a drifter's velocity.

    Attributes
    ----------
    label
        What sets the model apart, as a caption or a legend says it.
    colour
        From the palette of Okabe and Ito, which stays distinct in every kind of colour blindness.
    outputs
        Those of `OUTPUTS` that are stored from this model.
    """

    name: str
    parts: tuple[Part, ...]
    label: str
    colour: str
    outputs: tuple[str, ...] = ()

    def bounds(self, settings: BoundSettings, days: float) -> dict[str, Range]:
        """Return each parameter's range, for a segment that lasts `days`."""
        return {
            name: PARAMETERS[name].bounds(settings, days)
            for part in self.parts
            for name in part.parameters
        }


STATIONARY = DrifterModel("stationary", (OSCILLATION, BACKGROUND), "constant f", "#D55E00")
MODULATED = DrifterModel(
    "modulated", (*STATIONARY.parts, MODULATION), "f follows the track", "#0072B2"
)

SHIFTED = DrifterModel("shifted", (*MODULATED.parts, SHIFT), "with a shift of f", "#009E73")
TIDAL = DrifterModel(
    "tidal",
    (*SHIFTED.parts, TIDAL_LINES, NOISE_FLOOR, SOURCE_EFFECTS),
    "with tides, noise and a shift",
    "#CC79A7",
    (*OUTPUTS,),
)

MODELS = {model.name: model for model in (STATIONARY, MODULATED, SHIFTED, TIDAL)}

COMPARED = (STATIONARY.name, MODULATED.name)
"""The two models that Guillaumin et al. (2017) compare. Every run fits them."""


def known_models(names: Sequence[str]) -> tuple[str, ...]:
    """Return one or more models' names as a tuple, or raise ValueError."""
    names = (names,) if isinstance(names, str) else tuple(names)
    if not names or not set(names) <= MODELS.keys():
        raise ValueError(f"the models must be some of {tuple(MODELS)}, not {names}")
    return names
