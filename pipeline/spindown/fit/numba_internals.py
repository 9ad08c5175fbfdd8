"""All that the package uses of Numba beyond its documented interface.

A release of Numba may change any of it, so `pyproject.toml` puts a ceiling on the version.
`tests/fit/test_numba.py` tries each name, and says which one broke.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from llvmlite.binding import get_host_cpu_name
from numba import types
from numba.core import event
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

COMPILER_LOCK = global_compiler_lock

# Options of `njit`. The first makes loops faster, and the others save time in compiling.
WITHOUT_REFERENCE_COUNTS: dict[str, Any] = {"_nrt": False}
WITHOUT_PYTHON_ENTRY: dict[str, Any] = {"no_cpython_wrapper": True}
WITHOUT_C_ENTRY: dict[str, Any] = {"no_cfunc_wrapper": True}


def host_processor() -> list[str]:
    """Return the name and the features of the processor that code is compiled for."""
    return [get_host_cpu_name(), get_host_cpu_features()]


def on_compiling(call: Callable[[], None]) -> AbstractContextManager[Any]:
    """Make a call whenever a function starts to compile. Loading from the cache makes none."""

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            call()

        def on_end(self, _: event.Event) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


def define(function: Callable[..., Any], signature: Any, write: Callable[..., Any]) -> None:
    """Compile calls of `function` to what `write` makes of an LLVM builder and their arguments.

    An array is passed as the address of its data.
    """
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
