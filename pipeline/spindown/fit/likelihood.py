"""The Whittle likelihood, its gradient and its information, from the tables of node spectra.

Here time is in samples, the inertial peak is at positive frequency, and the periodogram has been
divided by its mean. A point is an array of six variables, and one more for each free column:

    OU_LEVEL        ln of the OU variance, up to a constant
    OU_RATE         ln λ
    MATERN_LEVEL    ln of the background's spectrum at one frequency low in the band
    MATERN_RATE     ln h
    SLOPE           α
    OU_SHIFT        the shift of f_t, in Fourier steps
    COLUMNS + j     ln(1 + the height of column j)

A level inside the band, unlike B, stays put while h and α move, which straightens the ridges of ℓ.

A column is the spectrum of a part that is linear in its variance, such as a tide or noise:

    S̄ = rest + Σ_j height_j · unit_j · column_j,        rest = OU + Matérn + the fixed columns.

A column's unit is 1 or, if it has a reference frequency, the rest of the spectrum there. A height
over -1 then keeps S̄ positive at that frequency, wherever the other variables go.
"""

import math
from typing import NamedTuple

import numpy as np

from spindown.arrays import Floats, Integers
from spindown.fit.closed_form import fill_steady_ou
from spindown.fit.compiler import compiled_callee, compiled_inline, compiled_step
from spindown.fit.lanes import LANES, load, multiply_add, repeat, store, total
from spindown.fit.mixture import fill_weights
from spindown.fit.products import add_multiple, dot, weighted_sums

OU_LEVEL, OU_RATE, MATERN_LEVEL, MATERN_RATE, SLOPE, OU_SHIFT = range(6)
VARIABLES = COLUMNS = 6
NO_REFERENCE = -1
NONE_HELD, ALL_HELD = np.int64(0), np.int64(-1)
ABSENT = -60.0  # The least level. An OU part at this level is not computed at all.

# A shifted OU spectrum is interpolated, through STENCIL points, on a finer grid of frequencies.
SUBDIVISIONS = 4
STENCIL = 12
_STENCIL_SCALES = np.array(
    [1 / math.prod(j - m for m in range(STENCIL) if m != j) for j in range(STENCIL)]
)


class Problem(NamedTuple):
    """One model for one segment, with M frequencies in the band.

    Rows over frequencies or nodes are padded to whole `Lanes`, all but `places`. The arrays from
    `heights` on may be shared with other problems, so they hold good only until one is evaluated.

    Attributes
    ----------
    periodogram, n_frequencies
        The periodogram, and M.
    ou_nodes, matern_nodes
        Node spectra under each part's kernel, (nodes, M). If the model has a shift, `ou_nodes` is
        on the finer grid instead.
    centre
        NaN, unless the OU part has a closed form. Then this is its frequency, and `ou_nodes` holds
        the band's `phasors` in place of node spectra.
    size
        N, the number of samples.
    places
        Where the band's frequencies lie on the finer grid; empty if the model has no shift.
    anchor
        The index of the frequency at which MATERN_LEVEL is taken.
    fixed
        The sum of the columns whose variance is known.
    columns, references
        The free columns, (columns, M), and the index of each one's reference, or NO_REFERENCE.
    ou_mix, matern_mix, mixed_at
        Each part's mixture, and the ln λ, ln h and α for which it was last computed.
    heights
        Set by `evaluate`: those of the free columns, and their units; shape (2, columns).
    slopes
        Set by `fill_ou` and `fill_matern`: the derivatives of S̄ without columns, (6, M). A level is
        a logarithm, so its row is also that part's own spectrum.
    scores
        Set by `evaluate`: w = ∂S̄/S̄ for each variable, then 1 - I/S̄; shape (variables + 1, M).
    weights, vectors
        Scratch space with padded rows, over nodes and over variables, so that a search allocates
        nothing.
    """

    periodogram: Floats
    n_frequencies: int
    ou_nodes: Floats
    matern_nodes: Floats
    centre: float
    size: int
    places: Integers
    anchor: int
    fixed: Floats
    columns: Floats
    references: Integers
    ou_mix: Floats
    matern_mix: Floats
    mixed_at: Floats
    heights: Floats
    slopes: Floats
    scores: Floats
    weights: Floats
    vectors: Floats


@compiled_callee
def mix(nodes: Floats, log_rate: float, slope: float, weights: Floats, mixed: Floats) -> None:
    """Set the rows of `mixed` to the mixture's spectrum and its derivatives in ln h and α."""
    count = fill_weights(math.exp(log_rate), slope, len(nodes), weights)
    for k in range(0, mixed.shape[1], LANES):
        sums = weighted_sums((weights[0], weights[1], weights[2]), nodes[:count], k)
        for row in range(3):
            store(mixed[row], k, sums[row])


@compiled_inline
def fill_matern(problem: Problem, point: Floats) -> None:
    """Set the background's rows of `problem.slopes`."""
    mixed, slopes, anchor = problem.matern_mix, problem.slopes, problem.anchor
    mixed_at = problem.mixed_at
    if point[MATERN_RATE] != mixed_at[MATERN_RATE] or point[SLOPE] != mixed_at[SLOPE]:
        mixed_at[MATERN_RATE], mixed_at[SLOPE] = point[MATERN_RATE], point[SLOPE]
        mix(problem.matern_nodes, point[MATERN_RATE], point[SLOPE], problem.weights, mixed)
    scale = math.exp(point[MATERN_LEVEL]) / mixed[0, anchor]
    anchor_by_rate = mixed[1, anchor] / mixed[0, anchor]
    anchor_by_slope = mixed[2, anchor] / mixed[0, anchor]
    for k in range(0, slopes.shape[1], LANES):
        spectrum = scale * load(mixed[0], k)
        store(slopes[MATERN_LEVEL], k, spectrum)
        store(slopes[MATERN_RATE], k, scale * load(mixed[1], k) - anchor_by_rate * spectrum)
        store(slopes[SLOPE], k, scale * load(mixed[2], k) - anchor_by_slope * spectrum)


@compiled_inline
def fill_ou(problem: Problem, point: Floats, held: np.int64) -> None:
    """Set the inertial oscillation's rows of `problem.slopes`.

    If a model's shift is `held`, so must λ be, and the shift must be a step of the finer grid.
    """
    mixed, slopes = problem.ou_mix, problem.slopes
    if point[OU_LEVEL] <= ABSENT:
        for k in range(slopes.shape[1]):
            slopes[OU_LEVEL, k] = slopes[OU_RATE, k] = slopes[OU_SHIFT, k] = 0.0
        return
    if point[OU_RATE] != problem.mixed_at[OU_RATE]:
        problem.mixed_at[OU_RATE] = point[OU_RATE]
        if math.isnan(problem.centre):
            mix(problem.ou_nodes, point[OU_RATE], 1.0, problem.weights, mixed)
        else:
            fill_steady_ou(problem.ou_nodes, problem.centre, problem.size, point[OU_RATE], mixed)
    scale = math.exp(point[OU_LEVEL] + point[OU_RATE])  # The mixture's own variance is ∝ 1/λ.
    if problem.places.size and not held >> OU_SHIFT & 1:
        _fill_shifted(problem, point[OU_SHIFT], scale)
    elif problem.places.size:
        offset = round(point[OU_SHIFT] * SUBDIVISIONS)
        for k in range(problem.n_frequencies):
            slopes[OU_LEVEL, k] = scale * mixed[0, np.uint64(problem.places[k] - offset)]
    else:
        for k in range(0, slopes.shape[1], LANES):
            spectrum = scale * load(mixed[0], k)
            store(slopes[OU_LEVEL], k, spectrum)
            store(slopes[OU_RATE], k, spectrum + scale * load(mixed[1], k))
            store(slopes[OU_SHIFT], k, repeat(0.0))


@compiled_callee
def _fill_shifted(problem: Problem, shift: float, scale: float) -> None:
    """Read the unshifted spectrum at ω - shift, between the points of the finer grid."""
    mixed, places, slopes, basis = problem.ou_mix, problem.places, problem.slopes, problem.weights
    position = -shift * SUBDIVISIONS
    first = math.floor(position) - (STENCIL // 2 - 1)
    _fill_lagrange_basis(position - first, basis)
    for k in range(places.size):
        spectrum = by_rate = by_position = 0.0
        for j in range(STENCIL):
            place = np.uint64(places[k] + first + j)  # Unsigned, so that it cannot wrap round.
            spectrum += basis[0, j] * mixed[0, place]
            by_rate += basis[0, j] * mixed[1, place]
            by_position += basis[1, j] * mixed[0, place]
        slopes[OU_LEVEL, k] = scale * spectrum
        slopes[OU_RATE, k] = scale * (spectrum + by_rate)
        slopes[OU_SHIFT, k] = -scale * SUBDIVISIONS * by_position


@compiled_step
def _fill_lagrange_basis(x: float, basis: Floats) -> None:
    """Set two rows to the Lagrange polynomials of 0..STENCIL-1 at x, and their derivatives."""
    for j in range(STENCIL):
        value, derivative = _STENCIL_SCALES[j], 0.0
        for other in range(j + 1, j + STENCIL):
            derivative = derivative * (x - other % STENCIL) + value
            value *= x - other % STENCIL
        basis[0, j] = value
        basis[1, j] = derivative


@compiled_inline
def _log_product(expected: Floats) -> float:
    """Return Σ ln S̄; infinity unless S̄ is positive.

    log is slow, so multiply first, as many factors as a float can hold.
    """
    faults = 0
    for k in range(expected.size):
        faults += not expected[k] > 0
    if faults:
        return math.inf
    logs, product = 0.0, 1.0
    for k in range(expected.size // 4):
        a, b, c, d = expected[4 * k], expected[4 * k + 1], expected[4 * k + 2], expected[4 * k + 3]
        product *= (a * b) * (c * d)
        if not 1e-130 < product < 1e130:
            logs += np.log(product)
            product = 1.0
    for k in range(expected.size - expected.size % 4, expected.size):
        product *= expected[k]
    return logs + np.log(product)


@compiled_callee
def evaluate(problem: Problem, point: Floats, held: np.int64, gradient: Floats) -> float:
    """Return -ℓ, and set the scores w = ∂S̄/S̄ and the gradient Σ w (1 - I/S̄).

    `held` has a bit for each variable that is not needed. Its gradient is set to zero.
    """
    fill_ou(problem, point, held)
    fill_matern(problem, point)
    periodogram, slopes, scores = problem.periodogram, problem.slopes, problem.scores
    columns, references, heights = problem.columns, problem.references, problem.heights
    expected = scores[-1]
    for k in range(0, expected.size, LANES):
        rest = load(slopes[OU_LEVEL], k) + load(slopes[MATERN_LEVEL], k) + load(problem.fixed, k)
        store(expected, k, rest)
    for j in range(len(columns)):
        heights[0, j] = math.exp(point[COLUMNS + j]) - 1
        heights[1, j] = 1.0 if references[j] == NO_REFERENCE else expected[references[j]]
    for j in range(len(columns)):
        add_multiple(heights[0, j] * heights[1, j], columns[j], expected)
    cost = _log_product(expected[: problem.n_frequencies])
    for k in range(0, expected.size, LANES):
        store(expected, k, 1.0 / load(expected, k))
    for k in range(problem.n_frequencies, expected.size):
        expected[k] = 0.0  # So the padding has no score.
    for i in range(len(scores) - 1):
        gradient[i] = 0.0 if held >> i & 1 else _fill_score(problem, i)
    cost += dot(periodogram, expected)
    for k in range(0, expected.size, LANES):
        store(expected, k, 1.0 - load(periodogram, k) * load(expected, k))
    return cost


@compiled_step
def _fill_score(problem: Problem, variable: int) -> float:
    """Set a variable's row of `problem.scores`, given 1/S̄ in the last row; return its gradient.

    A column that has a reference moves with every variable that moves the spectrum there.
    """
    slopes, columns, references = problem.slopes, problem.columns, problem.references
    score, precision, rises = problem.scores[variable], problem.scores[-1], problem.weights[0]
    if variable >= COLUMNS:
        own = variable - COLUMNS
        direct, moved = columns[own], 0
        factor = (problem.heights[0, own] + 1) * problem.heights[1, own]
    else:
        direct, moved, factor = slopes[variable], len(columns), 1.0
    for j in range(moved):
        moves = references[j] != NO_REFERENCE
        rises[j] = problem.heights[0, j] * direct[references[j]] if moves else 0.0
    sums = repeat(0.0)
    for k in range(0, score.size, LANES):
        slope, inverse = factor * load(direct, k), load(precision, k)
        for j in range(moved):
            slope = multiply_add(rises[j], load(columns[j], k), slope)
        store(score, k, slope * inverse)
        sums = multiply_add(slope * inverse, 1.0 - load(problem.periodogram, k) * inverse, sums)
    return total(sums)


@compiled_callee
def fill_information(scores: Floats, held: np.int64, information: Floats) -> None:
    """Set the information Σ w wᵀ of the point last evaluated. It is zero for what is `held`."""
    for i in range(len(information)):
        for k in range(0, information.shape[1], LANES):
            store(information[i], k, repeat(0.0))
    for i in range(len(information)):
        if not held >> i & 1:
            for j in range(i + 1):
                if not held >> j & 1:
                    information[i, j] = information[j, i] = dot(scores[i], scores[j])


@compiled_callee
def fit_levels(problem: Problem, point: Floats) -> None:
    """Move both levels towards their best, with the shapes in `problem.slopes` and no columns.

    Each round multiplies a part by Σ (part · I/S̄²) / Σ (part/S̄), which keeps it positive.
    `problem.slopes` must be filled for `point`.
    """
    slopes, counted = problem.slopes, problem.scores[-1]
    for k in range(counted.size):
        counted[k] = k < problem.n_frequencies
    ou_factor = matern_factor = 1.0
    for _ in range(4):
        ou_seen = ou_due = matern_seen = matern_due = repeat(0.0)
        for k in range(0, counted.size, LANES):
            ou = ou_factor * load(slopes[OU_LEVEL], k)
            matern = matern_factor * load(slopes[MATERN_LEVEL], k)
            precision = load(counted, k) / (ou + matern + (1.0 - load(counted, k)))
            ratio = load(problem.periodogram, k) * precision
            ou_due, ou_seen = ou_due + ou * precision, ou_seen + ou * precision * ratio
            matern_due = matern_due + matern * precision
            matern_seen = matern_seen + matern * precision * ratio
        if total(ou_due) > 0:
            ou_factor *= total(ou_seen) / total(ou_due)
        matern_factor *= total(matern_seen) / total(matern_due)
    point[OU_LEVEL] += math.log(ou_factor) if ou_factor > 0 else ABSENT
    point[MATERN_LEVEL] += math.log(matern_factor) if matern_factor > 0 else ABSENT
