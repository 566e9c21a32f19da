"""The common part of the parsers of fixed-size binary records."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.ticks import Ints
from feeds.files.layout.request import Request
from feeds.files.rows import BAD, SYMBOL, Labels, NotTicks, Origin, Rows, mark_faults

# The times, the bids, the asks, which records are bad, and the symbols if they are known.
Columns = tuple[Ints, Ints, Ints, NDArray[np.bool_], Labels | None]


class RecordParser(ABC):
    record: np.dtype[Any]
    _notes: tuple[str, ...] = ()

    def __init__(self, request: Request, facts: dict[str, str]) -> None:
        if request.needs_fills or request.options.signal == "column":
            raise NotTicks(f"{request.name} holds quotes, and no trades. Give those with --trades.")
        read_as = f"time, bid, ask and symbol as in {facts['format']}"
        self._origin, self._rest, self._seen = Origin(request.name, facts, read_as=read_as), b"", 0

    def feed(self, data: bytes) -> Iterator[Rows]:
        data = self._rest + data
        count = len(data) // self.record.itemsize
        self._rest = data[count * self.record.itemsize :]
        if count:
            numbers = np.arange(self._seen + 1, self._seen + count + 1)
            time, bid, ask, is_bad, symbols = self._read(np.frombuffer(data, self.record, count))
            mark_faults(bid, ask, BAD * is_bad)
            labels = {SYMBOL: symbols} if symbols else {}
            yield Rows(self._origin, time, bid, ask, numbers, labels, notes=self._notes)
            self._seen += count

    def finish(self, whole: bool = True) -> Iterator[Rows]:
        if self._rest:
            time, bid, ask, number = np.array([[0], [BAD], [BAD], [self._seen + 1]])
            yield Rows(self._origin, time, bid, ask, number, excerpt=lambda _: "cut off")

    @abstractmethod
    def _read(self, records: NDArray[Any]) -> Columns: ...
