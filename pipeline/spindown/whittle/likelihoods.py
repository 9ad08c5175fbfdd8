"""The modulated Whittle likelihood and the exact Gaussian likelihood, in one form.

Both treat some residuals e_k as independent Gaussians with variances v_k:

    ℓ = -weight Σ_k [ ln v_k + |e_k|² / v_k ]

For Whittle's, e is the Fourier transform and v the expected periodogram. For the exact one, e is
the error of predicting each sample from those before it. The weight is 1 for a complex series and
½ for a real one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from spindown.arrays import Booleans, Floats
from spindown.whittle.checks import observed_samples
from spindown.whittle.components import Component
from spindown.whittle.parameters import Values
from spindown.whittle.simulation import covariance_matrix
from spindown.whittle.spectra import expected_periodogram

_LONGEST_DENSE = 5000  # Observed samples. A complex matrix of this order takes 400 MB.


class Terms(NamedTuple):
    """The residuals e_k and their variances v_k."""

    residual: NDArray[Any]
    variance: Floats

    def standardised_power(self) -> Floats:
        return np.abs(self.residual) ** 2 / self.variance


class Likelihood(ABC):
    """The log-likelihood of one series under a sum of components."""

    data: NDArray[Any]  # The Fourier coefficients or samples that are used.
    constant = 0.0

    def __init__(self, series: NDArray[Any], components: Sequence[Component]) -> None:
        self.components = components
        self.n = series.size
        self.weight = 1.0 if np.iscomplexobj(series) else 0.5

    @abstractmethod
    def _terms(self, values: Values) -> Terms: ...

    def terms(self, values: Values) -> Terms | None:
        """Return the residuals and variances, or None where the model is numerically singular."""
        try:
            with np.errstate(all="ignore"):
                terms = self._terms(values)
        except (ArithmeticError, np.linalg.LinAlgError):
            return None
        return terms if 0 < terms.variance.min() <= terms.variance.max() < np.inf else None

    def total(self, terms: Terms | None) -> float:
        """Return ℓ, which is -∞ for a singular model."""
        if terms is None:
            return -np.inf
        with np.errstate(over="ignore"):
            total = np.log(terms.variance).sum() + terms.standardised_power().sum()
        return float(self.constant - self.weight * total)


class WhittleLikelihood(Likelihood):
    """ℓ = -weight Σ [ ln S̄(ω) + I(ω)/S̄(ω) ] over the Fourier frequencies in `band`."""

    def __init__(
        self, series: NDArray[Any], components: Sequence[Component], band: Booleans
    ) -> None:
        super().__init__(series, components)
        self.band = band
        self.data = fft.fft(series, norm="ortho")[band]
        self._spectra = [_spectrum_in_band(component, band) for component in components]

    def _terms(self, values: Values) -> Terms:
        first, *others = (spectrum(values) for spectrum in self._spectra)
        return Terms(self.data, sum(others, first))


class _ExactLikelihood(Likelihood):
    """The log-density of the observed samples."""

    def __init__(self, series: NDArray[Any], components: Sequence[Component]) -> None:
        super().__init__(series, components)
        self._times = np.flatnonzero(observed_samples(components, self.n))
        self.data = series[self._times]
        self.constant = -self.weight * self._times.size * np.log(np.pi / self.weight)


class DenseLikelihood(_ExactLikelihood):
    """The exact likelihood of any model, from the Cholesky factor of its covariance: O(N³)."""

    def __init__(self, series: NDArray[Any], components: Sequence[Component]) -> None:
        super().__init__(series, components)
        if self._times.size > _LONGEST_DENSE:
            raise ValueError(
                f"the exact likelihood of this model needs a dense matrix, and {self._times.size} "
                f'observed samples exceed its limit of {_LONGEST_DENSE}: use method="whittle"'
            )

    def _terms(self, values: Values) -> Terms:
        from scipy.linalg import solve_triangular  # Slow to import, and seldom needed.

        first, *others = (self._covariance(component, values) for component in self.components)
        factor = np.linalg.cholesky(sum(others, first))
        deviation = factor.diagonal().real
        whitened = solve_triangular(factor, self.data, lower=True, check_finite=False)
        return Terms(deviation * whitened, deviation**2)

    def _covariance(self, component: Component, values: Values) -> NDArray[Any]:
        g = component.modulation(self.n, values)[self._times]
        stationary = covariance_matrix(component.autocovariance(np.arange(self.n), values))
        return g[:, None] * stationary[np.ix_(self._times, self._times)] * g.conj()


class MarkovLikelihood(_ExactLikelihood):
    """The exact likelihood of one Markov component, such as an AR(1): O(N).

    The best prediction of X, d samples after it was last seen, is c_X(d)/c_X(0) times that value.
    """

    def __init__(self, series: NDArray[Any], components: Sequence[Component]) -> None:
        super().__init__(series, components)
        (self._component,) = components
        # Lag 0 comes first, and stands for the first sample, which has no past.
        gaps = np.diff(self._times, prepend=self._times[0])
        self._gaps, self._gap_index = np.unique(gaps, return_inverse=True)
        component, n, times = self._component, self.n, self._times
        self._modulation = _cached(
            lambda values: component.modulation(n, values)[times], component.modulation_names
        )

    def _terms(self, values: Values) -> Terms:
        g = self._modulation(values)
        covariance = self._component.autocovariance(self._gaps, values)
        variance = covariance[0].real
        correlation = (covariance / variance)[self._gap_index]
        correlation[0] = 0
        previous = np.concatenate([[0], self.data[:-1] / g[:-1]])
        unexplained = variance * (1 - np.abs(correlation) ** 2)
        return Terms(self.data - g * correlation * previous, np.abs(g) ** 2 * unexplained)


def _spectrum_in_band(component: Component, band: Booleans) -> Callable[[Values], Floats]:
    """Return the component's expected periodogram as a function of the parameters.

    A search changes one parameter at a time, so each factor is kept until its own ones change.
    """
    n, amplitude = band.size, component.amplitude
    lag = np.arange(n)
    unit = {amplitude: 1.0} if amplitude else {}
    kernel = _cached(lambda values: component.kernel(n, values), component.modulation_names)
    autocovariance = _cached(
        lambda values: component.autocovariance(lag, {**values, **unit}), component.shape_names
    )
    shape = _cached(
        lambda values: expected_periodogram(kernel(values) * autocovariance(values))[band],
        component.shape_names + component.modulation_names,
    )
    return (lambda values: values[amplitude] ** 2 * shape(values)) if amplitude else shape


def _cached(
    function: Callable[[Values], NDArray[Any]], names: Sequence[str]
) -> Callable[[Values], NDArray[Any]]:
    """Keep the last few results of a function that depends on the named parameters alone."""
    cached = lru_cache(maxsize=12)(lambda *key: function(dict(zip(names, key, strict=True))))
    return lambda values: cached(*[values[name] for name in names])
