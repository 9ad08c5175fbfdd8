"""Eight floats that compiled code holds in the processor's vector registers.

The compiler vectorises a plain loop by itself, but passes its sums through memory, and ends it one
element at a time. For a band of some 75 frequencies that takes longer than the arithmetic.

To read the code that uses them, think of `Lanes` as a NumPy array of length `LANES`, with +, -, *
and /. Each function here says in Python what its compiled form does. Rows must be contiguous and
`padded`: nothing checks an index.
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from spindown.arrays import Floats
from spindown.fit.compiler import compiled
from spindown.fit.numba_internals import define

LANES = 8
Lanes: TypeAlias = Floats


def padded(count: int) -> int:
    """Return the least multiple of `LANES` that holds `count`."""
    return count + -count % LANES


@compiled
def aligned(rows: int, columns: int) -> Floats:
    """Return zeros, placed so that no `Lanes` of a padded row straddle two cache lines."""
    block = np.zeros(rows * columns + LANES)
    first = -(np.int64(block.ctypes.data) // block.itemsize) % LANES
    return block[first : first + rows * columns].reshape((rows, columns))


def repeat(value: float) -> Lanes:
    return np.full(LANES, value)


def load(row: Floats, first: int) -> Lanes:
    return row[first : first + LANES].copy()


def store(row: Floats, first: int, lanes: Lanes) -> None:
    row[first : first + LANES] = lanes


def total(lanes: Lanes) -> float:
    return float(lanes.sum())


def multiply_add(factor: float | Lanes, lanes: Lanes, addend: float | Lanes) -> Lanes:
    """Return factor · lanes + addend, in one instruction where the processor has one."""
    return factor * lanes + addend


# The rest tells Numba the types of those functions, and LLVM's instructions for them.


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: _LanesType) -> None:
        super().__init__(manager, lanes_type, _VECTOR)


_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LANES: Any = _LanesType("Lanes")
_ROW = types.Array(types.float64, 1, "C")
_READ_ONLY_ROW = _ROW.copy(readonly=True)


def _repeat(builder: Any, value: Any) -> Any:
    firsts = ir.VectorType(ir.IntType(32), LANES)(None)
    vector = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(vector, vector, firsts)


def _address(builder: Any, row: Any, first: Any) -> Any:
    return builder.bitcast(builder.gep(row, [first]), _VECTOR.as_pointer())


def _load(builder: Any, row: Any, first: Any) -> Any:
    return builder.load(_address(builder, row, first), align=8)


def _store(builder: Any, row: Any, first: Any, lanes: Any) -> None:
    builder.store(lanes, _address(builder, row, first), align=8)


def _total(builder: Any, lanes: Any) -> Any:
    """Add the upper half of the lanes to the lower, until one is left."""
    index, half = ir.IntType(32), LANES // 2
    while half:
        upper = ir.VectorType(index, LANES)([half + lane % half for lane in range(LANES)])
        lanes = builder.fadd(lanes, builder.shuffle_vector(lanes, lanes, upper))
        half //= 2
    return builder.extract_element(lanes, index(0))


def _vectors(builder: Any, operands: tuple[Any, ...]) -> list[Any]:
    return [one if one.type == _VECTOR else _repeat(builder, one) for one in operands]


def _multiply_add(builder: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    fused = builder.module.declare_intrinsic(f"llvm.fmuladd.v{LANES}f64", fnty=kind)
    return builder.call(fused, _vectors(builder, operands))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, *operands: getattr(builder, instruction)(*_vectors(builder, operands))


define(repeat, _LANES(types.float64), _repeat)
define(load, _LANES(_READ_ONLY_ROW, types.intp), _load)
define(store, types.none(_ROW, types.intp, _LANES), _store)
define(total, types.float64(_LANES), _total)
for _factor, _addend in product((types.float64, _LANES), repeat=2):
    define(multiply_add, _LANES(_factor, _LANES, _addend), _multiply_add)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        for _kinds in ((_LANES, _LANES), (types.float64, _LANES), (_LANES, types.float64)):
            define(_operator, _LANES(*_kinds), _arithmetic(_instruction))
