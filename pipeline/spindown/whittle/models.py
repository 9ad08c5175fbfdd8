"""Models, which are sums of modulated stationary processes, and the built-in processes."""

import copy
import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from spindown.arrays import Complexes, Floats, Integers
from spindown.whittle import checks, spectra
from spindown.whittle.components import Component
from spindown.whittle.modulations import FREQUENCY, Modulation
from spindown.whittle.parameters import Formula, Parameter, Values
from spindown.whittle.simulation import simulate_stationary

_AMPLITUDE = Parameter(0, starts=(1.0,))
_DAMPINGS_PER_SAMPLE = (0.01, 0.1, 1.0)
_NEGLIGIBLE = 1e-30  # A correlation.


class Model:
    """A zero-mean Gaussian process, defined by its autocovariance. Models are immutable.

    `first + second` is the sum of two independent models, each with its own modulation.

    Parameters
    ----------
    autocovariance
        `autocovariance(lag, **parameters)` returns E[X_{t+τ} conj(X_t)] for an integer array of
        lags τ ≥ 0, in samples.
    parameters
        The range of each of its keyword arguments.
    amplitude
        The parameter, if any, whose square multiplies the whole autocovariance. Naming it makes
        fits faster, and independent of the units of the series.
    lags
        Lags without which the parameters cannot be told apart. A fit warns if the modulation leaves
        no correlation at one of them.
    markov
        Whether the process is first-order Markov. The exact likelihood then costs O(N).

    Examples
    --------
    >>> from spindown import whittle
    >>> def cauchy(lag, size, memory):
    ...     return size**2 / (1 + (lag / memory) ** 2)
    >>> ranges = {"size": whittle.Parameter(0), "memory": whittle.Parameter(0, starts=(1, 10))}
    >>> whittle.Model(cauchy, ranges, amplitude="size") + whittle.white_noise()
    <Model of size, memory, noise>
    """

    def __init__(
        self,
        autocovariance: Callable[..., ArrayLike],
        parameters: Mapping[str, Parameter],
        *,
        amplitude: str | None = None,
        lags: Iterable[int] = (),
        markov: bool = False,
    ) -> None:
        checks.check_names([amplitude] if amplitude else [], parameters, "amplitude")
        formula = Formula.of(autocovariance, parameters)
        self._components: tuple[Component, ...] = (
            Component(formula, amplitude, tuple(lags), markov),
        )
        self._parameters = _distinct(parameters.items())

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """The parameters of every component and modulation, by name."""
        return MappingProxyType(self._parameters)

    def __repr__(self) -> str:
        return f"<Model of {', '.join(self._parameters)}>"

    def __add__(self, other: "Model") -> "Model":
        if not isinstance(other, Model):
            return NotImplemented
        return self._with(
            self._components + other._components,
            [*self._parameters.items(), *other._parameters.items()],
        )

    def modulated(self, modulation: ArrayLike | Modulation) -> "Model":
        """Return the model of g_t times this one, for a known sequence g or a `Modulation`."""
        if isinstance(modulation, Modulation):
            return self._with(
                [component.times_unknown(modulation) for component in self._components],
                [*self._parameters.items(), *modulation.parameters.items()],
            )
        g = checks.checked_modulation(modulation)
        checks.check_length(self._components, g.size, "another")
        components = [component.times_known(g) for component in self._components]
        return self._with(components, self._parameters.items())

    def renamed(self, **names: str) -> "Model":
        """Return the model with some parameters renamed, as `old="new"`."""
        checks.check_names(names, self._parameters, "renamed")
        return self._with(
            [component.renamed(names) for component in self._components],
            [(names.get(name, name), range_) for name, range_ in self._parameters.items()],
        )

    def expected_periodogram(self, parameters: Values, n: int) -> Floats:
        """Return the expectation of `periodogram(series)` for n samples, in FFT order."""
        self._check(parameters, n)
        lag = np.arange(n)
        terms = [
            component.kernel(n, parameters) * component.autocovariance(lag, parameters)
            for component in self._components
        ]
        return spectra.expected_periodogram(sum(terms))

    def simulate(
        self,
        parameters: Values,
        n: int,
        rng: np.random.Generator | int,
        *,
        complex_valued: bool | None = None,
    ) -> NDArray[Any]:
        """Draw a series exactly. Masked samples are zero.

        Parameters
        ----------
        parameters
            A value for each of the model's parameters.
        n
            The number of samples.
        rng
            A generator or a seed.
        complex_valued
            Whether the series is proper complex. By default it is if an autocovariance or a
            modulation is complex.
        """
        self._check(parameters, n)
        generator = np.random.default_rng(rng)
        if checks.is_complex(self._components, parameters, n):
            if complex_valued is False:
                raise ValueError("the model is complex, so it cannot give a real series")
            complex_valued = True
        terms = []
        for component in self._components:
            autocovariance = partial(component.autocovariance, values=parameters)
            x = simulate_stationary(
                autocovariance, n, generator, complex_valued=bool(complex_valued)
            )
            terms.append(component.modulation(n, parameters) * x)
        return np.sum(terms, axis=0)

    def _check(self, values: Values, n: int) -> None:
        checks.check_length(self._components, n, "the series")
        checks.check_values(self._components, self._parameters, values)

    def _with(
        self, components: Iterable[Component], parameters: Iterable[tuple[str, Parameter]]
    ) -> "Model":
        model = copy.copy(self)
        model._components, model._parameters = tuple(components), _distinct(parameters)
        return model


def _distinct(parameters: Iterable[tuple[str, Parameter]]) -> dict[str, Parameter]:
    found: dict[str, Parameter] = {}
    for name, parameter in parameters:
        if not isinstance(parameter, Parameter):
            raise TypeError(f"{name!r} must be given as a Parameter, not as {parameter!r}")
        if name in found:
            raise ValueError(f"two parameters are named {name!r}: use .renamed({name}=...) on one")
        found[name] = parameter
    return found


def white_noise() -> Model:
    """Independent samples with standard deviation `noise`.

    Examples
    --------
    >>> from spindown import whittle
    >>> whittle.white_noise().expected_periodogram({"noise": 2}, 4)
    array([4., 4., 4., 4.])
    """
    return Model(_white_autocovariance, {"noise": _AMPLITUDE}, amplitude="noise", markov=True)


def ar1() -> Model:
    """X_t = a X_{t-1} + ε_t, with E|ε|² = σ². The parameters are `a` and `sigma`.

    Examples
    --------
    >>> from spindown import whittle
    >>> series = whittle.ar1().simulate({"a": 0.6, "sigma": 1}, 100_000, rng=0)
    >>> print(series.var().round(1))  # σ²/(1 - a²)
    1.6
    """
    parameters = {"a": Parameter(-1, 1, starts=(-0.7, 0.2, 0.7, 0.95)), "sigma": _AMPLITUDE}
    return Model(_ar1_autocovariance, parameters, amplitude="sigma", lags=[1], markov=True)


def complex_ar1() -> Model:
    """Z_t = r exp(iβ) Z_{t-1} + ε_t, with E|ε|² = σ².

    The parameters are `r`, `sigma` and `frequency` β, in radians per sample anticlockwise.

    Examples
    --------
    >>> from spindown import whittle
    >>> truth = {"r": 0.95, "sigma": 1, "frequency": -0.5}
    >>> series = whittle.complex_ar1().simulate(truth, 2000, rng=0)
    >>> round(whittle.fit(series, whittle.complex_ar1()).parameters["frequency"], 1)
    -0.5
    """
    parameters = {
        "r": Parameter(0, 1, starts=(0.3, 0.8)),
        "sigma": _AMPLITUDE,
        "frequency": FREQUENCY,
    }
    return Model(_complex_ar1_autocovariance, parameters, amplitude="sigma", lags=[1], markov=True)


def ou(step: float = 1.0) -> Model:
    """The Ornstein-Uhlenbeck process, with spectrum A²/(ω² + λ²), sampled every `step`.

    The parameters are `ou_amplitude` A and `ou_damping` λ, in the inverse of the units of `step`.

    Parameters
    ----------
    step
        The sampling interval.

    Examples
    --------
    >>> from spindown import whittle
    >>> model = whittle.ou(step=1 / 12)  # Samples every 2 hours, and λ per day.
    >>> series = model.simulate({"ou_amplitude": 0.1, "ou_damping": 0.5}, 20_000, rng=0)
    >>> round(whittle.fit(series, model, method="exact").parameters["ou_damping"], 1)
    0.5
    """
    parameters = {"amplitude": _AMPLITUDE, "damping": _damping(step)}
    autocovariance = partial(_sampled, ou_autocovariance, step)
    model = Model(autocovariance, parameters, amplitude="amplitude", markov=True)
    return model.renamed(**{name: f"ou_{name}" for name in parameters})


def matern(step: float = 1.0) -> Model:
    """The Matérn process, with spectrum B²/(ω² + h²)^α, sampled every `step`.

    The parameters are `matern_amplitude` B, `matern_damping` h, in the inverse of the units of
    `step`, and `matern_slope` α, between ½ and 10.

    Parameters
    ----------
    step
        The sampling interval.

    Examples
    --------
    >>> from spindown import whittle
    >>> truth = {"matern_amplitude": 1, "matern_damping": 0.3, "matern_slope": 1.5}
    >>> series = whittle.matern().simulate(truth, 2000, rng=0)
    >>> round(whittle.fit(series, whittle.matern()).parameters["matern_slope"], 1)
    1.5
    """
    slope = Parameter(0.5, 10, starts=(1.0, 2.0))
    parameters = {"amplitude": _AMPLITUDE, "damping": _damping(step), "slope": slope}
    autocovariance = partial(_sampled, matern_autocovariance, step)
    model = Model(autocovariance, parameters, amplitude="amplitude")
    return model.renamed(**{name: f"matern_{name}" for name in parameters})


def _damping(step: float) -> Parameter:
    if not 0 < step < np.inf:
        raise ValueError(f"the step must be positive and finite, not {step}")
    return Parameter(0, starts=tuple(damping / step for damping in _DAMPINGS_PER_SAMPLE))


def _sampled(
    autocovariance: Callable[..., Floats], step: float, lag: Integers, **parameters: float
) -> Floats:
    return autocovariance(lag * step, **parameters)


def _white_autocovariance(lag: Integers, noise: float) -> Floats:
    return np.where(lag == 0, noise**2, 0.0)


def _ar1_autocovariance(lag: Integers, a: float, sigma: float) -> Floats:
    # Powers that underflow are many times slower than the rest, and are negligible.
    memory = math.log(_NEGLIGIBLE) / math.log(abs(a)) if 0 < abs(a) < 1 else math.inf
    powers = np.power(a, lag, out=np.zeros(lag.shape), where=lag <= memory, dtype=float)
    return sigma**2 / (1 - a**2) * powers


def _complex_ar1_autocovariance(
    lag: Integers, r: float, sigma: float, frequency: float
) -> Complexes:
    return _ar1_autocovariance(lag, r, sigma) * np.exp(1j * frequency * lag)


def ou_autocovariance(lag: ArrayLike, amplitude: float, damping: float) -> Floats:
    """Return A²/(2λ) exp(-λτ): the Ornstein-Uhlenbeck process, with spectrum A²/(ω² + λ²).

    `lag` is τ ≥ 0, in the units of 1/λ.
    """
    return amplitude**2 / (2 * damping) * np.exp(-damping * np.asarray(lag, dtype=float))


def matern_autocovariance(lag: ArrayLike, amplitude: float, damping: float, slope: float) -> Floats:
    """Return the autocovariance of the Matérn process, with spectrum B²/(ω² + h²)^α.

        c(τ) = B² (hτ)^ν K_ν(hτ) / (√π 2^ν Γ(α) h^2ν),    ν = α - ½ > 0

    `lag` is τ ≥ 0, in the units of 1/h. With α = 1 this is the Ornstein-Uhlenbeck process.
    """
    order = slope - 0.5
    x = damping * np.asarray(lag, dtype=float)
    at_zero = 2 ** (order - 1) * special.gamma(order)
    shape = np.where(x == 0, at_zero, 0.0)
    apart = x != 0
    shape[apart] = x[apart] ** order * special.kv(order, x[apart])
    return (
        amplitude**2 * shape / (np.sqrt(np.pi) * (2 * damping**2) ** order * special.gamma(slope))
    )
