"""The child process's own side: it runs each job in a thread, for as long as its parent lives."""

import contextlib
import functools
import gc
import os
import queue
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from multiprocessing import connection
from typing import Any, NamedTuple

from engine.errors import DatuiError, InputError, UsageError, describe
from engine.machine.memory import reuse_freed_memory

# How long a job gets to close its files when nobody waits for its results.
GRACE_SECONDS = 0.5


class Start(NamedTuple):
    """The first message about a job."""

    work: Callable[..., object]
    arguments: tuple[object, ...]


class Link:
    """Either end of the pipe. Each message comes with the number of its job."""

    def __init__(self, pipe: connection.Connection) -> None:
        self._pipe, self._lock = pipe, threading.Lock()

    def send(self, number: int, message: object) -> None:
        """The loss of the other process is no fault here: it ends `messages`."""
        with self._lock, contextlib.suppress(OSError):
            self._pipe.send((number, message))

    def messages(self) -> Iterator[tuple[int, Any]]:
        with contextlib.suppress(EOFError, OSError):
            while True:
                yield self._pipe.recv()


class Port:
    """A job's own end. When the job is to end, `stop` is set and None is the last order."""

    def __init__(self, send: Callable[[object], None]) -> None:
        self.orders: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.stop = threading.Event()
        self._send = send
        self._published: dict[str, Any] = {}

    def receive(self, order: object) -> None:
        if order is None:
            self.stop.set()
        self.orders.put(order)

    def publish(self, **fields: Any) -> None:
        """Only changed fields are sent, so an unchanged snapshot stays one object on screen."""
        old = self._published
        if news := {name: new for name, new in fields.items() if old.get(name, ...) != new}:
            old |= news
            self._send(news)


def portable(error: Exception) -> DatuiError:
    """The error in a form that can be sent, with its traceback as a note for DATUI_DEBUG."""
    kind = UsageError if isinstance(error, UsageError) else InputError
    words = (error.args[0], error.retry) if isinstance(error, DatuiError) else (describe(error), ())
    sent = kind(*words)
    sent.add_note("".join(traceback.format_exception(error)))
    return sent


def serve(link: Link) -> None:
    """Run jobs until the pipe closes, as it does however the screen's process ends."""
    ports: dict[int, Port] = {}

    def run(number: int, start: Start) -> None:
        try:
            start.work(ports[number], *start.arguments)
            link.send(number, None)
        except Exception as error:
            link.send(number, portable(error))
        del ports[number]

    for number, message in link.messages():
        if isinstance(message, Start):
            ports[number] = Port(functools.partial(link.send, number))
            threading.Thread(target=run, args=(number, message), daemon=True).start()
        elif port := ports.get(number):
            port.receive(message)
    for port in list(ports.values()):
        port.receive(None)
    deadline = time.monotonic() + GRACE_SECONDS
    while ports and time.monotonic() < deadline:
        time.sleep(0.01)


def main() -> None:
    reuse_freed_memory()
    gc.set_threshold(200_000, 20, 20)  # As in a headless run: numba's many objects all stay alive.
    kind = getattr(connection, "PipeConnection", connection.Connection)  # The former on Windows.
    serve(Link(kind(int(sys.argv[1]))))
    os._exit(0)  # A thread that is compiling, or blocked on a pipe, cannot be joined.
