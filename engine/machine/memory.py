"""Refuse work that cannot fit in memory before it starts, and reuse what is freed."""

import numpy as np

from engine.errors import UsageError

_ALWAYS_FITS = 1 << 28


def _total() -> int:
    import psutil

    return psutil.virtual_memory().total


def how_many_fit(size: int) -> int:
    """How many processes with `size` bytes of state each fit in half of the machine's memory."""
    return max(_total() // 2 // (size + _ALWAYS_FITS), 1)


def require_memory(size: int, what: str, cure: str) -> None:
    """Raise unless `size` bytes fit in half of the machine's memory."""
    if size <= _ALWAYS_FITS:
        return
    total = _total()
    if size > total // 2:
        raise UsageError(
            f"{what} would take {size / 2**30:,.1f} GiB, more than half of the "
            f"{total / 2**30:,.0f} GiB of memory here. {cure}"
        )


def reuse_freed_memory() -> None:
    """glibc hands large freed blocks back to the system, and each batch would fault them in again.

    It keeps blocks up to the largest size that it has seen freed, so show it one, untouched.
    This changes the whole process, so only datui's own processes call it, never the library.
    """
    np.empty(16 << 20, np.uint8)
