"""How this package's inner loops are compiled.

Numba links a copy of each callee into its caller's code, and optimises that copy anew. A process
then runs whichever copy it loaded first. So the compiler gets no licence to reorder or fuse
arithmetic: the copies would round differently, and a fit would depend on what was fitted before.
Where a sum must be reordered to be fast, the source says how, with `lanes`.
"""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from spindown.digest import digest
from spindown.files import locked
from spindown.fit import code_cache, numba_internals

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = [path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.py"))]
_PROCESSOR = os.environ.get("NUMBA_CPU_NAME") or numba_internals.host_processor()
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
    return _compile(function, **numba_internals.WITHOUT_REFERENCE_COUNTS)


def compiled_inline(function: Function) -> Function:
    """Like `compiled_loop`, for a small step. Only compiled code can call it."""
    options = numba_internals.WITHOUT_REFERENCE_COUNTS | numba_internals.WITHOUT_PYTHON_ENTRY
    return _compile(function, forceinline=True, **options)


def compiled_step(function: Function) -> Function:
    """Make `function` part of its caller, so that what it calls is not compiled once more."""
    return _compile(function, inline="always")


def compiled_sums(function: Function) -> Function:
    """Like `compiled_loop`, with sums in any order. Only Python may call it, so it has one copy."""
    options = numba_internals.WITHOUT_REFERENCE_COUNTS
    return _compile(function, fastmath={"reassoc", "contract", "nsz"}, **options)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", **numba_internals.WITHOUT_C_ENTRY}
    dispatcher: Any = numba.njit(**options)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set.
        return function
    function.__qualname__ += f"_{_EDITION}"
    with suppress(RuntimeError):  # No folder is writable, so each process compiles for itself.
        dispatcher.enable_caching()
    dispatcher.compile = partial(_compile_in_turn, dispatcher.compile, dispatcher.stats.cache_path)
    return cast(Function, dispatcher)


def _compile_in_turn(compile_: Callable[[Any], Any], folder: str | None, signature: Any) -> Any:
    """Load or compile a function, while other processes that share its cache wait."""
    with numba_internals.COMPILER_LOCK, ExitStack() as stack:
        if not _COMPILING.get():  # A callee is compiled under its caller's lock.
            stack.callback(_COMPILING.reset, _COMPILING.set(True))
            stack.enter_context(numba_internals.on_compiling(_announce))
            if folder:
                stack.enter_context(locked(Path(folder, f"{_EDITION}.lock")))
                stack.enter_context(_checked(Path(folder)))
        return compile_(signature)


@contextmanager
def _checked(folder: Path) -> Iterator[None]:
    """Load no damaged code from `folder`, and record the checksums of any that is added to it."""
    code_cache.discard_if_damaged(folder, _EDITION)
    started: list[bool] = []
    try:
        with numba_internals.on_compiling(lambda: started.append(True)):
            yield
    finally:
        if started:
            code_cache.record_code(folder, _EDITION)


@cache
def _announce() -> None:
    log.warning("Compiling the fit for this machine, which takes up to a minute.")
