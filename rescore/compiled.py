"""The one way to compile a kernel."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])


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
