"""Where a search begins."""

import itertools
import math

import numpy as np

from spindown.whittle.checks import variance
from spindown.whittle.likelihoods import Terms
from spindown.whittle.parameters import Values, admits, starting_values
from spindown.whittle.scoring import Point, Surface

_MOST_CANDIDATES = 200
_CLIMBS_PER_ADDED_COMPONENT = 4  # Components can trade places, so a sum has several summits.


def starting_points(surface: Surface, given: Values) -> list[Point]:
    """Try the combinations of the parameters' starts, and return the few worth climbing from."""
    candidates = [
        _scaled_to_series(surface, values, given) for values in _combinations(surface, given)
    ]
    points = [point for point in candidates if np.isfinite(point.log_likelihood)]
    if not points:
        raise ValueError(
            "the likelihood is not finite at any starting value: check that the autocovariance "
            "is positive definite, or give `start`"
        )
    points.sort(key=lambda point: -point.log_likelihood)
    return points[: 1 + _CLIMBS_PER_ADDED_COMPONENT * (len(surface.likelihood.components) - 1)]


def _combinations(surface: Surface, given: Values) -> list[dict[str, float]]:
    choices = [
        (given[name],) if name in given else starting_values(parameter)
        for name, parameter in surface.free.items()
    ]
    if math.prod(map(len, choices)) <= _MOST_CANDIDATES:
        rows = list(itertools.product(*choices))
    else:
        rng = np.random.default_rng(0)
        rows = list(zip(*(rng.choice(c, _MOST_CANDIDATES).tolist() for c in choices), strict=True))
    return [{**surface.fixed, **dict(zip(surface.free, row, strict=True))} for row in rows]


def _scaled_to_series(surface: Surface, values: dict[str, float], given: Values) -> Point:
    """Give the components equal variances, and then together the size that fits the series."""
    likelihood = surface.likelihood
    amplitudes = {
        name: values[name] / math.sqrt(spread)
        for component in likelihood.components
        if (name := component.amplitude) in surface.free and name and name not in given
        if 0 < (spread := variance(component, values)) < math.inf
    }
    terms = likelihood.terms(values | amplitudes) if amplitudes else None
    if terms is None:
        return surface.at(surface.coordinates(values))
    excess = float(terms.standardised_power().mean())
    scaled = {name: amplitude * math.sqrt(excess) for name, amplitude in amplitudes.items()}
    scaled = {name: value for name, value in scaled.items() if admits(surface.free[name], value)}
    coordinates = surface.coordinates(values | scaled)
    if len(scaled) < len(likelihood.components):
        return surface.at(coordinates)
    terms = Terms(terms.residual, excess * terms.variance)
    return Point(coordinates, terms, likelihood.total(terms))
