"""One term of a model: a stationary process, and the modulations that multiply it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spindown.arrays import Integers
from spindown.whittle import spectra
from spindown.whittle.modulations import Modulation
from spindown.whittle.parameters import Formula, Values


@dataclass(frozen=True, eq=False)
class Component:
    """The term g_t X_t, where g is the product of `known` and the `sequences`.

    `closed_kernel` is kept only while the one sequence that it belongs to is all of g. The first
    four fields are the arguments of `Model`.
    """

    formula: Formula
    amplitude: str | None
    lags: tuple[int, ...]
    markov: bool
    known: NDArray[Any] | None = None
    sequences: tuple[Formula, ...] = ()
    closed_kernel: Formula | None = None

    @property
    def shape_names(self) -> tuple[str, ...]:
        """The parameters of X, except its amplitude."""
        return tuple(name for name in self.formula.keywords if name != self.amplitude)

    @property
    def modulation_names(self) -> tuple[str, ...]:
        return tuple(name for sequence in self.sequences for name in sequence.keywords)

    def autocovariance(self, lag: Integers, values: Values) -> NDArray[Any]:
        """Return c_X at lags in samples."""
        return _of_shape(self.formula(lag, values), lag.shape, "the autocovariance")

    def modulation(self, n: int, values: Values) -> NDArray[Any]:
        """Return g_0..g_{n-1}."""
        g = np.ones(n) if self.known is None else self.known
        for sequence in self.sequences:
            g = g * _of_shape(sequence(n, values), (n,), "the modulation")
        return g

    def kernel(self, n: int, values: Values) -> NDArray[Any]:
        """Return c_g(0..n-1)."""
        if self.closed_kernel:
            return _of_shape(self.closed_kernel(n, values), (n,), "the modulation's kernel")
        if self.known is None and not self.sequences:
            return 1 - np.arange(n) / n
        return spectra.kernel(self.modulation(n, values))

    def times_known(self, g: NDArray[Any]) -> "Component":
        known = g if self.known is None else self.known * g
        if not known.any():
            raise ValueError("the modulation is zero everywhere, so nothing is observed")
        return replace(self, known=known, closed_kernel=None)

    def times_unknown(self, modulation: Modulation) -> "Component":
        closed = modulation.kernel if self.known is None and not self.sequences else None
        return replace(
            self,
            sequences=(*self.sequences, Formula.of(modulation.sequence, modulation.parameters)),
            closed_kernel=Formula.of(closed, modulation.parameters) if closed else None,
        )

    def renamed(self, names: Mapping[str, str]) -> "Component":
        return replace(
            self,
            formula=self.formula.renamed(names),
            amplitude=self.amplitude and names.get(self.amplitude, self.amplitude),
            sequences=tuple(sequence.renamed(names) for sequence in self.sequences),
            closed_kernel=self.closed_kernel.renamed(names) if self.closed_kernel else None,
        )


def _of_shape(values: NDArray[Any], shape: tuple[int, ...], what: str) -> NDArray[Any]:
    if values.shape != shape:
        raise ValueError(f"{what} returned shape {values.shape} where {shape} was expected")
    return values
