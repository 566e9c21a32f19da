"""Faults that are the user's to fix. Each message names the cause and the cure."""


class DatuiError(Exception):
    """A fault that is reported as a message, never as a traceback."""

    exit_code = 1


class InputError(DatuiError):
    """Input that cannot be used, or output that cannot be written."""


class UsageError(DatuiError, ValueError):
    """A setting that is out of range, or at odds with another."""

    exit_code = 2


def describe(error: BaseException) -> str:
    """One line about any fault, for places that must carry on after it."""
    if isinstance(error, DatuiError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Lower --max-lag, --window, --trials or --jobs."
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}. Check the disk, the path and its permissions."
    return (
        f"Unexpected {type(error).__name__}: {error}. This is a bug in datui; "
        "DATUI_DEBUG=1 shows where."
    )
