"""Simulated segments, and the inside of the fast fit."""

import numpy as np

from spindown import FitSettings
from spindown.ocean.fit.landscape import Landscape
from spindown.ocean.fit.surface import Surface
from spindown.ocean.model import Parameters
from spindown.ocean.series import Series
from spindown.studies.calibration.series import draw_velocity, meander, with_holes

MODELS = ("stationary", "modulated", "shifted")
OCEAN = Parameters(3.0, 0.1, 0.2, 0.7, 1.5)


def simulated(latitude=-35, swing=1, seed=0, missing=0, ocean=OCEAN):
    """Return the velocity and the latitude of one segment."""
    rng = np.random.default_rng(seed)
    track = meander(latitude, swing)
    velocity = draw_velocity(ocean, track, rng)
    return (with_holes(velocity, missing, rng) if missing else velocity), track


def surfaces(velocity, latitude):
    """Return each model's searched likelihood, for a segment whose mean latitude is southern."""
    landscape = Landscape(Series.from_samples(velocity, latitude), FitSettings())
    found, simpler = {}, None
    for model in MODELS:
        simpler = found[model] = Surface(landscape, model, simpler)
    return found
