"""What some vendors' files mean, and neither their headers nor their values can say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from feeds.files.layout import labels, names
from feeds.files.layout.labels import Meaning, RowType
from feeds.files.layout.sample import Column, median

_LOBSTER_BOOK = re.compile(r"_orderbook(?=_\d+)", re.IGNORECASE)
_MT5_QUOTE, _MT5_TRADE, _MT5_BUY, _MT5_SELL = 2 | 4, 8 | 16, 32, 64


@dataclass(frozen=True)
class Vendor:
    name: str = ""
    # The decimals of its whole-number prices.
    digits: int = 0
    # Names for the first columns of its headerless files.
    header: Sequence[str] = ()
    row_type: Meaning = labels.row_type
    side: Meaning | None = None
    # What it writes for a side that has no quote, with either sign.
    no_price: int = 0

    def named(self, columns: Sequence[Column]) -> list[Column]:
        first = [
            Column(c.index, name, c.cells) for c, name in zip(columns, self.header, strict=False)
        ]
        return [*first, *columns[len(first) :]]


def lobster_messages(book: str) -> str | None:
    """The name of the file that has the times of a LOBSTER book, row for row."""
    found = list(_LOBSTER_BOOK.finditer(book))
    return f"{book[: found[-1].start()]}_message{book[found[-1].end() :]}" if found else None


def find_vendor(columns: Sequence[Column], source: str) -> Vendor:
    header = [names.plain(column.name) for column in columns]
    if {"tsrecv", "tsevent", "hdtsevent"} & set(header) or "bidpx00" in header:
        prices = [c for c, name in zip(columns, header, strict=True) if re.search("px|price", name)]
        # Its prices with decimals may all be round by chance, but are then far smaller.
        large = any(median(column.prices) >= 1e6 for column in prices)
        theirs = any(re.search("bidpx|^rtype|^hdrtype|^action", name) for name in header)
        return Vendor("Databento", 9) if large and theirs else Vendor()
    if _are_lobster_messages(columns, source):
        header = ["time", "type", "id", "size", "price", "side"]
        # The direction is that of the order that stood in the book.
        return Vendor("LOBSTER", 4, header, _lobster_type, labels.against_sign)
    if lobster_messages(source) and len(columns) % 4 == 0:
        header = [] if any(header) else ["ask", "ask size", "bid", "bid size"]
        return Vendor("LOBSTER", 4, header, no_price=9_999_999_999)
    if any(header):
        return Vendor()
    # Lean's other markets have the same first columns, but no exchange's letter and no scale.
    for header in (["time ms", "bid", "size", "ask", "size"], ["time ms", "price", "size"]):
        numbers, rest = columns[: len(header)], columns[len(header) :]
        if len(rest) == 3 and _are_letters(rest[0]) and all(column.is_whole for column in numbers):
            since_midnight = numbers[0].values.max(initial=0) < 86400e3
            return Vendor("Lean's equity", 4, header) if since_midnight else Vendor()
    return Vendor()


def _are_letters(column: Column) -> bool:
    return bool(column.words) and all(len(word) == 1 and word.isalpha() for word in column.words)


def _are_lobster_messages(columns: Sequence[Column], source: str) -> bool:
    if len(columns) not in (6, 7) or not all(column.is_whole for column in columns[1:6]):
        return False
    types, directions = set(columns[1].numbers.tolist()), set(columns[5].numbers.tolist())
    if re.search(r"(?i)_message_\d", source):
        return True
    return {1, 3} <= types <= set(range(1, 8)) and directions == {-1, 1}


def _lobster_type(cell: str) -> int:
    """Fills of hidden orders, type 5, have no telling direction."""
    return RowType.TRADE if labels.word_of(cell) == "4" else RowType.OTHER


def mt5_type(flags: str) -> int:
    """MetaTrader's Python package repeats the last price on every row, and flags a new one."""
    return RowType.TRADE if _bits(flags) & _MT5_TRADE else RowType.OTHER


def mt5_trade_alone(flags: str) -> int:
    return RowType.OTHER if _bits(flags) & _MT5_QUOTE else mt5_type(flags)


def mt5_side(flags: str) -> int:
    return bool(_bits(flags) & _MT5_BUY) - bool(_bits(flags) & _MT5_SELL)


def _bits(flags: str) -> int:
    word = labels.word_of(flags)
    return int(word) if re.fullmatch("[0-9]{1,9}", word) else 0
