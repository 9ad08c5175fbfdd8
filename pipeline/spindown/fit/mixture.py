"""Matérn and OU spectra without Bessel functions, as positive mixtures of Gaussians.

With ν = α - ½, and τ and 1/h in samples, the Matérn autocovariance is

    c(τ) = B² / (2√π Γ(α)) ∫ u^ν exp(-u h²) exp(-τ²/4u) d(ln u),

and the OU process is the case α = 1. The trapezoid rule in ln u converges geometrically, so some
forty nodes give seven digits. Each node's expected periodogram depends on the segment but not on
the parameters: it is tabulated once, and any model spectrum is a weighted sum of the table's rows.

Node 0 is white noise. It stands for all the Gaussians too narrow to reach lag 1.
"""

import math
from functools import cache

import numpy as np

from spindown.arrays import Complexes, Floats, Integers
from spindown.fit.compiler import compiled, compiled_inline, compiled_loop
from spindown.fit.lanes import LANES, Lanes, load, padded, repeat, store
from spindown.fit.transforms import phasors
from spindown.whittle.spectra import expected_periodogram

SPACING = 0.45  # Between nodes, in ln u.
_LOG_WIDTHS = -4.65 + SPACING * np.arange(
    padded(100)
)  # ln u. The first is the widest within node 0.
_WIDTHS = np.exp(_LOG_WIDTHS)
_SPENT = 28.0  # A node whose exp(-u h²) is under exp(-_SPENT) is left out of the mixture.
_NEGLIGIBLE = 36.0  # A Gaussian ends at exp(-_NEGLIGIBLE).
_TAYLOR = np.array([1 / math.factorial(degree) for degree in range(11, -1, -1)])

_LONGEST_DIRECT = 8192  # Samples. Longer series are tabulated by FFT.
_MOST_DIRECT_NODES = 64
_TILE_LAGS = 128  # So many terms of the direct sum fit the processor's cache.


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
        decay = damping**2 * load(_WIDTHS, node)
        weight = powers * _exp_of_minus(decay)
        powers *= power / first_power
        store(weights[0], node, weight)
        store(weights[1], node, -2.0 * decay * weight)
        store(weights[2], node, load(_LOG_WIDTHS, node) * weight)
    _fill_white_weight(first_power, growth, _WIDTHS[0] * damping**2, weights)
    return count


@compiled_inline
def _exp_of_minus(x: Lanes) -> Lanes:
    """Return exp(-x) ± 10⁻¹⁴, for x from 0 to 50, as the 32nd power of a Taylor series."""
    small, series = x * (-1 / 32), repeat(0.0)
    for coefficient in _TAYLOR:
        series = series * small + coefficient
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


@compiled_inline
def weighted_sums(
    first: Floats, second: Floats, third: Floats, rows: Floats, count: int, column: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Return three weighted sums of rows[:count], over the lanes that start at `column`.

    Rows are taken in pairs, so that an addition need not wait for the one before it.
    """
    odd = load(rows[count - 1], column) if count % 2 else repeat(0.0)
    by_first, by_second = first[count - 1] * odd, second[count - 1] * odd
    by_third = third[count - 1] * odd
    for pair in range(count // 2):
        i, j = 2 * pair, 2 * pair + 1
        upper, lower = load(rows[i], column), load(rows[j], column)
        by_first += first[i] * upper + first[j] * lower
        by_second += second[i] * upper + second[j] * lower
        by_third += third[i] * upper + third[j] * lower
    return by_first, by_second, by_third


def node_spectra(
    kernel: Complexes | Floats, bins: Integers, nodes: int, centre: float = 0, subdivisions: int = 1
) -> Floats:
    """Return each node's expected periodogram under `kernel`, with Δ = 1: (nodes, padded bins).

    The frequencies are 2π bins / (subdivisions N) radians per sample. The Gaussians turn at the
    frequency `centre`, which is where their spectra peak under a real kernel.
    """
    if kernel.size > _LONGEST_DIRECT or nodes + 2 > _MOST_DIRECT_NODES:
        turned = kernel * np.exp(1j * centre * np.arange(kernel.size))
        return _by_fft(turned, bins, nodes, subdivisions)
    waves = phasors(bins, subdivisions * kernel.size, centre)
    return _by_direct_sum(np.asarray(kernel, complex), waves, nodes, *_gaussians())


def _gaussian(node: int, size: int) -> Floats:
    """Return exp(-τ²/4u) at lags 0..size-1."""
    reach = 1 if node == 0 else min(size, 1 + int(math.sqrt(4 * _WIDTHS[node] * _NEGLIGIBLE)))
    gaussian = np.zeros(size)
    gaussian[:reach] = np.exp(-(np.arange(reach) ** 2) / (4 * _WIDTHS[node]))
    return gaussian


def _by_fft(kernel: Complexes, bins: Integers, nodes: int, subdivisions: int) -> Floats:
    spectra = np.zeros((nodes, padded(bins.size)))
    terms = np.zeros(subdivisions * kernel.size, dtype=kernel.dtype)
    for node in range(nodes):
        terms[: kernel.size] = kernel * _gaussian(node, kernel.size)
        spectra[node, : bins.size] = expected_periodogram(terms).take(bins, mode="wrap")
    return spectra


@cache
def _gaussians() -> tuple[Floats, Integers]:
    """Return the Gaussians as (node, lag), and how many lags each reaches."""
    gaussians = np.array([_gaussian(node, _LONGEST_DIRECT) for node in range(_MOST_DIRECT_NODES)])
    return gaussians, np.count_nonzero(gaussians, axis=1)


@compiled
def _by_direct_sum(
    kernel: Complexes, waves: Floats, nodes: int, gaussians: Floats, reaches: Integers
) -> Floats:
    """Sum Gaussian(τ) · 2 Re[c_g(τ) exp(-iωτ)] over the lags that each node reaches.

    The band is a small part of the spectrum and most nodes are narrow, so this beats the FFT.
    """
    spectra, terms = np.empty((nodes + 2, waves.shape[1])), np.empty((_TILE_LAGS, LANES))
    _fill_sums(kernel, waves, gaussians, reaches, terms, spectra)
    return spectra[:nodes]


@compiled_loop
def _fill_sums(
    kernel: Complexes,
    waves: Floats,
    gaussians: Floats,
    reaches: Integers,
    terms: Floats,
    spectra: Floats,
) -> None:
    """Take the lags a tile at a time, and the nodes in threes: `spectra` has two spare rows."""
    for k in range(0, spectra.shape[1], LANES):
        for node in range(len(spectra)):
            store(spectra[node], k, repeat(-kernel[0].real))
        turn_real, turn_imag = load(waves[0], k), load(waves[1], k)
        real, imag = repeat(2.0), repeat(0.0)
        for first in range(0, kernel.size, _TILE_LAGS):
            tile = kernel[first : first + _TILE_LAGS]
            for lag in range(tile.size):
                store(terms[lag], 0, tile[lag].real * real - tile[lag].imag * imag)
                real, imag = (
                    real * turn_real - imag * turn_imag,
                    real * turn_imag + imag * turn_real,
                )
            for node in range(0, len(spectra) - 2, 3):
                count = min(reaches[node + 2] - first, tile.size)
                if count > 0:
                    a, b = gaussians[node, first:], gaussians[node + 1, first:]
                    sums = weighted_sums(a, b, gaussians[node + 2, first:], terms, count, 0)
                    for i in range(3):
                        store(spectra[node + i], k, load(spectra[node + i], k) + sums[i])
