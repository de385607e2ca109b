"""Compiles a function that only kernels call."""

from typing import cast

from numba import njit

from rescore.compiled import Function


def subroutine(function: Function) -> Function:
    """It may not allocate, and it is cached as part of the kernel that calls it.

    Passing the chart's many arrays would otherwise cost reference counts on every call, and the
    wrapper for calls from Python would take longer to compile than the function itself.
    """
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(**options)(function))
