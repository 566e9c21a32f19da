"""Give the screen a terminal to draw on and a keyboard to read, whatever was redirected."""

import contextlib
import io
import os
import sys
import threading
from collections.abc import Iterator
from typing import Any, TextIO

from engine.errors import InputError, UsageError


class _TerminalFile(io.FileIO):
    """Sets `writing` until the terminal has taken the data, and `lost` once it never will."""

    def __init__(self, descriptor: int, lost: threading.Event, writing: threading.Event) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._lost, self._writing = lost, writing

    def write(self, data: Any) -> int:
        self._writing.set()
        try:
            return super().write(data)
        except OSError:
            self._lost.set()
            return len(data)
        finally:
            self._writing.clear()


def is_terminal(stream: TextIO) -> bool:
    """On Windows `isatty` is true of any character device, NUL too."""
    if sys.platform == "win32" and stream.isatty():
        import ctypes
        import msvcrt

        handle, mode = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno())), ctypes.c_ulong()
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(mode)))
    return stream.isatty()


def only_ascii(asked: bool) -> bool:
    """Whether to draw in ASCII: by choice, or because the encoding or the font has no braille."""
    is_unicode = (sys.stdout.encoding or "").lower().startswith("utf")
    is_linux_console = os.environ.get("TERM", "").split("-")[0] == "linux"
    return asked or is_linux_console or not is_unicode


def check_pipe(reads_stdin: bool) -> None:
    if reads_stdin and is_terminal(sys.stdin):
        raise UsageError(
            "- reads ticks from a pipe, and there is none. Try: cat ticks.csv | datui replay -"
        )


def outliving_hangup(
    stream: TextIO, lost: threading.Event, writing: threading.Event | None = None
) -> TextIO:
    """The stream, but a dropped connection sets `lost` and raises nothing."""
    if sys.platform == "win32":  # Its console is not a plain descriptor, and does not hang up.
        return stream
    raw = _TerminalFile(stream.fileno(), lost, writing or threading.Event())
    return io.TextIOWrapper(io.BufferedWriter(raw), stream.encoding, "replace")


@contextlib.contextmanager
def draw_on_stdout(lost: threading.Event) -> Iterator[threading.Event]:
    """Have Textual draw on standard output. Gives an event that is set while a write is waiting.

    Outside Windows, Textual draws on `sys.__stderr__`, which may be a log file. And if a write
    fails, as when a connection drops, it waits for ever on its own dead writer.
    """
    original, writing = sys.__stderr__, threading.Event()
    sys.__stderr__ = outliving_hangup(sys.stdout, lost, writing)  # type: ignore[misc, assignment]
    try:
        yield writing
    finally:
        sys.__stderr__ = original  # type: ignore[misc]


def free_the_keyboard() -> int:
    """Put the terminal on standard input. Returns a descriptor for what was there."""
    piped = os.dup(0)
    try:
        if sys.platform == "win32":
            keyboard = os.open("CONIN$", os.O_RDWR)
        else:
            keyboard = os.open(os.ttyname(1), os.O_RDWR)
    except OSError:
        try:
            keyboard = os.open("/dev/tty", os.O_RDWR)
        except OSError:
            raise InputError("There is no keyboard to read. Add --headless.") from None
    os.dup2(keyboard, 0)
    os.close(keyboard)
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        msvcrt.setmode(piped, os.O_BINARY)
        ctypes.windll.kernel32.SetStdHandle(-10, ctypes.c_void_p(msvcrt.get_osfhandle(0)))
    return piped
