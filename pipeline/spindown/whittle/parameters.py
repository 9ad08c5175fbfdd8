"""Parameters, their ranges, and the unbounded coordinates in which they are sought."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Values: TypeAlias = Mapping[str, float]

_LARGEST_EXPONENT = 700.0


@dataclass(frozen=True)
class Parameter:
    """A real parameter and its range.

    Attributes
    ----------
    lower, upper
        The parameter lies strictly between them.
    starts
        Typical values. A fit tries them all, and searches from the best.
    periodic
        Whether the parameter wraps around from `upper` to `lower`, as a phase does.

    Examples
    --------
    >>> from spindown import whittle
    >>> whittle.Parameter(0, starts=(1, 10))
    Parameter(lower=0, upper=inf, starts=(1, 10), periodic=False)
    """

    lower: float = -math.inf
    upper: float = math.inf
    _: KW_ONLY
    starts: tuple[float, ...] = ()
    periodic: bool = False

    def __post_init__(self) -> None:
        if not self.lower < self.upper:
            raise ValueError(f"the range from {self.lower} to {self.upper} is empty")
        if self.periodic and math.isinf(self.upper - self.lower):
            raise ValueError("a periodic parameter needs a finite range")
        if outside := [start for start in self.starts if not admits(self, start)]:
            raise ValueError(f"the start {outside[0]} is not inside ({self.lower}, {self.upper})")


def admits(parameter: Parameter, value: float) -> bool:
    """Tell whether a search can start from `value`."""
    return math.isfinite(value) if parameter.periodic else parameter.lower < value < parameter.upper


def narrowed(parameter: Parameter, lower: float, upper: float) -> Parameter:
    """Confine a parameter to the part of its range that lies between two bounds."""
    if not parameter.periodic:
        lower, upper = max(lower, parameter.lower), min(upper, parameter.upper)
    starts = tuple(start for start in parameter.starts if lower < start < upper)
    return Parameter(lower, upper, starts=starts)


def starting_values(parameter: Parameter) -> tuple[float, ...]:
    """Return the parameter's starts or, if it has none, a few values spread over its range."""
    if parameter.starts:
        return parameter.starts
    coordinates = [-2.0, 0.0, 2.0]
    if math.isinf(parameter.lower) != math.isinf(parameter.upper):
        nearest = min(abs(parameter.lower), abs(parameter.upper))
        coordinates = [x + math.log(nearest or 1.0) for x in coordinates]
    return tuple(to_value(parameter, x) for x in coordinates)


def to_coordinate(parameter: Parameter, value: float) -> float:
    """Map the parameter's range onto the real line, by a logit, a logarithm or a scaling."""
    if _unbounded(parameter):
        return value / _unit(parameter)
    above, below = value - parameter.lower, parameter.upper - value
    if math.isinf(above) or math.isinf(below):
        return math.log(min(above, below))
    return math.log(above / below)


def to_value(parameter: Parameter, coordinate: float) -> float:
    """Invert `to_coordinate`. A periodic value is not wrapped."""
    if _unbounded(parameter):
        return coordinate * _unit(parameter)
    odds = math.exp(min(coordinate, _LARGEST_EXPONENT))
    if math.isinf(parameter.upper):
        return parameter.lower + odds
    if math.isinf(parameter.lower):
        return parameter.upper - odds
    return parameter.lower + (parameter.upper - parameter.lower) * (odds / (1 + odds))


def value_per_coordinate(parameter: Parameter, value: float) -> float:
    """Return the derivative of `to_value` where it gives `value`."""
    if _unbounded(parameter):
        return _unit(parameter)
    above, below = value - parameter.lower, parameter.upper - value
    if math.isinf(below):
        return above
    return -below if math.isinf(above) else above * below / (above + below)


def wrapped(parameter: Parameter, value: float) -> float:
    """Bring a periodic value into the parameter's range."""
    if not parameter.periodic:
        return value
    return parameter.lower + (value - parameter.lower) % (parameter.upper - parameter.lower)


def _unbounded(parameter: Parameter) -> bool:
    return parameter.periodic or (math.isinf(parameter.lower) and math.isinf(parameter.upper))


def _unit(parameter: Parameter) -> float:
    """The size of a large change in an unbounded parameter."""
    if parameter.periodic:
        return (parameter.upper - parameter.lower) / (2 * math.pi)
    return max(map(abs, parameter.starts), default=0.0) or 1.0


@dataclass(frozen=True)
class Formula:
    """A function of one argument and some parameters, which a model may know by other names."""

    function: Callable[..., ArrayLike]
    keywords: Mapping[str, str]  # From the model's name for a parameter to the function's.

    @classmethod
    def of(cls, function: Callable[..., ArrayLike], names: Iterable[str]) -> "Formula":
        return cls(function, {name: name for name in names})

    def __call__(self, argument: Any, values: Values) -> NDArray[Any]:
        keywords = {keyword: values[name] for name, keyword in self.keywords.items()}
        return np.asarray(self.function(argument, **keywords))

    def renamed(self, names: Mapping[str, str]) -> "Formula":
        keywords = {names.get(name, name): keyword for name, keyword in self.keywords.items()}
        return replace(self, keywords=keywords)
