"""Streaming estimators of how a market responds to buying and selling.

Only the names exported here are public; the modules below may change in any release.
"""

from engine.api import Result, analyse, analyse_many, fit, load
from engine.errors import InputError, UsageError

__all__ = ["InputError", "Result", "UsageError", "analyse", "analyse_many", "fit", "load"]
