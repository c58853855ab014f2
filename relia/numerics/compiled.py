"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile with IEEE arithmetic, and keep the machine code on disk where there is a place for it."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:
        return numba.njit(function, **options)


def in_place(function: Callable[..., Any]) -> Any:
    """A kernel that makes no array. It can do without reference counts, which cost more than a small step's work."""
    return kernel(function, _nrt=False)
