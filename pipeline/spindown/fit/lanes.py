"""Some floats that compiled code holds in the processor's vector registers.

The compiler vectorises a plain loop by itself, but passes its sums through memory, and ends it one
element at a time. For a band of some 75 frequencies that takes longer than the arithmetic.

To read the code that uses them, think of `Lanes` as a NumPy array of length `LANES`, with +, -, *
and /. Each function here says in Python what its compiled form does. Rows must be contiguous and
`padded`: nothing checks an index. From a row of single precision, `Lanes` hold twice as many.
"""

import operator
from functools import partial
from itertools import product
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_jitable, register_model
from numpy.typing import NDArray

from spindown.arrays import Floats
from spindown.fit.compiler import HAS_AVX_512, compiled
from spindown.fit.numba_internals import define

# Two of the processor's vectors, so that one is added while the other waits for its last sum.
LANES = 16 if HAS_AVX_512 else 8
# Given a plain number as an argument, Numba would compile the callee once more for that number.
ZERO, ONE = (cast(int, np.int64(one)) for one in range(2))
Row: TypeAlias = NDArray[np.floating[Any]]
Lanes: TypeAlias = Row


@register_jitable
def padded(count: int) -> int:
    """Return the least multiple of `LANES` that holds `count`. Compiled code can call this."""
    return count + -count % LANES


@compiled
def aligned(shape: tuple[int, int]) -> Floats:
    """Return zeros, placed so that no `Lanes` of a padded row straddle two cache lines."""
    block = np.zeros(shape[0] * shape[1] + LANES)
    first = -(np.int64(block.ctypes.data) // block.itemsize) % LANES
    return block[first : first + block.size - LANES].reshape(shape)


def repeat(value: float) -> Lanes:
    return np.full(LANES, value)


def load(row: Row, first: int) -> Lanes:
    return row[first : first + LANES * 8 // row.itemsize].copy()


def store(row: Row, first: int, lanes: Lanes) -> None:
    row[first : first + lanes.size] = lanes


def total(lanes: Lanes) -> float:
    return float(lanes.sum())


def multiply_add(factor: float | Lanes, lanes: Lanes, addend: float | Lanes) -> Lanes:
    """Return factor · lanes + addend, in one instruction where the processor has one."""
    return factor * lanes + addend


# The rest tells Numba the types of those functions, and LLVM's instructions for them.


class _LanesType(types.Type):
    def __init__(self, element: Any, vector: ir.VectorType) -> None:
        super().__init__(f"Lanes({element})")
        self.element, self.vector = element, vector


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: _LanesType) -> None:
        super().__init__(manager, lanes_type, lanes_type.vector)


_DOUBLES: Any = _LanesType(types.float64, ir.VectorType(ir.DoubleType(), LANES))
_SINGLES: Any = _LanesType(types.float32, ir.VectorType(ir.FloatType(), 2 * LANES))
_INDEX = ir.IntType(32)


def _repeat(vector: Any, builder: Any, value: Any) -> Any:
    if value.type == vector:
        return value
    lanes = builder.insert_element(vector(None), value, _INDEX(0))
    return builder.shuffle_vector(lanes, lanes, ir.VectorType(_INDEX, vector.count)(None))


def _load(vector: Any, builder: Any, row: Any, first: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(row, [first]), vector.as_pointer()), align=4)


def _store(vector: Any, builder: Any, row: Any, first: Any, lanes: Any) -> None:
    builder.store(lanes, builder.bitcast(builder.gep(row, [first]), vector.as_pointer()), align=4)


def _total(builder: Any, lanes: Any) -> Any:
    """Add the upper half of the lanes to the lower, until one is left."""
    half = LANES // 2
    while half:
        upper = ir.VectorType(_INDEX, LANES)([half + lane % half for lane in range(LANES)])
        lanes = builder.fadd(lanes, builder.shuffle_vector(lanes, lanes, upper))
        half //= 2
    return builder.extract_element(lanes, _INDEX(0))


def _multiply_add(vector: Any, builder: Any, *operands: Any) -> Any:
    name = f"llvm.fmuladd.v{vector.count}{vector.element.intrinsic_name}"
    fused = builder.module.declare_intrinsic(name, fnty=ir.FunctionType(vector, [vector] * 3))
    return builder.call(fused, [_repeat(vector, builder, one) for one in operands])


def _arithmetic(instruction: str, vector: Any, builder: Any, *operands: Any) -> Any:
    return getattr(builder, instruction)(*(_repeat(vector, builder, one) for one in operands))


def _define_for(lanes: Any) -> None:
    element, vector = lanes.element, lanes.vector
    row = types.Array(element, 1, "C")
    define(load, [lanes(row.copy(readonly=True), types.intp)], partial(_load, vector))
    define(store, [types.none(row, types.intp, lanes)], partial(_store, vector))
    fused = [lanes(factor, lanes, addend) for factor, addend in product((element, lanes), repeat=2)]
    define(multiply_add, fused, partial(_multiply_add, vector))
    pairs = [lanes(lanes, lanes), lanes(element, lanes), lanes(lanes, element)]
    for name, code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            define(function, pairs, partial(_arithmetic, code, vector))


_define_for(_DOUBLES)
_define_for(_SINGLES)
define(repeat, [_DOUBLES(types.float64)], partial(_repeat, _DOUBLES.vector))
define(total, [types.float64(_DOUBLES)], _total)
