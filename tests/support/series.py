"""Simulated segments, and the inside of the fast fit."""

import numpy as np

from spindown import FitSettings
from spindown.fit.parts import Likelihoods
from spindown.fit.tables import SegmentTables
from spindown.model.series import Series
from spindown.model.table import MODELS, PARAMETERS
from spindown.simulation.series import draw_velocity, meander, with_holes


def ocean_of(*values):
    """Name 1/λ, A, B, h, α and, if it is given, the shift."""
    return dict(zip(PARAMETERS, values, strict=False))


OCEAN = ocean_of(3.0, 0.1, 0.2, 0.7, 1.5)


def simulated(latitude=-35, swing=1, seed=0, missing=0, ocean=OCEAN):
    """Return the velocity and the latitude of one segment."""
    rng = np.random.default_rng(seed)
    track = meander(latitude, swing)
    velocity = draw_velocity(ocean, track, rng)
    return (with_holes(velocity, missing, rng) if missing else velocity), track


def likelihoods(velocity, latitude):
    """Return each model's searched likelihood, for a segment whose mean latitude is southern."""
    found = Likelihoods(SegmentTables(Series.from_samples(velocity, latitude), FitSettings()))
    return {name: found.of(model) for name, model in MODELS.items()}
