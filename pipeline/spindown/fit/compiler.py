"""How this package's inner loops are compiled.

The compiler gets no licence to reorder or fuse arithmetic. A step that is inlined in two places
could then round differently in each, and results would vary with the release of LLVM. Where a sum
must be reordered to be fast, the source says how, with `lanes`.
"""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from spindown.digest import digest
from spindown.files import locked
from spindown.fit import code_cache, numba_internals
from spindown.garbage import no_collection

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

_PROCESSOR = os.environ.get("NUMBA_CPU_NAME") or numba_internals.host_processor()
HAS_AVX_512 = "+avx512f" in str(_PROCESSOR)


def _sources() -> Iterator[str]:
    """Yield the text of the compiled modules, and of those whose constants they may hold."""
    package = Path(__file__).parents[1]
    for path in sorted([*package.glob("fit/*.py"), *package.glob("model/*.py")]):
        text = path.read_text("utf-8")
        if path.parent.name == "model" or re.search("@compiled|numba", text):
            yield text
    yield (package / "units.py").read_text("utf-8")


_EDITION = digest(list(_sources()), _PROCESSOR)[:8]


def compiled(function: Function) -> Function:
    """Compile `function` on its first call, to run without the GIL, and keep the code on disk.

    Numba checks only a function's own file before it reuses cached code, though that code depends
    on callees and constants from other files too. So the cache is named after all of those. It
    is named after the processor too, so that two kinds of node never write to one index.
    """
    return _compile(function)


def compiled_loop(function: Function) -> Function:
    """Like `compiled`, for code that allocates nothing, and so need not count references."""
    return _compile(function, **numba_internals.WITHOUT_REFERENCE_COUNTS)


def compiled_callee(function: Function) -> Function:
    """Like `compiled_loop`, but only compiled code can call it, which saves time in compiling."""
    options = numba_internals.WITHOUT_REFERENCE_COUNTS | numba_internals.WITHOUT_PYTHON_ENTRY
    return _compile(function, **options)


def compiled_inline(function: Function) -> Function:
    """Like `compiled_callee`, for a step so small that a call would take much of its time."""
    options = numba_internals.WITHOUT_REFERENCE_COUNTS | numba_internals.WITHOUT_PYTHON_ENTRY
    return _compile(function, forceinline=True, **options)


def compiled_step(function: Function) -> Function:
    """Make `function` part of its caller, so that what it calls is not compiled once more."""
    return _compile(function, inline="always")


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", **numba_internals.WITHOUT_C_ENTRY}
    dispatcher: Any = numba.njit(**options)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set.
        return function
    function.__qualname__ += f"_{_EDITION}"
    with suppress(RuntimeError):  # No folder is writable, so each process compiles for itself.
        dispatcher.enable_caching()
    name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
    in_turn = partial(_compile_in_turn, dispatcher.compile, dispatcher.stats.cache_path, name)

    def compile_(signature: Any) -> Any:
        with numba_internals.COMPILER_LOCK:
            entry = in_turn(signature)
            if "forceinline" in options:
                numba_internals.pass_on_loads(dispatcher)
            else:
                numba_internals.share_code(dispatcher)
        return entry

    dispatcher.compile = compile_
    return cast(Function, dispatcher)


def adds_to_cache(function: Any, *arguments: Any) -> bool:
    """Call a compiled function, and tell whether this compiled it and left its code on disk."""
    with numba_internals.COMPILER_LOCK, _noting_compilations() as compilations:
        function(*arguments)
    return bool(compilations and function.stats.cache_path)


def _compile_in_turn(
    compile_: Callable[[Any], Any], folder: str | None, name: str, signature: Any
) -> Any:
    """Load or compile a function, while any other process that needs it waits.

    A callee's lock is taken inside its caller's, and no function calls itself, so two processes
    never wait for each other.
    """
    with ExitStack() as stack:
        stack.enter_context(no_collection())
        stack.enter_context(numba_internals.on_compiling(_announce))
        if folder:
            stack.enter_context(locked(Path(folder, f"{name}.lock")))
            stack.enter_context(_checked(Path(folder), name))
        return compile_(signature)


@contextmanager
def _checked(folder: Path, name: str) -> Iterator[None]:
    """Load no damaged code of a function, and record the checksums of any that is added."""
    code_cache.discard_if_damaged(folder, name)
    with _noting_compilations() as compilations:
        try:
            yield
        finally:
            if compilations:
                code_cache.record_code(folder, name)


@contextmanager
def _noting_compilations() -> Iterator[list[bool]]:
    started: list[bool] = []
    with numba_internals.on_compiling(lambda: started.append(True)):
        yield started


@cache
def _announce() -> None:
    log.warning("Compiling the fit for this machine, which takes some 20 seconds.")
