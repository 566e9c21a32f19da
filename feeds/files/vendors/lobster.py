"""LOBSTER's pair of files: a book without times, and messages that have them, row for row."""

import glob
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from engine.errors import InputError
from feeds.files.find.inputs import Input, list_inputs
from feeds.files.layout import labels
from feeds.files.layout.labels import RowType
from feeds.files.layout.request import Request, Vendor
from feeds.files.layout.sample import Column
from feeds.files.order import RowsAndShare
from feeds.files.rows import BAD, Fills, Rows, mark_faults

_BOOK = re.compile(r"(?is)(.*)_orderbook(_\d.*)")
_NO_PRICE = (9_999_999_999, -9_999_999_999)


def rules(columns: Sequence[Column], request: Request) -> Vendor | None:
    if len(columns) in (6, 7) and all(column.is_whole for column in columns[1:6]):
        types, directions = (set(columns[index].numbers.tolist()) for index in (1, 5))
        is_plain = {1, 3} <= types <= set(range(1, 8)) and directions == {-1, 1}
        if is_plain or re.search(r"(?i)_message_\d", request.name):
            # The direction is that of the order that stood in the book.
            meanings = {"type": _row_type, "side": labels.against_sign}
            return Vendor("LOBSTER", "time,type,-,size,price,side", "s", 4, meanings)
    if _BOOK.fullmatch(request.name) and len(columns) % 4 == 0:
        words = "" if any(column.name for column in columns) else "ask,-,bid"
        return Vendor("LOBSTER", words, digits=4, no_price=_NO_PRICE)
    return None


def _row_type(cell: str) -> int:
    """Fills of hidden orders, type 5, have no telling direction."""
    return RowType.TRADE if labels.word_of(cell) == "4" else RowType.OTHER


def find_messages(book: Input, among: Sequence[Input]) -> Input | None:
    """Among these inputs, or else beside the book; the two may be packed differently."""
    if not (parts := _BOOK.fullmatch(_stem(book))):
        return None
    name = f"{parts[1]}_message{parts[2]}"
    beside = list_inputs(sorted(book.file.parent.glob(f"{glob.escape(name)}.*")))
    return next((source for source in (*among, *beside) if _stem(source) == name), None)


def _stem(source: Input) -> str:
    return re.sub(r"(\.[a-zA-Z]\w*)+$", "", PurePath(source.path).name)


def with_messages(
    book: Iterator[RowsAndShare], messages: Iterator[RowsAndShare], wants_fills: bool
) -> Iterator[RowsAndShare]:
    """The book's rows with their times, and with a row of its own for each fill if wanted."""
    events = _Events(messages)
    for rows, share in book:
        if isinstance(rows, Rows) and len(rows.line) and not rows.origin.has_clock:
            rows = events.add_to(rows, wants_fills)
        yield rows, share
    events.check_ended()


class _Events:
    def __init__(self, messages: Iterator[RowsAndShare]) -> None:
        self._coming = (rows for rows, _ in messages if isinstance(rows, Rows) and rows.fills)
        # The line, time, fault, price, size and side of the messages not yet used.
        self._held = [np.empty(0, kind) for kind in (*[np.int64] * 4, np.float64, np.int8)]
        self._name = self._book_name = ""

    def add_to(self, rows: Rows, wants_fills: bool) -> Rows:
        self._book_name, last = rows.origin.name, rows.line[-1]
        while not (len(self._held[0]) and self._held[0][-1] >= last):
            if not self._read_on():
                raise self._mismatch()
        at = np.searchsorted(self._held[0], rows.line)
        line, time, fault, price, size, side = (column[at] for column in self._held)
        self._held = [column[at[-1] + 1 :] for column in self._held]
        mark_faults(rows.bid, rows.ask, np.where(line == rows.line, fault, BAD))
        facts = {**rows.origin.facts, "times": f"those of {self._name}, row for row"}
        read_as = rows.origin.read_as.replace("no time", "time and trades from the message file")
        origin = replace(rows.origin, facts=facts, has_clock=True, read_as=read_as)
        rows = replace(rows, origin=origin, time=time)
        if not wants_fills:
            return rows
        # The book is that after the event, so a fill must not seem to have it as its own quote.
        events = np.repeat(np.arange(len(time)), 1 + (price > 0))
        is_fill = np.diff(events, append=-1) == 0
        excerpt, both = rows.excerpt, rows.take(events)
        both.bid[is_fill] = both.ask[is_fill] = 0
        fills = Fills(price[events] * is_fill, size[events], side[events])
        shown = excerpt and (lambda row: excerpt(events[row]))
        return replace(both, fills=fills, excerpt=shown, notes=rows.notes)

    def check_ended(self) -> None:
        if self._book_name and (len(self._held[0]) or self._read_on()):
            raise self._mismatch()

    def _read_on(self) -> bool:
        rows = next(self._coming, None)
        if rows and rows.fills:
            self._name = rows.origin.name
            columns = (rows.line, rows.time, rows.bid, *rows.fills)
            self._held = [np.append(held, columns[i]) for i, held in enumerate(self._held)]
        return rows is not None

    def _mismatch(self) -> InputError:
        return InputError(
            f"{self._book_name} and {self._name} differ in their number of rows, so they are not "
            "LOBSTER's pair, row for row. Fetch both again."
        )
