"""Talking to the person at the terminal: messages, progress, and their Ctrl-C."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import FrameType

from engine.results.csv_text import printable
from engine.results.destination import Destination
from tui.console.terminal import is_terminal, outliving_hangup

ReportProgress = Callable[[float | None, str], None]


def tell(message: str) -> None:
    with contextlib.suppress(OSError):  # A lost terminal must not stop results from being saved.
        print(f"datui: {printable(message)}", file=sys.stderr)


def tell_notes(notes: Iterable[str], are_printed: bool = True) -> None:
    """Tell the notes, unless a printed summary is about to show them on the same terminal."""
    if not (are_printed and is_terminal(sys.stdout) and is_terminal(sys.stderr)):
        for note in notes:
            tell(note)


def destination(given: str | None, default: Path) -> Destination:
    """The folder given with --out, or else the default one."""
    return Destination(Path(given) if given else default, tell, is_default=not given)


def tell_where(out: Destination) -> int:
    """Returns the exit code: 1 if a script would not find the results where it asked for them."""
    tell(f"Results are in {out.path}")
    return int(out.diverted)


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[ReportProgress]:
    """Gives a function that takes the share done and a few words. Silent off a terminal."""
    if not is_terminal(sys.stderr):
        yield lambda share, words: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[words]}", markup=False),
        progress.TimeRemainingColumn(),
    )
    console = Console(file=outliving_hangup(sys.stderr, threading.Event()))
    with progress.Progress(*columns, console=console, transient=True, refresh_per_second=5) as bar:
        task = bar.add_task(printable(title), total=None, words="")
        yield lambda share, words: bar.update(
            task, total=None if share is None else 1, completed=share or 0, words=words
        )


@contextlib.contextmanager
def interruption() -> Iterator[threading.Event]:
    """An event that Ctrl-C, SIGTERM or a lost connection sets, so that work can be saved."""
    event = threading.Event()

    def on_signal(number: int, frame: FrameType | None) -> None:
        event.set()

    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    # Under nohup a hang-up is meant to be ignored.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, on_signal) for number in numbers}
    try:
        yield event
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
