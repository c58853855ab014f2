"""Reliability models, test plans and time reserves.

The names in `__all__` are the whole public API. Every module within the package is private.
"""

from typing import TYPE_CHECKING, Any

from relia.core.errors import InputError
from relia.core.version import __version__

if TYPE_CHECKING:
    from relia.api import Results, read_results, run_study

__all__ = ["InputError", "Results", "__version__", "read_results", "run_study"]


def __getattr__(name: str) -> Any:
    # Every job imports this package, and most need neither pandas nor the solvers.
    if name in __all__:
        from importlib import import_module

        return getattr(import_module("relia.api"), name)
    raise AttributeError(f"module 'relia' has no attribute '{name}'")
