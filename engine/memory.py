"""Refuse work that cannot fit in memory before it starts."""

from engine.errors import UsageError

_ALWAYS_FITS = 1 << 28


def require_memory(size: int, what: str, cure: str) -> None:
    """Raise unless `size` bytes fit in half of the machine's memory."""
    if size <= _ALWAYS_FITS:
        return
    import psutil

    total = psutil.virtual_memory().total
    if size > total // 2:
        raise UsageError(
            f"{what} would take {size / 2**30:,.1f} GiB, more than half of the "
            f"{total / 2**30:,.0f} GiB of memory here. {cure}"
        )
