"""Fitting a model to a series."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from spindown.arrays import Floats
from spindown.whittle import checks, parameters, sandwich
from spindown.whittle.likelihoods import (
    DenseLikelihood,
    Likelihood,
    MarkovLikelihood,
    WhittleLikelihood,
)
from spindown.whittle.models import Model
from spindown.whittle.parameters import Parameter, Values
from spindown.whittle.scoring import Maximum, Objective, maximise
from spindown.whittle.starts import starting_points

Method = Literal["whittle", "exact"]


@dataclass(frozen=True, eq=False)
class Estimate:
    """The result of `fit`.

    Attributes
    ----------
    parameters
        The value of every parameter, fixed ones included.
    standard_errors
        Those of the fitted parameters. They are infinite for a parameter that the data do not
        determine, and NaN if they were not asked for.
    covariance
        The covariance of the fitted parameters, in the order of `standard_errors`.
    log_likelihood
        The maximum of ℓ.
    at_bound
        Parameters that ran to an end of their range, where a standard error means little.
    converged
        Whether the search ended at a maximum.

    Examples
    --------
    >>> from spindown import whittle
    >>> series = whittle.ar1().simulate({"a": 0.8, "sigma": 1}, 2000, rng=0)
    >>> estimate = whittle.fit(series, whittle.ar1())
    >>> print(f"{estimate.parameters['a']:.2f} ± {estimate.standard_errors['a']:.3f}")
    0.81 ± 0.013
    >>> [round(end, 2) for end in estimate.interval("a")]
    [0.78, 0.84]
    """

    parameters: dict[str, float]
    standard_errors: dict[str, float]
    covariance: Floats = field(repr=False)
    log_likelihood: float
    at_bound: tuple[str, ...]
    converged: bool
    _ranges: Mapping[str, Parameter] = field(repr=False)

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """Return a Wald interval, taken on a log or logit scale so that it stays within range.

        Parameters
        ----------
        name
            A parameter that was fitted.
        level
            The confidence level, between 0 and 1.
        """
        if name not in self._ranges:
            raise ValueError(f"{name!r} was not fitted, only {', '.join(self._ranges)}")
        if not 0 < level < 1:
            raise ValueError(f"the level must lie between 0 and 1, not {level}")
        parameter, value = self._ranges[name], self.parameters[name]
        if math.isinf(self.standard_errors[name]) or not parameters.admits(parameter, value):
            return parameter.lower, parameter.upper
        centre = parameters.to_coordinate(parameter, value)
        half_width = float(ndtri((1 + level) / 2)) * self.standard_errors[name]
        half_width /= parameters.value_per_coordinate(parameter, value)
        return (
            parameters.to_value(parameter, centre - half_width),
            parameters.to_value(parameter, centre + half_width),
        )


def fit(
    series: ArrayLike,
    model: Model,
    *,
    method: Method = "whittle",
    frequencies: ArrayLike | None = None,
    start: Values | None = None,
    fixed: Values | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    standard_errors: bool = True,
) -> Estimate:
    """Estimate a model's parameters by maximum likelihood.

    Parameters
    ----------
    series
        The modulated series Y_t = g_t X_t: evenly sampled, with zero mean, real or proper complex.
        Samples at which g is zero are ignored, and may be NaN.
    model
        The process and its modulation.
    method
        The modulated Whittle likelihood, O(N log N), or the exact Gaussian one, which is O(N) for a
        single Markov process and O(N³) otherwise.
    frequencies
        Which of `numpy.fft.fftfreq(N)` Whittle's likelihood uses, as N booleans. The default is
        all. For a real series, either of ±ω stands for both.
    start
        Starting values, in place of the model's own.
    fixed
        Values of parameters that are not to be fitted.
    bounds
        Narrower ranges, as (lower, upper).
    standard_errors
        Whether to compute them. Whittle's are of the sandwich form.

    Returns
    -------
    Estimate
        The parameters, their standard errors, and how the search ended.

    Raises
    ------
    ValueError
        If the series, the model and the options are inconsistent.

    Warns
    -----
    WeakCorrelationWarning
        Before the search, if the modulation leaves too little correlation to fit.
    RuntimeWarning
        If the search does not converge.

    Examples
    --------
    >>> from spindown import whittle
    >>> observed = [t % 5 > 0 for t in range(2000)]  # Every fifth sample is missing.
    >>> model = whittle.ar1().modulated(observed)
    >>> series = model.simulate({"a": 0.8, "sigma": 2}, 2000, rng=0)
    >>> estimate = whittle.fit(series, model)
    >>> {name: round(value, 1) for name, value in estimate.parameters.items()}
    {'a': 0.8, 'sigma': 2.0}
    """
    start, fixed = dict(start or {}), dict(fixed or {})
    free = _free_parameters(model, start, fixed, bounds or {})
    typical = {name: parameters.starting_values(free[name])[0] for name in free} | start | fixed
    likelihood = _likelihood(series, model, typical, method, frequencies)
    _check_enough_data(likelihood, len(free))
    objective = Objective(likelihood, free, fixed)
    points = starting_points(objective, start)
    for component in likelihood.components:
        g = component.modulation(likelihood.n, objective.values(points[0].coordinates))
        # The exact likelihood undoes any phase, so only the modulus can harm it.
        checks.warn_of_weak_correlation(component, g if method == "whittle" else np.abs(g), free)
    maxima = [maximise(objective, point) for point in points]
    maximum = max(maxima, key=lambda maximum: maximum.point.log_likelihood)
    if not maximum.converged:
        warnings.warn("the fit did not converge: try `start` or `bounds`", RuntimeWarning, 2)
    return _estimate(model, objective, maximum, standard_errors)


def log_likelihood(
    series: ArrayLike,
    model: Model,
    parameters: Values,
    *,
    method: Method = "whittle",
    frequencies: ArrayLike | None = None,
) -> float:
    """Return the ℓ that `fit` maximises, or -∞ where the model is numerically singular.

    Whittle's is -Σ [ln S̄ + I/S̄] over the chosen frequencies, with a step of one sample; for a real
    series it is half the sum over both ±ω. The exact one is the log-density of what is observed.

    Parameters
    ----------
    series, model, method, frequencies
        As in `fit`.
    parameters
        A value for each of the model's parameters.

    Examples
    --------
    >>> from spindown import whittle
    >>> round(whittle.log_likelihood([1, -1, 2], whittle.white_noise(), {"noise": 1}), 6)  # -Σy²/2
    -3.0
    """
    likelihood = _likelihood(series, model, parameters, method, frequencies)
    return likelihood.total(likelihood.terms(parameters))


def _free_parameters(
    model: Model, start: Values, fixed: Values, bounds: Mapping[str, tuple[float, float]]
) -> dict[str, Parameter]:
    for what, names in [("start", start), ("fixed", fixed), ("bounds", bounds)]:
        checks.check_names(names, model.parameters, what)
    if both := [name for name in fixed if name in start or name in bounds]:
        raise ValueError(f"{both[0]!r} is fixed, so it can have neither a start nor bounds")
    free = {name: parameter for name, parameter in model.parameters.items() if name not in fixed}
    if not free:
        raise ValueError("every parameter is fixed: use log_likelihood")
    for name, (lower, upper) in bounds.items():
        try:
            free[name] = parameters.narrowed(free[name], lower, upper)
        except ValueError as error:
            raise ValueError(f"bounds of {name!r}: {error}") from None
    for name, value in start.items():
        if not parameters.admits(free[name], value):
            ends = free[name].lower, free[name].upper
            raise ValueError(f"the start {name} = {value} is not strictly inside {ends}")
    return free


def _likelihood(
    series: ArrayLike, model: Model, values: Values, method: Method, frequencies: ArrayLike | None
) -> Likelihood:
    components = model._components
    checks.check_values(components, model.parameters, values)
    y = checks.checked_series(series, components, values)
    if method == "whittle":
        return WhittleLikelihood(y, components, checks.checked_band(frequencies, y))
    if method != "exact":
        raise ValueError(f'the method must be "whittle" or "exact", not {method!r}')
    if frequencies is not None:
        raise ValueError("the exact likelihood cannot leave out frequencies")
    markov = len(components) == 1 and components[0].markov
    return (MarkovLikelihood if markov else DenseLikelihood)(y, components)


def _check_enough_data(likelihood: Likelihood, unknowns: int) -> None:
    count = math.ceil(likelihood.weight * likelihood.data.size)
    if count < unknowns:
        raise ValueError(f"too few samples or frequencies to fit {unknowns} parameters")
    if not likelihood.data.any():
        raise ValueError("the series is zero at every sample or frequency that is used")


def _estimate(
    model: Model, objective: Objective, maximum: Maximum, standard_errors: bool
) -> Estimate:
    free, values = objective.free, objective.values(maximum.point.coordinates)
    covariance = np.full((len(free), len(free)), np.nan)
    if standard_errors:
        jacobian = [parameters.value_per_coordinate(free[name], values[name]) for name in free]
        covariance = _coordinate_covariance(objective, maximum) * np.outer(jacobian, jacobian)
    # Towards an end of a range the information vanishes faster than the gradient does.
    at_bound = np.abs(maximum.derivatives.gradient) > maximum.derivatives.information.diagonal()
    ranges = {**model.parameters, **free}
    return Estimate(
        parameters={name: parameters.wrapped(ranges[name], values[name]) for name in ranges},
        standard_errors=dict(zip(free, np.sqrt(covariance.diagonal()).tolist(), strict=True)),
        covariance=covariance,
        log_likelihood=maximum.point.log_likelihood,
        at_bound=tuple(name for name, reached in zip(free, at_bound, strict=True) if reached),
        converged=maximum.converged,
        _ranges=free,
    )


def _coordinate_covariance(objective: Objective, maximum: Maximum) -> Floats:
    point, derivatives, likelihood = maximum.point, maximum.derivatives, objective.likelihood
    if not isinstance(likelihood, WhittleLikelihood):
        return sandwich.estimate_covariance(derivatives.information, derivatives.information)
    assert point.terms is not None
    values = objective.values(point.coordinates)
    score_covariance = sandwich.gradient_covariance(
        likelihood, values, point.terms.variance, derivatives.sensitivity
    )
    return sandwich.estimate_covariance(derivatives.information, score_covariance)
