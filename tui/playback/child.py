"""A child process that does a screen's work, so that the screen only draws and answers keys.

A job is a function that runs in a thread of the child. It takes orders from its `Port`, and
publishes the fields of a frozen dataclass, which the screen reads from the matching `Job`.
"""

import contextlib
import functools
import itertools
import multiprocessing
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

from engine.errors import DatuiError
from tui.playback.serving import GRACE_SECONDS, Link, Start, main

State = TypeVar("State")
# How long a job that has results to lose gets to end.
_PATIENCE_SECONDS = 60
# The child finds its modules where its parent does, and not in the working folder.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[2:]; from {main.__module__} import main; main()"


class ChildLostError(DatuiError):
    """The child process ended while it had work to do."""


class Job(Generic[State]):
    """The screen's end of a job."""

    def __init__(self, state: State, send: Callable[[object], None]) -> None:
        self.state, self.order = state, send
        self.failure: DatuiError | None = None
        self.ended = threading.Event()
        self._on_change: Callable[[], object] = lambda: None

    def watch(self, on_change: Callable[[], object]) -> None:
        """Have this called now, and then in another thread after each change."""
        self._on_change = on_change
        on_change()

    def stop(self) -> None:
        """Ask the job to end. It may publish once more."""
        self.order(None)

    def finish(self, has_results: bool) -> None:
        """Stop the job and wait for it, though not for a compiler if nothing can be lost."""
        self.stop()
        self.ended.wait(_PATIENCE_SECONDS if has_results else GRACE_SECONDS)

    def receive(self, message: dict[str, Any] | DatuiError | None) -> None:
        """Take changed fields, or else the job's end, with its failure if it had one."""
        if isinstance(message, dict):
            self.state = replace(self.state, **message)  # type: ignore[type-var]
        else:
            self.failure = message
            self.ended.set()
        self._on_change()


class Child:
    """The screen's end of the process, which starts with the first job, and again if it died.

    `stdin` is the descriptor that becomes the child's standard input.
    """

    def __init__(self, stdin: int = subprocess.DEVNULL) -> None:
        self._stdin, self._numbers = stdin, itertools.count()
        self._process: subprocess.Popen[bytes] | None = None
        # The way to the child while it lives, and the jobs that it has not finished.
        self._link: Link | None = None
        self._jobs: dict[int, Job[Any]] = {}
        self._lock = threading.Lock()

    def start(self, state: State, work: Callable[..., object], *arguments: object) -> Job[State]:
        """Have the child call `work(port, *arguments)`. `state` stands until it publishes."""
        with self._lock:
            if not self._link:
                ours, theirs = multiprocessing.Pipe()
                self._link, cause_of_end = Link(ours), self._spawn(theirs)
                threading.Thread(
                    target=self._listen, args=(self._link, cause_of_end), daemon=True
                ).start()
            number = next(self._numbers)
            job = self._jobs[number] = Job(state, functools.partial(self._link.send, number))
        job.order(Start(work, arguments))
        return job

    def close(self) -> None:
        """End the process at once, whatever it is doing."""
        if self._process:
            self._process.kill()
            self._process.wait()

    def _spawn(self, pipe: Connection) -> Callable[[], str]:
        """Hand the pipe to a new process. Returns a function that tells how that ended."""
        # A hang-up or Ctrl-C must reach only the screen, which then fetches the result to save.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
            os.set_handle_inheritable(pipe.fileno(), True)
        else:
            os.set_inheritable(pipe.fileno(), True)
        log = tempfile.TemporaryFile()  # noqa: SIM115  # It lives as long as the process.
        with pipe:
            # multiprocessing's own processes get no standard input, nor a shell's `<(command)`.
            process = self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, str(pipe.fileno()), *sys.path],
                stdin=self._stdin,
                stdout=log,
                stderr=log,
                close_fds=False,
                **apart,
            )

        def cause_of_end() -> str:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(GRACE_SECONDS)
            process.kill()  # In case only its pipe broke.
            code = process.wait()
            with log:
                log.seek(0)
                last_words = log.read().decode(errors="replace").strip().splitlines()[-1:]
            if code == -9:
                return "was killed, perhaps for lack of memory"
            how = f"on signal {-code}" if code < 0 else f"with exit code {code}"
            return ": ".join([f"ended {how}", *last_words])

        return cause_of_end

    def _listen(self, link: Link, cause_of_end: Callable[[], str]) -> None:
        try:
            for number, message in link.messages():
                self._jobs[number].receive(message)
                if not isinstance(message, dict):
                    del self._jobs[number]
        finally:
            with self._lock:
                self._link, unfinished, self._jobs = None, self._jobs, {}
            failure = ChildLostError(f"The process that reads the ticks {cause_of_end()}.")
            for job in unfinished.values():
                job.receive(failure)
