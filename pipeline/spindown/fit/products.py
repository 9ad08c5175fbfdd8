"""Products of rows and small matrices, which at this size are quicker than those of BLAS."""

from spindown.arrays import Floats
from spindown.fit.compiler import compiled_inline
from spindown.fit.lanes import LANES, Lanes, load, repeat, total


@compiled_inline
def dot(one: Floats, other: Floats) -> float:
    """Return Σ one · other, over the length of `one`, which must be padded."""
    sums = repeat(0.0)
    for k in range(0, one.size, LANES):
        sums += load(one, k) * load(other, k)
    return total(sums)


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
