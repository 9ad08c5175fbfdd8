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
from spindown.fit.compiler import compiled, compiled_inline
from spindown.whittle.spectra import expected_periodogram

SPACING = 0.45  # Between nodes, in ln u.
_LOG_WIDTHS = -4.65 + SPACING * np.arange(100)  # ln u. The first is the widest within node 0.
_WIDTHS = np.exp(_LOG_WIDTHS)
_SPENT = 28.0  # A node whose exp(-u h²) is under exp(-_SPENT) is left out of the mixture.
_NEGLIGIBLE = 36.0  # A Gaussian ends at exp(-_NEGLIGIBLE).

_LONGEST_DIRECT = 8192  # Samples. Longer series are tabulated by FFT.
_MOST_DIRECT_NODES = 64
# The tiles of the direct sum fit the processor's cache, and are too small for BLAS to thread.
_TILE_LAGS = 32
_TILE_FREQUENCIES = 128


@compiled
def node_count(damping: float) -> int:
    """Return how many nodes a mixture needs, for h in radians per sample."""
    return int((math.log(_SPENT / damping**2) - _LOG_WIDTHS[0]) / SPACING) + 2


def mixture_constant(slope: float) -> float:
    """Return the factor that turns `fill_weights`' mixture into the Matérn with B = 1."""
    return SPACING / (2 * math.sqrt(math.pi) * math.gamma(slope))


@compiled_inline
def fill_weights(damping: float, slope: float, weights: Floats) -> int:
    """Set each node's row to u^ν exp(-u h²) and its derivatives in ln h and α; count the rows."""
    order = slope - 0.5
    count = min(node_count(damping), len(weights))
    growth = math.exp(order * SPACING)
    power = math.exp(order * _LOG_WIDTHS[0])
    _fill_white_weight(power, growth, _WIDTHS[0] * damping**2, weights)
    for node in range(1, count):
        power *= growth
        decay = _WIDTHS[node] * damping**2
        weight = power * math.exp(-decay)
        weights[node, 0] = weight
        weights[node, 1] = -2 * decay * weight
        weights[node, 2] = _LOG_WIDTHS[node] * weight
    return count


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
    weights[0, 1] = by_damping
    weights[0, 2] = by_slope


def node_spectra(
    kernel: Complexes | Floats, bins: Integers, nodes: int, centre: float = 0, subdivisions: int = 1
) -> Floats:
    """Return each node's expected periodogram under `kernel`, with Δ = 1: shape (nodes, bins).

    The frequencies are 2π bins / (subdivisions N) radians per sample. The Gaussians turn at the
    frequency `centre`, which is where their spectra peak under a real kernel.
    """
    if kernel.size > _LONGEST_DIRECT or nodes > _MOST_DIRECT_NODES:
        turned = kernel * np.exp(1j * centre * np.arange(kernel.size))
        return _by_fft(turned, bins, nodes, subdivisions)
    frequencies = bins * (2 * np.pi / (subdivisions * kernel.size)) - centre
    return _by_direct_sum(kernel.astype(complex), frequencies, nodes, *_gaussian_tiles())


def _gaussian(node: int, size: int) -> Floats:
    """Return exp(-τ²/4u) at lags 0..size-1."""
    reach = 1 if node == 0 else min(size, 1 + int(math.sqrt(4 * _WIDTHS[node] * _NEGLIGIBLE)))
    gaussian = np.zeros(size)
    gaussian[:reach] = np.exp(-(np.arange(reach) ** 2) / (4 * _WIDTHS[node]))
    return gaussian


def _by_fft(kernel: Complexes, bins: Integers, nodes: int, subdivisions: int) -> Floats:
    spectra = np.empty((nodes, bins.size))
    padded = np.zeros(subdivisions * kernel.size, dtype=kernel.dtype)
    for node in range(nodes):
        padded[: kernel.size] = kernel * _gaussian(node, kernel.size)
        spectra[node] = expected_periodogram(padded).take(bins, mode="wrap")
    return spectra


@cache
def _gaussian_tiles() -> tuple[Floats, Integers]:
    """Return the Gaussians as (tile, node, lag), and the narrowest node that reaches each tile."""
    gaussians = np.array([_gaussian(node, _LONGEST_DIRECT) for node in range(_MOST_DIRECT_NODES)])
    tiles = gaussians.reshape(_MOST_DIRECT_NODES, -1, _TILE_LAGS).transpose(1, 0, 2).copy()
    return tiles, np.argmax(tiles[:, :, 0] > 0, axis=1)


@compiled
def _by_direct_sum(
    kernel: Complexes, frequencies: Floats, nodes: int, tiles: Floats, narrowest: Integers
) -> Floats:
    """Sum Gaussian(τ) · 2 Re[c_g(τ) exp(-iωτ)] over the lags that each node reaches.

    The band is a small part of the spectrum and most nodes are narrow, so this beats the FFT.
    """
    spectra = np.zeros((nodes, frequencies.size))
    for begin in range(0, frequencies.size, _TILE_FREQUENCIES):
        width = min(_TILE_FREQUENCIES, frequencies.size - begin)
        waves = _first_waves(frequencies[begin : begin + width])
        terms = np.empty((_TILE_LAGS, width))
        sums = np.empty((nodes, width))
        totals = np.zeros(nodes * width)
        for tile in range(-(-kernel.size // _TILE_LAGS)):
            first = narrowest[tile]
            if first >= nodes:
                break
            _fill_terms(kernel, tile * _TILE_LAGS, waves, terms)
            np.dot(tiles[tile, first:nodes], terms, sums[first:])
            _accumulate(sums[first:].ravel(), totals[first * width :])
        for node in range(nodes):
            for k in range(width):
                spectra[node, begin + k] = totals[node * width + k] - kernel[0].real
    return spectra


@compiled
def _first_waves(frequencies: Floats) -> Floats:
    """Return four rows: cos ωτ and sin ωτ at τ = 0, and cos ω and sin ω, which advance them."""
    waves = np.zeros((4, frequencies.size))
    for k in range(frequencies.size):
        waves[0, k] = 1.0
        waves[2, k] = math.cos(frequencies[k])
        waves[3, k] = math.sin(frequencies[k])
    return waves


@compiled_inline
def _fill_terms(kernel: Complexes, first_lag: int, waves: Floats, terms: Floats) -> None:
    """Set each row of `terms` to 2 Re[c_g(τ) exp(-iωτ)] for the next lag, advancing `waves`."""
    cosines, sines, turn_cosines, turn_sines = waves[0], waves[1], waves[2], waves[3]
    for row in range(len(terms)):
        lag = first_lag + row
        doubled = 2 * kernel[lag] if lag < kernel.size else 0j
        for k in range(cosines.size):
            cosine, sine = cosines[k], sines[k]
            terms[row, k] = doubled.real * cosine + doubled.imag * sine
            cosines[k] = cosine * turn_cosines[k] - sine * turn_sines[k]
            sines[k] = sine * turn_cosines[k] + cosine * turn_sines[k]


@compiled
def _accumulate(values: Floats, totals: Floats) -> None:
    for index in range(values.size):
        totals[index] += values[index]
