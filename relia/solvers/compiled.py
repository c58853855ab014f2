"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any], inline: str = "never") -> Any:
    """Compile with IEEE arithmetic, and keep the machine code on disk where there is a place for it."""
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy", inline=inline)
    except RuntimeError:
        return numba.njit(function, nogil=True, error_model="numpy", inline=inline)


def inlined(function: Callable[..., Any]) -> Any:
    """A small step of a hot loop, where a call would cost more than the work."""
    return kernel(function, "always")
