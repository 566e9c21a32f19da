"""Run a feed in its own thread, a little ahead of the estimators, so that both cores work."""

from __future__ import annotations

import contextlib
import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from engine.ticks import Batch

_BATCHES_AHEAD = 2
_PATIENCE = 0.05
_ITEMS_AHEAD = 8
T = TypeVar("T")
Begin = Callable[[threading.Event], Generator[Batch, None, None]]


class ReadAhead:
    """An iterator over the feed's batches that yields a blank one rather than block for long."""

    def __init__(self, begin: Begin) -> None:
        self._queue: queue.Queue[Batch | BaseException] = queue.Queue(_BATCHES_AHEAD)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._read, args=(begin,), daemon=True)
        self._thread.start()
        self.waiting = False

    def __iter__(self) -> ReadAhead:
        return self

    def __next__(self) -> Batch:
        try:
            item = self._queue.get(timeout=_PATIENCE)
        except queue.Empty:
            return Batch()
        if isinstance(item, BaseException):
            raise item
        self.waiting = item.is_blank
        return item

    def close(self) -> None:
        self._stop.set()
        with contextlib.suppress(queue.Empty):
            while True:
                self._queue.get_nowait()
        # A feed that is still being compiled is left to end by itself.
        self._thread.join(0.2)

    def _read(self, begin: Begin) -> None:
        try:
            with contextlib.closing(begin(self._stop)) as batches:
                for batch in batches:
                    if self._stop.is_set():
                        return
                    self._queue.put(batch)
            self._queue.put(StopIteration())
        except Exception as error:  # Passed on in order, so a run that stops earlier never sees it.
            self._queue.put(error)


def in_advance(items: Iterator[T]) -> Iterator[T]:
    """The items of an endless iterator, made a few ahead in another thread."""
    pool = ThreadPoolExecutor(1)
    try:
        coming = deque(pool.submit(next, items) for _ in range(_ITEMS_AHEAD))
        while True:
            yield coming.popleft().result()
            coming.append(pool.submit(next, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
