"""The decorator for numba kernels; `sampling` has its own, as neither imports the other."""

from collections.abc import Callable
from typing import Any

from numba import njit

# Tests for division by zero keep loops from vectorising, and no kernel is called from C.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, without the GIL, and cache on disk where a folder is writable."""
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return njit(**_OPTIONS)(function)
