"""The expected periodogram of each of the mixture's Gaussians G, for one segment:

    S̄(ω) = 2 Re Σ_{τ<N} G(τ) c_g(τ) exp(-iωτ) - c_g(0).

The band is a small part of the spectrum and most Gaussians are narrow, so this sum beats the FFT.

With ω measured from the band's middle, a wide G(τ) exp(-iωτ) is smooth, and can be interpolated
from every second to fourth lag. Moving the interpolation's weights over to c_g leaves a sum over
those lags alone, with c_g low-pass filtered and decimated.
"""

import cmath
import math
from functools import cache
from typing import NamedTuple

import numpy as np

from spindown.arrays import Complexes, Floats, Integers
from spindown.fit.compiler import compiled, compiled_loop, compiled_step
from spindown.fit.lanes import LANES, ZERO, aligned, load, multiply_add, padded, repeat, store
from spindown.fit.mixture import WIDTHS
from spindown.fit.products import dot, weighted_sums
from spindown.fit.transforms import fill_phasors
from spindown.whittle.spectra import expected_periodogram

_NEGLIGIBLE = 36.0  # A Gaussian ends at exp(-_NEGLIGIBLE).
_LONGEST_DIRECT = 8192  # Samples. Longer series are tabulated by FFT.
_MOST_DIRECT_NODES = 64
_TILE_LAGS = 128  # So many terms of the sum fit the processor's cache.
_TILE = (_TILE_LAGS, LANES)

_LONGEST_STEP = 4  # With more, an inertial peak outside the band could be aliased into it.
_WIDEST_TURN = 1.4  # Radians a step, at the band's ends.
_NARROWEST = 6.5  # In steps: the least standard deviation of a wide Gaussian.
_SIDE, _KAISER_BETA = 16, 18.0  # The filter reaches so many steps either way.


class _Gaussians(NamedTuple):
    """Some nodes' Gaussians at the lags step · (first, first + 1, ...).

    Attributes
    ----------
    values
        Shape (nodes + 2, lags). Nodes are taken in threes, so two rows are spare.
    reaches
        The length of each row before its final zeros.
    """

    first: int
    step: int
    values: Floats
    reaches: Integers


def node_spectra(
    kernel: Complexes | Floats, bins: Integers, nodes: int, centre: float = 0, subdivisions: int = 1
) -> Floats:
    """Return each node's expected periodogram under `kernel`, with Δ = 1: (nodes, padded bins).

    The frequencies are 2π bins / (subdivisions N) radians per sample, and ascend. The Gaussians
    turn at the frequency `centre`, which is where their spectra peak under a real kernel.
    """
    if kernel.size > _LONGEST_DIRECT or nodes > _MOST_DIRECT_NODES:
        turned = kernel * np.exp(1j * centre * np.arange(kernel.size))
        return _by_fft(turned, bins, nodes, subdivisions)
    period = subdivisions * kernel.size
    half_band = math.pi * (bins.item(-1) - bins.item(0) + 1) / period
    step = min(max(int(_WIDEST_TURN / half_band), 1), _LONGEST_STEP)
    return _by_direct_sum(
        np.asarray(kernel, complex), bins, period, float(centre), nodes, *_constants(step)
    )


def _gaussian(node: int, lags: Integers) -> Floats:
    """Return exp(-τ²/4u)."""
    exponents = lags**2 / (4 * WIDTHS[node])
    reached = exponents <= (_NEGLIGIBLE if node else 0)
    return np.exp(-exponents, out=np.zeros(lags.size), where=reached)


def _by_fft(kernel: Complexes, bins: Integers, nodes: int, subdivisions: int) -> Floats:
    spectra, lags = np.zeros((nodes, padded(bins.size))), np.arange(kernel.size)
    terms = np.zeros(subdivisions * kernel.size, dtype=kernel.dtype)
    for node in range(nodes):
        terms[: kernel.size] = kernel * _gaussian(node, lags)
        spectra[node, : bins.size] = expected_periodogram(terms).take(bins, mode="wrap")
    return spectra


@cache
def _constants(step: int) -> tuple[_Gaussians, _Gaussians, Floats]:
    """Return the narrow Gaussians, the wide ones, and the filter: a sinc in Kaiser's window."""
    too_narrow = int(np.searchsorted(2 * WIDTHS, (_NARROWEST * step) ** 2))
    split = too_narrow if step > 1 else _MOST_DIRECT_NODES
    offsets = np.arange(-_SIDE * step, _SIDE * step)
    taps = np.sinc(offsets / step) * np.kaiser(offsets.size + 1, _KAISER_BETA)[:-1]
    return _sampled(0, 1, 0, split), _sampled(-_SIDE, step, split, _MOST_DIRECT_NODES), taps


def _sampled(first: int, step: int, first_node: int, end_node: int) -> _Gaussians:
    lags = step * np.arange(first, _LONGEST_DIRECT // step + _SIDE + 1)
    values = np.array([_gaussian(node, lags) for node in range(first_node, end_node + 2)])
    return _Gaussians(first, step, values, lags.size - np.argmax(values[:, ::-1] > 0, axis=1))


@compiled
def _by_direct_sum(
    kernel: Complexes,
    bins: Integers,
    period: int,
    centre: float,
    nodes: int,
    narrow: _Gaussians,
    wide: _Gaussians,
    taps: Floats,
) -> Floats:
    turns, spacing = np.zeros((2, padded(bins.size))), 2 * math.pi / period
    spectra, scratch = aligned((nodes + 2, turns.shape[1])), aligned(_TILE)
    split, variance = min(len(narrow.values) - 2, nodes), kernel[0].real
    near = kernel[: narrow.reaches[split - 1]]
    fill_phasors(bins, -spacing, centre, turns)
    _fill_sums(near, variance, turns, narrow, scratch, spectra[: split + 2])
    if split < nodes:
        middle = spacing * (bins[0] + bins[-1]) / 2
        coarse = _decimated(kernel, middle - centre, wide.step, taps)
        fill_phasors(bins, -wide.step * spacing, wide.step * middle, turns)
        _fill_sums(coarse, variance, turns, wide, scratch, spectra[split:])
    return spectra[:nodes]


@compiled_step
def _decimated(kernel: Complexes, middle: float, step: int, taps: Floats) -> Complexes:
    """Filter c_g(τ) exp(-i middle τ), and return it at every `step`th lag from -_SIDE steps on."""
    parts = np.zeros((2, kernel.size + 2 * taps.size))
    wave, turn = 1 + 0j, cmath.exp(-1j * middle)
    for lag in range(kernel.size):
        turned = kernel[lag] * wave
        parts[0, taps.size + lag], parts[1, taps.size + lag] = turned.real, turned.imag
        wave *= turn
    coarse = np.empty((kernel.size + taps.size) // step + 1, dtype=np.complex128)
    for j in range(coarse.size):
        coarse[j] = complex(dot(taps, parts[0, j * step :]), dot(taps, parts[1, j * step :]))
    return coarse


@compiled_loop
def _fill_sums(
    kernel: Complexes,
    variance: float,
    turns: Floats,
    gaussians: _Gaussians,
    terms: Floats,
    spectra: Floats,
) -> None:
    """Fill all but two spare rows of `spectra`, from `kernel` at the lags of the `gaussians`.

    `turns` has the cosine and sine of each frequency's angle from one of those lags to the next.
    Those of the lags themselves come from Chebyshev's recurrence.
    """
    first, _, values, reaches = gaussians
    for k in range(0, turns.shape[1], LANES):
        for node in range(len(spectra)):
            store(spectra[node], k, repeat(-variance))
        cosine, sine = load(turns[0], k), load(turns[1], k)
        real, imag = repeat(2.0), repeat(0.0)
        next_real, next_imag = real, imag
        for _lag in range(1 - first):  # Back to the lag before the first.
            next_real, next_imag = real, imag
            real, imag = real * cosine + imag * sine, imag * cosine - real * sine
        twice = 2.0 * cosine
        for begin in range(0, kernel.size, _TILE_LAGS):
            tile = kernel[begin : begin + _TILE_LAGS]
            for lag in range(tile.size):
                real, next_real = next_real, multiply_add(twice, next_real, -1.0 * real)
                imag, next_imag = next_imag, multiply_add(twice, next_imag, -1.0 * imag)
                store(terms[lag], 0, multiply_add(tile[lag].real, real, -tile[lag].imag * imag))
            for node in range(0, len(spectra) - 2, 3):
                count = min(reaches[node + 2] - begin, tile.size)
                if count > 0:
                    one, two = values[node, begin:], values[node + 1, begin:]
                    sums = weighted_sums((one, two, values[node + 2, begin:]), terms[:count], ZERO)
                    for i in range(3):
                        store(spectra[node + i], k, load(spectra[node + i], k) + sums[i])
