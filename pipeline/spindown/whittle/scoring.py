"""Maximisation of a likelihood by Fisher scoring within a trust region."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spindown.arrays import Floats
from spindown.whittle.likelihoods import Likelihood, Terms
from spindown.whittle.parameters import Parameter, Values, to_coordinate, to_value

# All but the first two are in the unbounded coordinates, where 1 is a large change.
_TOLERANCE = 1e-6  # The gain in ℓ worth another step; about 0.001 standard errors.
_MOST_STEPS = 300
_DIFFERENCE = 1e-6
_LARGEST_RADIUS = 2.0
_SMALLEST_RADIUS = 1e-7
_LEAST_DAMPING = 1e-3  # Stops the steps along a parameter that no longer changes ℓ.


class Point(NamedTuple):
    """A point of the search. `terms` is None, and ℓ is -∞, if the model is singular there."""

    coordinates: Floats
    terms: Terms | None
    log_likelihood: float


class Derivatives(NamedTuple):
    """The gradient of ℓ, the information, and ∂ ln v with a row for each coordinate."""

    gradient: Floats
    information: Floats
    sensitivity: Floats


class Maximum(NamedTuple):
    point: Point
    derivatives: Derivatives
    converged: bool


@dataclass(frozen=True)
class Objective:
    """A likelihood as a function of the coordinates of its free parameters."""

    likelihood: Likelihood
    free: Mapping[str, Parameter]
    fixed: Values

    def values(self, coordinates: Floats) -> dict[str, float]:
        pairs = zip(self.free.items(), coordinates.tolist(), strict=True)
        return {**self.fixed, **{name: to_value(parameter, x) for (name, parameter), x in pairs}}

    def coordinates(self, values: Values) -> Floats:
        return np.array([to_coordinate(self.free[name], values[name]) for name in self.free])

    def at(self, coordinates: Floats) -> Point:
        terms = self.likelihood.terms(self.values(coordinates))
        return Point(coordinates, terms, self.likelihood.total(terms))

    def derivatives(self, point: Point) -> Derivatives:
        """Differentiate the terms numerically. With w = ∂ ln v and d = ∂e/√v,

        gradient    = weight Σ [ w (|e|²/v - 1) - 2 Re d conj(e)/√v ]
        information = weight Σ [ w wᵀ + 2 Re d dᴴ ]
        """
        here = point.terms
        assert here is not None
        shifts = _DIFFERENCE * np.eye(point.coordinates.size)
        nearby = [self.likelihood.terms(self.values(x)) or here for x in point.coordinates + shifts]
        w = (np.array([terms.variance for terms in nearby]) / here.variance - 1) / _DIFFERENCE
        gradient, information = w @ (here.standardised_power() - 1), w @ w.T
        if any(terms.residual is not here.residual for terms in nearby):
            deviation = np.sqrt(here.variance)
            d = np.array([terms.residual for terms in nearby]) - here.residual
            d /= _DIFFERENCE * deviation
            gradient -= 2 * (d @ (here.residual / deviation).conj()).real
            information += 2 * (d @ d.conj().T).real
        weight = self.likelihood.weight
        return Derivatives(weight * gradient, weight * information, w)


def maximise(objective: Objective, point: Point) -> Maximum:
    """Take scoring steps from a point of finite likelihood until the predicted gain is small."""
    radius = _LARGEST_RADIUS
    for _ in range(_MOST_STEPS):
        derivatives = objective.derivatives(point)
        step = _scoring_step(derivatives, radius)
        if (expected := derivatives.gradient @ step / 2) < _TOLERANCE:
            return Maximum(point, derivatives, converged=True)
        while (trial := _line_search(objective, point, derivatives, step)) is point:
            radius = float(np.linalg.norm(step)) / 4
            if not radius > _SMALLEST_RADIUS:
                # Rounding hides any further gain. That is harmless only if little was expected.
                return Maximum(point, derivatives, converged=bool(expected < 1000 * _TOLERANCE))
            step = _scoring_step(derivatives, radius)
        point, radius = trial, min(2 * radius, _LARGEST_RADIUS)
    return Maximum(point, objective.derivatives(point), converged=False)


def _scoring_step(derivatives: Derivatives, radius: float) -> Floats:
    """Solve (information + μ) step = gradient, raising the damping μ until the step is short."""
    eigenvalues, eigenvectors = np.linalg.eigh(derivatives.information)
    eigenvalues, gradient = eigenvalues.clip(0), derivatives.gradient @ eigenvectors
    damping = _LEAST_DAMPING
    while np.linalg.norm(step := gradient / (eigenvalues + damping)) > radius:
        damping *= 3
    return eigenvectors @ step


def _line_search(
    objective: Objective, point: Point, derivatives: Derivatives, step: Floats
) -> Point:
    """Return the best of `point`, the end of `step`, and the vertex of the parabola through them.

    The parabola matters for a wrong model, whose curvature is not its information.
    """
    end = objective.at(point.coordinates + step)
    slope = derivatives.gradient @ step
    shortfall = slope - (end.log_likelihood - point.log_likelihood)
    vertex = slope / (2 * shortfall) if shortfall > 0 else np.inf
    tried = [point, end]
    if 0.1 < vertex < 0.8 or (vertex > 1.25 and np.linalg.norm(step) < _LARGEST_RADIUS / 3):
        tried.append(objective.at(point.coordinates + min(vertex, 3) * step))
    return max(tried, key=lambda candidate: candidate.log_likelihood)
