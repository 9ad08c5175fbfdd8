"""How this package's inner loops are compiled."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from spindown.digest import digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_ARITHMETIC = {"reassoc", "contract", "nsz", "arcp"}

_SOURCES = [path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.py"))]
_EDITION = digest([source for source in _SOURCES if "@compiled" in source])[:8]


def compiled(function: Function) -> Function:
    """Compile `function` on its first call, to run without the GIL, and keep the code on disk.

    Numba checks only a function's own file before it reuses cached code, though that code holds
    its callees from other files too. So the cache is named after all the compiled sources.
    """
    return _compile(function, forceinline=False)


def compiled_inline(function: Function) -> Function:
    """Like `compiled`, for a step of the innermost loop, whose arrays are slow to pass."""
    return _compile(function, forceinline=True)


def _compile(function: Function, forceinline: bool) -> Function:
    function.__qualname__ += f"_{_EDITION}"
    compile_ = numba.njit(
        cache=True, nogil=True, error_model="numpy", fastmath=_ARITHMETIC, forceinline=forceinline
    )
    return cast(Function, compile_(function))
