"""Faults that are the user's to fix. Each message names the cause and the cure."""

import os
import shlex
from collections.abc import Sequence


class DatuiError(Exception):
    """A fault that is reported as a message, never as a traceback.

    `retry` is a flag, with its value, that may cure it.
    """

    exit_code = 1

    def __init__(self, message: str, retry: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.retry = tuple(retry)

    def __str__(self) -> str:
        return self.text()

    def text(self, command: Sequence[str] = ()) -> str:
        """The message, ending with the failed command as it should be tried again."""
        cure = f" Try: {shell_line([*command, *self.retry])}" if self.retry else ""
        return f"{self.args[0]}{cure}"


class InputError(DatuiError):
    """Input that cannot be used, or output that cannot be written."""


class UsageError(DatuiError, ValueError):
    """A setting that is out of range, or at odds with another."""

    exit_code = 2


def shell_line(words: Sequence[str]) -> str:
    """The words as a command that can be pasted into this system's shell."""
    if os.name != "nt":
        return shlex.join(words)
    import subprocess

    return subprocess.list2cmdline(words)


def describe(error: BaseException, command: Sequence[str] = ()) -> str:
    """One line about any fault, for places that must carry on after it."""
    if isinstance(error, DatuiError):
        return error.text(command)
    if isinstance(error, MemoryError):
        return "Out of memory. Lower --max-lag, --window, --trials or --jobs."
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}. Check the disk, the path and its permissions."
    return (
        f"Unexpected {type(error).__name__}: {error}. This is a bug in datui; "
        "DATUI_DEBUG=1 shows where."
    )
