"""How this package's inner loops are compiled."""

import logging
import os
import re
from collections.abc import Callable
from contextlib import ExitStack, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import get_host_cpu_name
from numba.core import event
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler_lock import global_compiler_lock

from spindown.digest import digest
from spindown.files import locked

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_ARITHMETIC = {"reassoc", "contract", "nsz", "arcp"}

_SOURCES = [path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.py"))]
_PROCESSOR = os.environ.get("NUMBA_CPU_NAME") or [get_host_cpu_name(), get_host_cpu_features()]
_EDITION = digest([text for text in _SOURCES if re.search("@compiled|numba", text)], _PROCESSOR)[:8]
_COMPILING = ContextVar("compiling", default=False)


def compiled(function: Function) -> Function:
    """Compile `function` on its first call, to run without the GIL, and keep the code on disk.

    Numba checks only a function's own file before it reuses cached code, though that code holds
    its callees from other files too. So the cache is named after all the compiled sources. It
    is named after the processor too, so that two kinds of node never write to one index.
    """
    return _compile(function)


def compiled_loop(function: Function) -> Function:
    """Like `compiled`, for code that allocates nothing, and so need not count references."""
    return _compile(function, _nrt=False)


def compiled_inline(function: Function) -> Function:
    """Like `compiled_loop`, for a small step. Only compiled code can call it."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def compiled_step(function: Function) -> Function:
    """Make `function` part of its caller, so that what it calls is not compiled once more."""
    return _compile(function, inline="always")


def _compile(function: Function, **options: Any) -> Function:
    function.__qualname__ += f"_{_EDITION}"
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(error_model="numpy", fastmath=_ARITHMETIC, **options)(function)
    with suppress(RuntimeError):  # No folder is writable, so each process compiles for itself.
        dispatcher.enable_caching()
    dispatcher.compile = partial(_compile_in_turn, dispatcher.compile, dispatcher.stats.cache_path)
    return cast(Function, dispatcher)


def _compile_in_turn(compile_: Callable[[Any], Any], folder: str | None, signature: Any) -> Any:
    """Load or compile a function, while other processes that share its cache wait."""
    with global_compiler_lock, ExitStack() as stack:
        if not _COMPILING.get():  # A callee is compiled under its caller's lock.
            stack.callback(_COMPILING.reset, _COMPILING.set(True))
            stack.enter_context(event.install_listener("numba:compile", _Announcer()))
            if folder:
                stack.enter_context(locked(Path(folder, f"{_EDITION}.lock")))
        return compile_(signature)


class _Announcer(event.Listener):
    """Says once that the wait is for the compiler. Loading from the cache is no such event."""

    has_spoken = False

    def on_start(self, _: event.Event) -> None:
        if not _Announcer.has_spoken:
            _Announcer.has_spoken = True
            log.warning("Compiling the fit for this machine, which takes about a minute.")

    def on_end(self, _: event.Event) -> None:
        pass
