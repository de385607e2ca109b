"""Compiles kernels, which Python calls, and subroutines, which only kernels call."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# A subroutine is compiled again for each literal, and each width of integer, that it is called
# with. Passing these instead keeps it to once.
ZERO = cast(int, np.int64(0))
FALSE, TRUE = cast(bool, np.bool_(False)), cast(bool, np.bool_(True))
wide = cast(Callable[[int], int], np.int64)
# An unsigned index needs no check for counting from the end.
unsigned = cast(Callable[[int], int], np.uint32)


class _QuickCache(FunctionCache):
    """Numba readies its whole compiler before it looks in the cache, which takes half a second.

    Code from the cache needs only the runtime.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except (AttributeError, TypeError, OSError):  # these are Numba's internals and may change
            return super().load_overload(sig, target_context)


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk where some folder is writable."""
    compiled = njit(nogil=True)(function)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache is writable
        compiled._cache = _QuickCache(function)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """It may not allocate, and it is cached as part of the kernel that calls it.

    Passing the chart's many arrays would otherwise cost reference counts on every call, and the
    wrapper for calls from Python would take longer to compile than the function itself.
    """
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(**options)(function))
