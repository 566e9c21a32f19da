"""Sources of ticks for `engine.analyse`: files, DataFrames and simulated markets.

Only the names exported here are public; the modules below may change in any release.
"""

from feeds.api import from_frame, read, simulate

__all__ = ["from_frame", "read", "simulate"]
