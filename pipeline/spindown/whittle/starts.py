"""The starting values of a search."""

import itertools
import math

import numpy as np

from spindown.whittle.checks import variance
from spindown.whittle.likelihoods import Terms
from spindown.whittle.parameters import Values, admits, starting_values
from spindown.whittle.scoring import Objective, Point

_MOST_CANDIDATES = 200
_SEARCHES_PER_ADDED_COMPONENT = 4  # Components can be interchanged, so a sum has several maxima.


def starting_points(objective: Objective, given: Values) -> list[Point]:
    """Try the combinations of the parameters' starts, and return the few worth searching from."""
    candidates = [
        _scaled_to_series(objective, values, given) for values in _combinations(objective, given)
    ]
    points = [point for point in candidates if np.isfinite(point.log_likelihood)]
    if not points:
        raise ValueError(
            "the likelihood is not finite at any starting value: check that the autocovariance "
            "is positive definite, or give `start`"
        )
    points.sort(key=lambda point: -point.log_likelihood)
    return points[: 1 + _SEARCHES_PER_ADDED_COMPONENT * (len(objective.likelihood.components) - 1)]


def _combinations(objective: Objective, given: Values) -> list[dict[str, float]]:
    choices = [
        (given[name],) if name in given else starting_values(parameter)
        for name, parameter in objective.free.items()
    ]
    if math.prod(map(len, choices)) <= _MOST_CANDIDATES:
        rows = list(itertools.product(*choices))
    else:
        rng = np.random.default_rng(0)
        rows = list(zip(*(rng.choice(c, _MOST_CANDIDATES).tolist() for c in choices), strict=True))
    return [{**objective.fixed, **dict(zip(objective.free, row, strict=True))} for row in rows]


def _scaled_to_series(objective: Objective, values: dict[str, float], given: Values) -> Point:
    """Give the components equal variances, and then scale their sum to the series."""
    likelihood = objective.likelihood
    amplitudes = {
        name: values[name] / math.sqrt(c0)
        for component in likelihood.components
        if (name := component.amplitude) in objective.free and name and name not in given
        if 0 < (c0 := variance(component, values)) < math.inf
    }
    terms = likelihood.terms(values | amplitudes) if amplitudes else None
    if terms is None:
        return objective.at(objective.coordinates(values))
    excess = float(terms.standardised_power().mean())
    scaled = {name: amplitude * math.sqrt(excess) for name, amplitude in amplitudes.items()}
    scaled = {name: value for name, value in scaled.items() if admits(objective.free[name], value)}
    coordinates = objective.coordinates(values | scaled)
    if len(scaled) < len(likelihood.components):
        return objective.at(coordinates)
    terms = Terms(terms.residual, excess * terms.variance)
    return Point(coordinates, terms, likelihood.total(terms))
