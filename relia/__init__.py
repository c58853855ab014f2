"""Reliability models, test plans and time reserves.

The names in `__all__` are the whole public API. Every module within the package is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from relia.core.errors import InputError
from relia.core.version import __version__

if TYPE_CHECKING:
    from relia.api import Results, read_results, run_study

__all__ = ["InputError", "Results", "__version__", "read_results", "run_study"]


def __getattr__(name: str) -> Any:
    # A seam: every job imports this package, and most need neither pandas nor the solvers.
    if name in __all__:
        return getattr(import_module("relia.api"), name)
    raise AttributeError(f"module 'relia' has no attribute '{name}'")
