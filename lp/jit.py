"""The decorator for numba kernels; `sampling` has its own, as neither imports the other."""

from collections.abc import Callable
from typing import Any

from numba import njit

# Tests for division by zero keep loops from vectorising, and no kernel is called from C.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any], **options: bool) -> Callable[..., Any]:
    """Compile on first use, without the GIL, and cache on disk where a folder is writable."""
    try:
        return njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:
        return njit(**_OPTIONS, **options)(function)


def lean(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that makes no arrays. It need not count references, which is much of compiling."""
    return kernel(function, _nrt=False)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """A lean kernel that only other kernels call, so it needs no code to unpack Python's objects."""
    return kernel(function, _nrt=False, no_cpython_wrapper=True)
