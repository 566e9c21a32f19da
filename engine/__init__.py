"""Streaming estimators of how a market responds to buying and selling.

Only the names exported here are public; the modules below may change in any release.
"""

import importlib
from typing import TYPE_CHECKING

from engine.errors import InputError, UsageError

__all__ = [
    "InputError",
    "Result",
    "Stream",
    "UsageError",
    "analyse",
    "analyse_many",
    "compare",
    "fit",
    "load",
]

if TYPE_CHECKING:
    from engine.api import analyse, analyse_many, compare, fit, load
    from engine.python_results import Result
    from engine.stream import Stream
else:
    # Every command imports this package, and none needs these names, so they load on first use.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'engine' has no attribute '{name}'")
        module = {"Result": "python_results", "Stream": "stream"}.get(name, "api")
        return getattr(importlib.import_module(f"engine.{module}"), name)

    def __dir__():
        return sorted({*globals(), *__all__})
