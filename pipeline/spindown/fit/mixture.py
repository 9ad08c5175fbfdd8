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
from spindown.whittle.spectra import expected_periodogram

_Four = tuple[float, float, float, float]

SPACING = 0.45  # Between nodes, in ln u.
_LOG_WIDTHS = -4.65 + SPACING * np.arange(100)  # ln u. The first is the widest within node 0.
_WIDTHS = np.exp(_LOG_WIDTHS)
_SPENT = 28.0  # A node whose exp(-u h²) is under exp(-_SPENT) is left out of the mixture.
_NEGLIGIBLE = 36.0  # A Gaussian ends at exp(-_NEGLIGIBLE).

_LONGEST_DIRECT = 8192  # Samples. Longer series are tabulated by FFT.
_MOST_DIRECT_NODES = 64
# The tiles of the direct sum fit the processor's cache.
_TILE_LAGS = 16
_TILE_FREQUENCIES = 128


@compiled_loop
def node_count(damping: float) -> int:
    """Return how many nodes a mixture needs, for h in radians per sample."""
    return int((math.log(_SPENT / damping**2) - _LOG_WIDTHS[0]) / SPACING) + 2


def mixture_constant(slope: float) -> float:
    """Return the factor that turns `fill_weights`' mixture into the Matérn with B = 1."""
    return SPACING / (2 * math.sqrt(math.pi) * math.gamma(slope))


@compiled_inline
def fill_weights(damping: float, slope: float, weights: Floats) -> int:
    """Set three rows to u^ν exp(-u h²) and its derivatives in ln h and α; count the nodes."""
    order = slope - 0.5
    count = min(node_count(damping), weights.shape[1])
    growth = math.exp(order * SPACING)
    power = math.exp(order * _LOG_WIDTHS[0])
    _fill_white_weight(power, growth, _WIDTHS[0] * damping**2, weights)
    for node in range(1, count):
        power *= growth
        decay = _WIDTHS[node] * damping**2
        weight = power * math.exp(-decay)
        weights[0, node] = weight
        weights[1, node] = -2 * decay * weight
        weights[2, node] = _LOG_WIDTHS[node] * weight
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
    weights[1, 0] = by_damping
    weights[2, 0] = by_slope


@compiled_loop
def add_products(weights: Floats, rows: Floats, count: int, sums: Floats) -> None:
    """Add weights[:3, :count] @ rows[:count] to the first three rows of `sums`.

    Four rows are taken at a time. At this size that is three times as fast as BLAS.
    """
    for j in range(0, count - 3, 4):
        first, second, third = _four(weights[0], j), _four(weights[1], j), _four(weights[2], j)
        for k in range(rows.shape[1]):
            values = rows[j, k], rows[j + 1, k], rows[j + 2, k], rows[j + 3, k]
            sums[0, k] += _dot(first, values)
            sums[1, k] += _dot(second, values)
            sums[2, k] += _dot(third, values)
    for j in range(count - count % 4, count):
        for i in range(3):
            weight = weights[i, j]
            for k in range(rows.shape[1]):
                sums[i, k] += weight * rows[j, k]


@compiled_inline
def _four(values: Floats, first: int) -> _Four:
    return values[first], values[first + 1], values[first + 2], values[first + 3]


@compiled_inline
def _dot(a: _Four, b: _Four) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


def node_spectra(
    kernel: Complexes | Floats, bins: Integers, nodes: int, centre: float = 0, subdivisions: int = 1
) -> Floats:
    """Return each node's expected periodogram under `kernel`, with Δ = 1: shape (nodes, bins).

    The frequencies are 2π bins / (subdivisions N) radians per sample. The Gaussians turn at the
    frequency `centre`, which is where their spectra peak under a real kernel.
    """
    if kernel.size > _LONGEST_DIRECT or nodes + 2 > _MOST_DIRECT_NODES:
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
    spectra = np.empty((nodes, frequencies.size))
    pieces = -(-frequencies.size // _TILE_FREQUENCIES)
    for piece in range(pieces):
        begin, end = piece * frequencies.size // pieces, (piece + 1) * frequencies.size // pieces
        waves = _first_waves(frequencies[begin:end])
        terms, sums = np.empty((_TILE_LAGS, end - begin)), np.zeros((nodes + 2, end - begin))
        for tile in range(-(-kernel.size // _TILE_LAGS)):
            if narrowest[tile] >= nodes:
                break
            _fill_terms(kernel, tile * _TILE_LAGS, waves, terms)
            for node in range(narrowest[tile], nodes, 3):
                add_products(tiles[tile, node:], terms, _TILE_LAGS, sums[node:])
        for node in range(nodes):
            for k in range(end - begin):
                spectra[node, begin + k] = sums[node, k] - kernel[0].real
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
