"""Products of rows and small matrices, which at this size are quicker than those of BLAS."""

from typing import TypeAlias

from spindown.arrays import Floats
from spindown.fit.compiler import compiled_callee, compiled_inline
from spindown.fit.lanes import LANES, Row, load, multiply_add, repeat, store, total

_Three: TypeAlias = tuple[Row, Row, Row]


@compiled_callee
def copy_into(source: Floats, target: Floats) -> None:
    """Like `target[:] = source`, which takes seconds to compile."""
    for i in range(target.size):
        target[i] = source[i]


@compiled_inline
def dot(one: Floats, other: Floats) -> float:
    """Return Σ one · other, over the length of `one`, which must be padded."""
    sums = repeat(0.0)
    for k in range(0, one.size, LANES):
        sums = multiply_add(load(one, k), load(other, k), sums)
    return total(sums)


@compiled_inline
def add_multiple(factor: float, values: Floats, sums: Floats) -> None:
    """Add factor · values to `sums`, which must be padded."""
    for k in range(0, sums.size, LANES):
        store(sums, k, multiply_add(factor, load(values, k), load(sums, k)))


@compiled_inline
def weighted_sums(weights: _Three, rows: Row, column: int) -> _Three:
    """Return three weighted sums of `rows`, over the lanes that start at `column`.

    Even and odd rows are summed apart, so that an addition need not wait for the one before it.
    """
    first, second, third = weights
    last = len(rows) - 1
    row = load(rows[last], column)
    zeros: Row = row - row
    row = zeros if last % 2 else row
    a: Row = first[last] * row
    b: Row = second[last] * row
    c: Row = third[last] * row
    odd_a, odd_b, odd_c = zeros, zeros, zeros
    for pair in range(len(rows) // 2):
        i, j = 2 * pair, 2 * pair + 1
        row, odd = load(rows[i], column), load(rows[j], column)
        a, odd_a = multiply_add(first[i], row, a), multiply_add(first[j], odd, odd_a)
        b, odd_b = multiply_add(second[i], row, b), multiply_add(second[j], odd, odd_b)
        c, odd_c = multiply_add(third[i], row, c), multiply_add(third[j], odd, odd_c)
    return a + odd_a, b + odd_b, c + odd_c
