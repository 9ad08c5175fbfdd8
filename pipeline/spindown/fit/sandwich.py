"""How much correlation between frequencies widens the interval for λ.

The Whittle likelihood treats the periodogram's values as independent. Modulation, holes and
leakage correlate them, and the deviance of λ is then χ²₁ times

    (H⁻¹ V H⁻¹)_λλ / (H⁻¹)_λλ = Σ_k Σ_l a_k a_l |ρ_kl|² / Σ_k a_k²,

where H is the information, V the covariance of the gradient, a_k = (H⁻¹ w_k)_λ the influence of
frequency k on ln λ, and ρ the correlation of the Fourier transform J between frequencies.
"""

import numpy as np

from spindown.arrays import Floats, Integers
from spindown.fit.compiler import compiled
from spindown.fit.covariance import PartSpectrum, Spread, add_part
from spindown.fit.lanes import LANES, padded

_MOST_FREQUENCIES = 128  # A larger band is represented by its most influential frequencies.


def inflation(
    influence: Floats,
    bins: Integers,
    parts: tuple[PartSpectrum, PartSpectrum],
    spreads: tuple[Spread, Spread],
) -> float:
    """Return the factor on χ²₁, and at least 1, given a_k at the band's ascending `bins`."""
    if bins.size > _MOST_FREQUENCIES:
        chosen = np.sort(np.argpartition(abs(influence), -_MOST_FREQUENCIES)[-_MOST_FREQUENCIES:])
        bins, influence = bins[chosen], influence[chosen]
    factor = _variance_ratio(influence, bins, parts, spreads)
    return factor if factor > 1 else 1.0


@compiled
def _variance_ratio(
    influence: Floats,
    bins: Integers,
    parts: tuple[PartSpectrum, PartSpectrum],
    spreads: tuple[Spread, Spread],
) -> float:
    """Return Σ_k Σ_l a_k a_l |ρ_kl|² / Σ_k a_k²."""
    span = bins[-1] - bins[0] + 1
    covariance = np.zeros((bins.size + 2, 2 * padded(span)), np.float32)
    for i in range(2):
        add_part(parts[i], spreads[i], bins, covariance)

    weights = np.zeros(span + LANES)  # a_l over the variance of J_l, and 0 outside the `bins`.
    independent = between = 0.0
    for row in range(bins.size - 1, -1, -1):
        values, place, others = covariance[row], bins[row] - bins[0], 0.0
        for lag in range(1, span - place):
            square = np.float64(values[2 * lag]) ** 2 + np.float64(values[2 * lag + 1]) ** 2
            others += weights[place + lag] * square
        weights[place] = influence[row] / values[0]
        between += weights[place] * others
        independent += influence[row] ** 2
    return 1 + 2 * between / independent
