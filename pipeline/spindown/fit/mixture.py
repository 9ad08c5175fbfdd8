"""Matérn and OU spectra without Bessel functions, as positive mixtures of Gaussians.

With ν = α - ½, and τ and 1/h in samples, the Matérn autocovariance is

    c(τ) = B² / (2√π Γ(α)) ∫ u^ν exp(-u h²) exp(-τ²/4u) d(ln u),

and the OU process is the case α = 1. The trapezoid rule in ln u converges geometrically, so some
forty nodes give seven digits. Each node's expected periodogram depends on the segment but not on
the parameters: it is tabulated once, and any model spectrum is a weighted sum of the table's rows.

Node 0 is white noise. It stands for all the Gaussians too narrow to reach lag 1.
"""

import math

import numpy as np

from spindown.arrays import Floats
from spindown.fit.compiler import compiled_inline, compiled_loop
from spindown.fit.lanes import LANES, Lanes, load, multiply_add, padded, repeat, store

SPACING = 0.45  # Between nodes, in ln u.
# ln u. The first is the widest within node 0.
_LOG_WIDTHS = -4.65 + SPACING * np.arange(padded(100))
WIDTHS = np.exp(_LOG_WIDTHS)  # u
_SPENT = 28.0  # A node whose exp(-u h²) is under exp(-_SPENT) is left out of the mixture.
_TAYLOR = np.array([1 / math.factorial(degree) for degree in range(11, -1, -1)])


@compiled_loop
def node_count(damping: float) -> int:
    """Return how many nodes a mixture needs, for h in radians per sample."""
    return int((math.log(_SPENT / damping**2) - _LOG_WIDTHS[0]) / SPACING) + 2


def mixture_constant(slope: float) -> float:
    """Return the factor that turns `fill_weights`' mixture into the Matérn with B = 1."""
    return SPACING / (2 * math.sqrt(math.pi) * math.gamma(slope))


@compiled_inline
def fill_weights(damping: float, slope: float, nodes: int, weights: Floats) -> int:
    """Set three rows to u^ν exp(-u h²) and its derivatives in ln h and α; count the nodes."""
    order = slope - 0.5
    count = min(node_count(damping), nodes)
    growth = math.exp(order * SPACING)
    power = first_power = math.exp(order * _LOG_WIDTHS[0])
    for node in range(LANES):
        weights[0, node] = power
        power *= growth
    powers = load(weights[0], 0)
    for node in range(0, count, LANES):
        decay = damping**2 * load(WIDTHS, node)
        weight = powers * _exp_of_minus(decay)
        powers *= power / first_power
        store(weights[0], node, weight)
        store(weights[1], node, -2.0 * decay * weight)
        store(weights[2], node, load(_LOG_WIDTHS, node) * weight)
    _fill_white_weight(first_power, growth, WIDTHS[0] * damping**2, weights)
    return count


@compiled_inline
def _exp_of_minus(x: Lanes) -> Lanes:
    """Return exp(-x) ± 10⁻¹⁴, for x from 0 to 50, as the 32nd power of a Taylor series."""
    small, series = x * (-1 / 32), repeat(0.0)
    for coefficient in _TAYLOR:
        series = multiply_add(series, small, coefficient)
    for _ in range(5):
        series *= series
    return series


@compiled_inline
def _fill_white_weight(power: float, growth: float, decay: float, weights: Floats) -> None:
    """Sum the endless narrow nodes: each term of exp(-u h²)'s Taylor series is geometric in them.

    The widest of them has u^ν = `power` and u h² = `decay`; u^ν falls by `growth` at each next.
    """
    weight = by_damping = by_slope = 0.0
    term = power
    for degree in range(60):
        series = growth / (growth - 1)
        weight += term * series
        by_damping += term * series * 2 * degree
        by_slope += term * series * (_LOG_WIDTHS[0] - SPACING * (series - 1))
        term *= -decay / (degree + 1)
        growth *= math.exp(SPACING)
        if abs(term) < 1e-13 * power:
            break
    weights[0, 0] = weight
    weights[1, 0] = by_damping
    weights[2, 0] = by_slope
