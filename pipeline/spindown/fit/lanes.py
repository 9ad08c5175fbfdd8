"""Eight floats that compiled code holds in the processor's vector registers.

The compiler vectorises a plain loop by itself, but passes its sums through memory, and ends it one
element at a time. For a band of some 75 frequencies that takes longer than the arithmetic.

To read the code that uses them, think of `Lanes` as a NumPy array of length `LANES`, with +, -, *
and /. Each function here says in Python what its compiled form does. Rows must be contiguous and
`padded`: nothing checks an index.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from spindown.arrays import Floats
from spindown.fit.compiler import compiled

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

Writer: TypeAlias = Callable[..., Any]


def _define(function: Callable[..., Any], signature: Any, write: Writer) -> None:
    """Compile calls of `function` to what `write` makes of a builder and their arguments."""
    infer_global(function)(type("Typing", (ConcreteTemplate,), {"cases": [signature]}))

    @lower_builtin(function, *signature.args)
    def lower(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, arguments, strict=True)
        ]
        result = write(builder, *values)
        return context.get_dummy_value() if signature.return_type == types.none else result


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
    double = _VECTOR.element
    kind = ir.FunctionType(double, [double, _VECTOR])
    add_up = get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{LANES}f64")
    return builder.call(add_up, [double(-0.0), lanes], fastmath=["reassoc"])


def _arithmetic(instruction: str) -> Writer:
    def write(builder: Any, *operands: Any) -> Any:
        vectors = [one if one.type == _VECTOR else _repeat(builder, one) for one in operands]
        return getattr(builder, instruction)(*vectors, flags=["contract"])

    return write


_define(repeat, _LANES(types.float64), _repeat)
_define(load, _LANES(_READ_ONLY_ROW, types.intp), _load)
_define(store, types.none(_ROW, types.intp, _LANES), _store)
_define(total, types.float64(_LANES), _total)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        for _kinds in ((_LANES, _LANES), (types.float64, _LANES), (_LANES, types.float64)):
            _define(_operator, _LANES(*_kinds), _arithmetic(_instruction))
