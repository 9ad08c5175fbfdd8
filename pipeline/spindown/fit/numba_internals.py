"""All that the package uses of Numba beyond its documented interface.

A release of Numba may change any of it, so `pyproject.toml` puts a ceiling on the version.
`tests/fit/test_numba.py` tries each name, and says which one broke.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

from llvmlite import binding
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
    return [binding.get_host_cpu_name(), get_host_cpu_features()]


def share_code(dispatcher: Any) -> None:
    """Let compiled callers jump to a function's own machine code.

    Numba would link a copy of it into each caller, and optimise and translate that copy again,
    which nearly doubles the time of compiling. Now a caller that is loaded from the cache needs
    its callees in memory, so it inherits the calls that load them.
    """
    function = dispatcher.py_func
    for arguments, result in dispatcher.overloads.items():
        library, symbol = result.library, result.fndesc.llvm_func_name
        library._get_module_for_linking = partial(binding.parse_assembly, "")
        library._reload_init = {_Load(function.__module__, function.__name__, arguments, symbol)}


def pass_on_loads(dispatcher: Any) -> None:
    """Let callers of an inlined function inherit its loading calls, even if it came from disk."""
    for result in dispatcher.overloads.values():
        result.library._reload_init.update(result.reload_init or ())


class _Load(NamedTuple):
    """A call that loads one compiled function, under the symbol by which a caller knows it."""

    module: str
    name: str
    arguments: tuple[Any, ...]
    symbol: str

    def __call__(self) -> None:
        dispatcher = getattr(import_module(self.module), self.name)
        if self.arguments not in dispatcher.overloads:
            dispatcher.compile(self.arguments)
        result = dispatcher.overloads[self.arguments]
        # A symbol holds a serial number, which differs if the function had to be compiled anew.
        if (symbol := result.fndesc.llvm_func_name) != self.symbol:
            binding.add_symbol(self.symbol, result.library.get_pointer_to_function(symbol))


def on_compiling(call: Callable[[], None]) -> AbstractContextManager[Any]:
    """Make a call whenever a function starts to compile. Loading from the cache makes none."""

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            call()

        def on_end(self, _: event.Event) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


def define(function: Callable[..., Any], signatures: list[Any], write: Callable[..., Any]) -> None:
    """Compile calls of `function` to what `write` makes of an LLVM builder and their arguments.

    An array is passed as the address of its data.
    """

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, arguments, strict=True)
        ]
        result = write(builder, *values)
        return context.get_dummy_value() if signature.return_type == types.none else result

    infer_global(function)(type("Typing", (ConcreteTemplate,), {"cases": signatures}))
    for signature in signatures:
        lower_builtin(function, *signature.args)(lower)
