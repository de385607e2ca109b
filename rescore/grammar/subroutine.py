"""Compiles a function that only kernels call."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba import njit

from rescore.compiled import Function

# A function is compiled again for each literal, and each width of integer, that it is called
# with. Passing these instead keeps it to once.
ZERO = cast(int, np.int64(0))
FALSE, TRUE = cast(bool, np.bool_(False)), cast(bool, np.bool_(True))
wide = cast(Callable[[int], int], np.int64)
# An unsigned index needs no check for counting from the end.
unsigned = cast(Callable[[int], int], np.uint32)


def subroutine(function: Function) -> Function:
    """It may not allocate, and it is cached as part of the kernel that calls it.

    Passing the chart's many arrays would otherwise cost reference counts on every call, and the
    wrapper for calls from Python would take longer to compile than the function itself.
    """
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(**options)(function))
