"""Checks of the input, and of whether a modulation leaves enough correlation to fit."""

import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spindown.arrays import Booleans, Floats
from spindown.whittle.components import Component
from spindown.whittle.parameters import Parameter, Values, admits
from spindown.whittle.spectra import in_double_precision, kernel


class WeakCorrelationWarning(UserWarning):
    """The modulation erases the correlation at lags that identify the parameters.

    Examples
    --------
    A mask that drops every second sample leaves an AR(1) no pair at lag 1.

    >>> import warnings
    >>> from spindown import whittle
    >>> model = whittle.ar1().modulated([1, 0] * 200)
    >>> series = model.simulate({"a": 0.8, "sigma": 1}, 400, rng=0)
    >>> with warnings.catch_warnings(action="error", category=whittle.WeakCorrelationWarning):
    ...     whittle.fit(series, model)
    Traceback (most recent call last):
    spindown.whittle.checks.WeakCorrelationWarning: a and sigma cannot be estimated reliably: ...
    """


def checked_modulation(modulation: ArrayLike) -> NDArray[Any]:
    """Return a copy of a known modulation, in double precision."""
    g = _vector(modulation, "the modulation")
    if (bad := np.flatnonzero(~np.isfinite(g))).size:
        raise ValueError(f"the modulation is not finite at sample {bad[0]}")
    return g


def checked_series(
    series: ArrayLike, components: Sequence[Component], values: Values
) -> NDArray[Any]:
    """Return a copy of the series in double precision, with zeros where it is not observed."""
    y = _vector(series, "the series")
    check_length(components, y.size, "the series")
    y[~observed_samples(components, y.size)] = 0
    if (bad := np.flatnonzero(~np.isfinite(y))).size:
        raise ValueError(
            f"the series is not finite at {bad.size} of its samples, first at {bad[0]}. If they "
            "are missing, mask them: model.modulated(numpy.isfinite(series))"
        )
    if not np.iscomplexobj(y) and is_complex(components, values, y.size):
        raise ValueError(
            "the series is real, but the model's autocovariance or modulation is complex"
        )
    return y


def checked_band(frequencies: ArrayLike | None, series: NDArray[Any]) -> Booleans:
    """Return the Fourier frequencies to use. For a real series ±ω are one frequency."""
    band = np.ones(series.size, bool) if frequencies is None else np.asarray(frequencies)
    if band.dtype != bool or band.shape != series.shape:
        raise ValueError(
            f"frequencies must be {series.size} booleans, one for each of numpy.fft.fftfreq"
            f"({series.size}), not {band.dtype} of shape {band.shape}"
        )
    if not band.any():
        raise ValueError("no frequency is chosen")
    return band if np.iscomplexobj(series) else band | np.roll(band[::-1], 1)


def check_length(components: Sequence[Component], n: int, what: str) -> None:
    if n < 1:
        raise ValueError(f"{what} needs at least one sample, not {n}")
    for component in components:
        if component.known is not None and component.known.size != n:
            raise ValueError(f"a modulation has {component.known.size} samples, but {what} has {n}")


def check_names(names: Iterable[str], parameters: Collection[str], what: str) -> None:
    if unknown := [name for name in names if name not in parameters]:
        raise ValueError(
            f"{what}: the model has no parameter {unknown[0]!r}, only {', '.join(parameters)}"
        )


def check_values(
    components: Sequence[Component], parameters: Mapping[str, Parameter], values: Values
) -> None:
    """Require a value for each parameter. It may equal a bound, if the variance stays finite."""
    check_names(values, parameters, "parameters")
    for name, parameter in parameters.items():
        if name not in values:
            raise ValueError(f"no value is given for {name!r}")
        value, ends = values[name], (parameter.lower, parameter.upper)
        if not (admits(parameter, value) or (np.isfinite(value) and value in ends)):
            raise ValueError(f"{name} = {value} is outside its range, {ends}")
    if not all(0 <= variance(component, values) < np.inf for component in components):
        raise ValueError(f"the model has no finite, non-negative variance at {dict(values)}")


def variance(component: Component, values: Values) -> float:
    """Return c_X(0), or NaN where it cannot be computed."""
    try:
        with np.errstate(all="ignore"):
            return float(component.autocovariance(np.zeros(1, np.int64), values)[0].real)
    except ArithmeticError:
        return np.nan


def is_complex(components: Sequence[Component], values: Values, n: int) -> bool:
    return any(
        np.iscomplexobj(component.autocovariance(np.arange(2), values))
        or np.iscomplexobj(component.modulation(n, values))
        for component in components
    )


def observed_samples(components: Sequence[Component], n: int) -> Booleans:
    """Mark the samples at which some component's known modulation is not zero."""
    observed = np.zeros(n, bool)
    for component in components:
        observed |= True if component.known is None else component.known != 0
    return observed


def effective_pairs(g: NDArray[Any]) -> Floats:
    """Return the effective number of pairs of samples at each lag.

    That is |Σ conj(g_t) g_{t+τ}|² / Σ |g_t g_{t+τ}|². For a mask it counts the observed pairs; for
    phases that vary at random it is about 1, however long the series.
    """
    g = g / np.abs(g).max()
    coherent, power = np.abs(kernel(g)) ** 2, kernel(np.abs(g) ** 2)
    paired = power > 1e-12 * power[0]
    return g.size * np.divide(coherent, power, out=np.zeros(g.size), where=paired)


def warn_of_weak_correlation(component: Component, g: NDArray[Any], free: Collection[str]) -> None:
    """Check the condition of significant correlation contribution (Guillaumin et al. 2017).

    A lag counts if it is worth 3 ln N pairs, which random phases reach at no lag. The lags that
    the component names must count; if it names none, as many lags as it has free parameters.
    """
    names = [name for name in component.formula.keywords if name in free]
    if not set(names) - {component.amplitude}:
        return
    needed = 3 * np.log(g.size)
    strong = np.flatnonzero(effective_pairs(g) >= needed)
    if lost := [lag for lag in component.lags if lag not in strong]:
        fault = f"at lag {lost[0]}"
    elif not component.lags and strong.size < len(names):
        fault = f"at all but {strong.size} of the lags"
    else:
        return
    warnings.warn(
        f"{' and '.join(names)} cannot be estimated reliably: {fault}, the modulated series is "
        f"worth fewer than {needed:.0f} pairs of samples",
        WeakCorrelationWarning,
        stacklevel=3,
    )


def _vector(values: ArrayLike, what: str) -> NDArray[Any]:
    """Copy to double precision, with NaN where a masked array is masked."""
    vector = in_double_precision(values).copy()
    if vector.ndim != 1 or vector.size == 0:
        raise ValueError(
            f"{what} must be one-dimensional and not empty, but has shape {vector.shape}"
        )
    if isinstance(values, np.ma.MaskedArray):
        vector[np.ma.getmaskarray(values)] = np.nan
    return vector
