"""Modulations that have parameters of their own."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from spindown.arrays import Complexes
from spindown.whittle.parameters import Parameter

FREQUENCY = Parameter(
    -np.pi, np.pi, starts=tuple(k * np.pi / 3 for k in range(-3, 3)), periodic=True
)


@dataclass(frozen=True)
class Modulation:
    """A modulation whose parameters are estimated with those of the process.

    Attributes
    ----------
    sequence
        `sequence(n, **parameters)` returns g_0..g_{n-1}.
    parameters
        The range of each of its keyword arguments.
    kernel
        If there is a closed form, `kernel(n, **parameters)` returns
        c_g(τ) = (1/n) Σ_t conj(g_t) g_{t+τ} for τ = 0..n-1. It saves two FFTs.

    Examples
    --------
    >>> from spindown import whittle
    >>> def decay(n, factor):
    ...     return [factor**t for t in range(n)]
    >>> whittle.ar1().modulated(whittle.Modulation(decay, {"factor": whittle.Parameter(0, 1)}))
    <Model of a, sigma, factor>
    """

    sequence: Callable[..., ArrayLike]
    parameters: Mapping[str, Parameter]
    _: KW_ONLY
    kernel: Callable[..., ArrayLike] | None = None


def phase_of(frequency: ArrayLike) -> Complexes:
    """Return g_t = exp(i Σ_{u=1}^t β_u) for t = 0..N-1, given β_1..β_{N-1} in radians a sample."""
    return np.exp(1j * np.cumulative_sum(np.asarray(frequency), include_initial=True))


def linear_frequency(*, falling: bool = False) -> Modulation:
    """The phase g_t = exp(i Σ_{u=1}^t β_u) of a frequency that changes at a steady rate.

        β_t = γ ± D (2t - (N-1)) / (2(N-1))

    Its parameters are `mean_frequency` γ and `frequency_span` D > 0, in radians per sample.

    Parameters
    ----------
    falling
        Take the minus sign. A periodogram cannot tell a rising frequency from a falling one, so the
        sign is given, not fitted.

    Examples
    --------
    >>> from spindown import whittle
    >>> model = whittle.ar1().modulated(whittle.linear_frequency())
    >>> truth = {"a": 0.9, "sigma": 1, "mean_frequency": 1, "frequency_span": 2}
    >>> estimate = whittle.fit(model.simulate(truth, 2000, rng=0), model, bounds={"a": (0, 1)})
    >>> round(estimate.parameters["frequency_span"], 1)
    2.1
    """
    sign = -1 if falling else 1
    return Modulation(
        partial(_linear_phase, sign=sign),
        {"mean_frequency": FREQUENCY, "frequency_span": Parameter(0, 2 * np.pi, starts=(0.3, 1.5))},
        kernel=partial(_linear_kernel, sign=sign),
    )


def _linear_phase(n: int, mean_frequency: float, frequency_span: float, sign: int) -> Complexes:
    t = np.arange(n)
    half_rate = sign * frequency_span / (2 * max(n - 1, 1))
    return np.exp(1j * t * (mean_frequency + half_rate * (t + 2 - n)))


def _linear_kernel(n: int, mean_frequency: float, frequency_span: float, sign: int) -> Complexes:
    """c_g(τ) = sin(a(N-τ)) / (N sin a) · exp(i(γτ + a)), where a = ±Dτ / (2(N-1))."""
    lag = np.arange(n)
    a = sign * frequency_span / (2 * max(n - 1, 1)) * lag
    pairs = n - lag
    coherent = np.divide(np.sin(a * pairs), np.sin(a), out=pairs.astype(float), where=a != 0)
    return coherent / n * np.exp(1j * (mean_frequency * lag + a))
