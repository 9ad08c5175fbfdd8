"""Products of rows and small matrices, which at this size are quicker than those of BLAS."""

from typing import TypeAlias

from spindown.arrays import Floats
from spindown.fit.compiler import compiled_inline, compiled_step
from spindown.fit.lanes import LANES, Lanes, load, multiply_add, repeat, total

_Three: TypeAlias = tuple[Lanes, Lanes, Lanes]


@compiled_inline
def dot(one: Floats, other: Floats) -> float:
    """Return Σ one · other, over the length of `one`, which must be padded."""
    sums = repeat(0.0)
    for k in range(0, one.size, LANES):
        sums = multiply_add(load(one, k), load(other, k), sums)
    return total(sums)


@compiled_inline
def weighted_sums(
    first: Floats, second: Floats, third: Floats, rows: Floats, count: int, column: int
) -> _Three:
    """Return three weighted sums of rows[:count], over the lanes that start at `column`.

    Even and odd rows are summed apart, so that an addition need not wait for the one before it.
    """
    row = load(rows[count - 1], column) if count % 2 else repeat(0.0)
    even = first[count - 1] * row, second[count - 1] * row, third[count - 1] * row
    odd = repeat(0.0), repeat(0.0), repeat(0.0)
    for pair in range(count // 2):
        i, j = 2 * pair, 2 * pair + 1
        even = _plus(even, first[i], second[i], third[i], load(rows[i], column))
        odd = _plus(odd, first[j], second[j], third[j], load(rows[j], column))
    return even[0] + odd[0], even[1] + odd[1], even[2] + odd[2]


@compiled_step
def _plus(sums: _Three, first: float, second: float, third: float, row: Lanes) -> _Three:
    return (
        multiply_add(first, row, sums[0]),
        multiply_add(second, row, sums[1]),
        multiply_add(third, row, sums[2]),
    )
