"""A child process that does a screen's work, so that the screen only draws and answers keys.

A job is a function that runs in a thread of the child. It takes orders from its `Port`, and
publishes the fields of a frozen dataclass, which the screen reads from the matching `Job`.
"""

import contextlib
import functools
import gc
import itertools
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import IO, Any, Generic, TypeVar

from engine.errors import DatuiError, InputError, UsageError, describe
from engine.machine.memory import reuse_freed_memory

State = TypeVar("State")
# How long a job gets to end if it has no results to lose, and how long if it has.
_GRACE_SECONDS, _PATIENCE_SECONDS = 0.5, 60
# The child finds its modules where its parent does, and not in the working folder.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import main; main()"


class ChildLostError(DatuiError):
    """The child process ended while it had work to do."""


class Job(Generic[State]):
    """The screen's end of a job."""

    def __init__(self, state: State, send: Callable[[object], None]) -> None:
        self.state, self.order = state, send
        self.failure: DatuiError | None = None
        self.ended = threading.Event()
        self.on_change: Callable[[], object] = lambda: None

    def watch(self, on_change: Callable[[], object]) -> None:
        """Have this called now, and then in another thread after each change."""
        self.on_change = on_change
        on_change()

    def stop(self) -> None:
        """Ask the job to end. It may publish once more."""
        self.order(None)

    def finish(self, has_results: bool) -> None:
        """Stop the job and wait for it, but hardly if all it may be doing is to compile."""
        self.stop()
        self.ended.wait(_PATIENCE_SECONDS if has_results else _GRACE_SECONDS)


class Port:
    """A job's own end. When the job is to end, `stop` is set and None is the last order."""

    def __init__(self, send: Callable[[object], None]) -> None:
        self.orders: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.stop = threading.Event()
        self._send = send
        self._published: dict[str, Any] = {}

    def deliver(self, order: object) -> None:
        if order is None:
            self.stop.set()
        self.orders.put(order)

    def publish(self, **fields: Any) -> None:
        """Only changed fields are sent, so an unchanged snapshot stays one object on screen."""
        old = self._published
        if news := {name: new for name, new in fields.items() if old.get(name, ...) != new}:
            old |= news
            self._send(news)


class _Outbox:
    """Messages about jobs, from any thread. A lost reader is noticed on the other pipe."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe, self._lock = pipe, threading.Lock()

    def send(self, number: int, message: object) -> None:
        data = pickle.dumps((number, message), pickle.HIGHEST_PROTOCOL)
        with self._lock, contextlib.suppress(OSError, ValueError):
            self._pipe.write(data)
            self._pipe.flush()

    def close(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            self._pipe.close()


def _messages(pipe: IO[bytes]) -> Iterator[tuple[int, Any]]:
    """Each with its job's number, until the other process ends, even in mid-message."""
    with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


def portable(error: Exception) -> DatuiError:
    """The error in a form that can be sent, with its traceback as a note for DATUI_DEBUG."""
    kind = UsageError if isinstance(error, UsageError) else InputError
    sent = (
        kind(error.args[0], error.retry) if isinstance(error, DatuiError) else kind(describe(error))
    )
    sent.add_note("".join(traceback.format_exception(error)))
    return sent


class Child:
    """The screen's end of the process, which starts with the first job, and again if it died.

    `stdin` is the descriptor that becomes the child's standard input.
    """

    def __init__(self, stdin: int = subprocess.DEVNULL) -> None:
        self._stdin, self._numbers = stdin, itertools.count()
        self._process: subprocess.Popen[bytes] | None = None
        # The way to the living child, and the jobs that it has not finished.
        self._link: tuple[_Outbox, dict[int, Job[Any]]] | None = None
        self._lock = threading.Lock()

    def start(self, state: State, work: Callable[..., object], *arguments: object) -> Job[State]:
        """Have the child call `work(port, *arguments)`. `state` stands until it publishes."""
        with self._lock:
            outbox, jobs = self._link = self._link or self._connect()
            number = next(self._numbers)
            job = jobs[number] = Job(state, lambda order: outbox.send(number, order))
        job.order((work, arguments))
        return job

    def close(self) -> None:
        """End the process at once, whatever it is doing."""
        if self._process:
            self._process.kill()
            self._process.wait()
        if link := self._link:
            link[0].close()

    def _connect(self) -> tuple[_Outbox, dict[int, Job[Any]]]:
        (their_in, our_out), (our_in, their_out) = os.pipe(), os.pipe()
        obituary = self._spawn(their_in, their_out)
        link = (_Outbox(os.fdopen(our_out, "wb")), dict[int, Job[Any]]())
        details = (os.fdopen(our_in, "rb"), *link, obituary)
        threading.Thread(target=self._listen, args=details, daemon=True).start()
        return link

    def _spawn(self, *pipes: int) -> Callable[[], str]:
        """Give these descriptors to a new process. Returns a function that tells how it ended."""
        # A hang-up or Ctrl-C must reach only the screen, which then fetches the result to save.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            import msvcrt

            apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
            handles = [msvcrt.get_osfhandle(pipe) for pipe in pipes]
        else:
            handles = list(pipes)
        for pipe in pipes:
            os.set_inheritable(pipe, True)
        log = tempfile.TemporaryFile()  # noqa: SIM115  # It lives as long as the process.
        process = self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, handles), *sys.path],
            stdin=self._stdin,
            stdout=log,
            stderr=log,
            close_fds=False,  # The shell's `<(command)` is an inherited descriptor.
            **apart,
        )
        for pipe in pipes:
            os.close(pipe)

        def obituary() -> str:
            process.kill()  # In case only its pipe broke.
            code = process.wait()
            with log:
                log.seek(0)
                last_words = log.read().decode(errors="replace").strip().splitlines()[-1:]
            if code == -9:
                return "was killed, perhaps for lack of memory"
            how = f"on signal {-code}" if code < 0 else f"with exit code {code}"
            return ": ".join([f"ended {how}", *last_words])

        return obituary

    def _listen(
        self,
        pipe: IO[bytes],
        outbox: _Outbox,
        jobs: dict[int, Job[Any]],
        obituary: Callable[[], str],
    ) -> None:
        try:
            for number, message in _messages(pipe):
                if isinstance(message, dict):
                    job = jobs[number]
                    job.state = replace(job.state, **message)
                    job.on_change()
                else:
                    _end(jobs.pop(number), message)
        finally:
            with self._lock:
                self._link = None
            failure = ChildLostError(f"The process that reads the ticks {obituary()}.")
            outbox.close()
            for job in jobs.values():
                _end(job, failure)


def _end(job: Job[Any], failure: DatuiError | None) -> None:
    job.failure = failure
    job.ended.set()
    job.on_change()


def serve(orders: int, frames: int) -> None:
    """Run jobs until the pipe of orders closes, as it does however the screen's process ends."""
    outbox, ports, threads = _Outbox(os.fdopen(frames, "wb")), dict[int, Port](), []

    def run(number: int, work: Callable[..., object], arguments: tuple[object, ...]) -> None:
        try:
            work(ports[number], *arguments)
            outbox.send(number, None)
        except Exception as error:
            outbox.send(number, portable(error))

    for number, message in _messages(os.fdopen(orders, "rb")):
        if number in ports:
            ports[number].deliver(message)
        else:
            ports[number] = Port(functools.partial(outbox.send, number))
            threads.append(threading.Thread(target=run, args=(number, *message), daemon=True))
            threads[-1].start()
    for port in ports.values():
        port.deliver(None)
    deadline = time.monotonic() + _GRACE_SECONDS
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    outbox.close()


def main() -> None:
    reuse_freed_memory()
    gc.set_threshold(200_000, 20, 20)  # As in the parent: numba's many objects all stay alive.
    pipes = [int(handle) for handle in sys.argv[1:3]]
    if sys.platform == "win32":
        import msvcrt

        pipes = [msvcrt.open_osfhandle(handle, os.O_BINARY) for handle in pipes]
    serve(*pipes)
    os._exit(0)  # A thread that is compiling, or blocked on a pipe, cannot be joined.
