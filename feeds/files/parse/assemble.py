"""From the fields of any kind of table to rows, as its layout directs."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engine.ticks import PRICE_SCALE, Ints
from feeds.files.layout.clocks import DigitsOrCount
from feeds.files.layout.columns import Layout
from feeds.files.layout.dates import DateOrder
from feeds.files.layout.labels import NOT_A_SIGN, RowType, number, row_type
from feeds.files.layout.request import Request
from feeds.files.layout.time_reading import add_times
from feeds.files.rows import (
    BAD,
    SYMBOL,
    UNCHANGED,
    VENUE,
    Fills,
    Labels,
    Origin,
    Rows,
    integer_prices,
    mark_faults,
    shortest_decimals,
)
from feeds.files.scan.scanner import Fields, Scanner
from feeds.files.scan.syntax import NO_TIME, Syntax


class Assembler:
    """`origin` has the facts about the container, to which those about the table are added."""

    def __init__(self, layout: Layout, request: Request, origin: Origin) -> None:
        self.layout, self._with_fills = layout, request.needs_fills
        self._dates = DateOrder(layout.times, request)
        self._container = origin
        # Warnings to attach to the next rows, and all that were attached.
        self._notes, self._said = list(layout.notes), {""}
        self._has_rows = False
        self._values_seen = {word: set[str]() for word in layout.watched if word != "type"}

    def syntax(self, delimiter: str, fewest_fields: int, most_fields: int) -> Syntax:
        spelling = self.layout.spelling
        marks = (ord(delimiter), ord(spelling.decimal), spelling.grouped)
        return Syntax(*marks, self._dates.order, 9 - spelling.digits, fewest_fields, most_fields)

    def watch_dates(self, text: bytes | memoryview, number: int, scanner: Scanner) -> None:
        """Tell the scanner the order of day and month, given the text from line `number` on."""
        if self._dates.is_open and text:
            place = self._container.place(number).removeprefix(f"{self._container.name} ")
            self._notes += [self._dates.watch(bytes(text), place)] * self._has_rows
        scanner.set_date_order(self._dates.order)

    def rows(self, fields: Fields) -> Rows:
        layout, time = self.layout, self._time(fields)
        cells = {word: fields.columns[index] for word, index in layout.columns.items()}
        prices = {w: self._price(cells[w]) for w in cells.keys() & {"bid", "ask", "price"}}
        if "type" in cells:
            types = _read(cells["type"], layout.meanings.get("type", row_type))
            if "type" not in layout.watched:
                prices |= self._by_type(prices, types)
            elif (prices["bid"][types == RowType.TRADE] > 0).any():
                self._notes.append(layout.watched["type"])
        for word, seen in self._values_seen.items():
            seen.update({*cells[word].names.values()} - {""} if len(seen) < 2 else ())
            self._notes += [layout.watched[word]] * (len(seen) > 1)
        bid, ask = (prices[s] if s in prices else np.zeros_like(time) for s in ("bid", "ask"))
        traded = [prices["price"]] if self._with_fills else []
        sign = _read(cells["sign"], layout.meanings["sign"]) if "sign" in cells else None

        # Only a row that holds a quote or a fill needs a time, a symbol and a sign.
        lacking = [time == NO_TIME] if time.min() == NO_TIME else []
        if SYMBOL in cells and "" in cells[SYMBOL].names.values():
            lacking.append(_read(cells[SYMBOL], len) == 0)
        if sign is not None:
            lacking.append(sign == NOT_A_SIGN)
        faults = [BAD * (rows & np.any([bid, ask, *traded], axis=0)) for rows in lacking]
        mark_faults(bid, ask, *traded, *faults)
        if lacking:
            time[time == NO_TIME] = 0

        fills = self._fills(np.where(bid < 0, 0, traded[0]), cells) if traded else None
        labels = {kind: cells[kind] for kind in (SYMBOL, VENUE) if kind in cells}
        rows = Rows(self._origin(), time, bid, ask, fields.line, labels, fills, fields.excerpt)
        return replace(
            rows, notes=self._new_notes(), sign=sign if sign is None else sign.astype(np.int8)
        )

    def _time(self, fields: Fields) -> Ints:
        times = self.layout.times
        found = [
            part.read(*(fields.columns[column.index] for column in part.columns))
            for part in times.parts
            if part.read
        ]
        found += [fields.time] * (len(found) < max(len(times.parts), 1))
        return functools.reduce(add_times, found + [np.array([times.base])] * bool(times.base))

    def _origin(self) -> Origin:
        words = self.layout.times.words + self._dates.words
        for part in self.layout.times.parts:
            if isinstance(part.read, DigitsOrCount):
                words, warning = part.read.reworded(words), part.read.warning
                self._notes.append(warning and f"{self._container.name}: {warning}")
        return self.layout.describe(self._container, words)

    def _new_notes(self) -> tuple[str, ...]:
        if self._dates.is_open and not self._has_rows:
            self._notes.append(self._dates.note)
        notes = tuple(note for note in self._notes if note not in self._said)
        self._notes, self._said, self._has_rows = [], self._said | set(notes), True
        return notes

    def _price(self, price: Ints) -> Ints:
        for placeholder in self.layout.spelling.no_price:
            price = np.where(price == placeholder, UNCHANGED, price)
        if self.layout.spelling.single_precision:
            given = price / PRICE_SCALE
            singles = given.astype(np.float32)
            were_single = (price > 0) & (np.abs(singles - given) <= 1e-9 + 1e-15 * given)
            price = np.where(were_single, integer_prices(shortest_decimals(singles)), price)
        return price

    def _by_type(self, prices: Mapping[str, Ints], types: Ints) -> dict[str, Ints]:
        """Share out the one price among the bid, the ask and the fill; or leave trades out."""
        if "price" not in prices:
            trades = (types == RowType.TRADE) & (prices["bid"] >= 0)
            return {side: np.where(trades, UNCHANGED, prices[side]) for side in prices}
        price = prices["price"]
        shares = {"price": RowType.TRADE}
        if "bid" not in prices:
            shares |= {"bid": RowType.BID, "ask": RowType.ASK}
        # A row that is cut off has lost its type too, and stays bad.
        cut_off = (price == BAD) & (types == RowType.OTHER)
        return {
            word: np.where((types == kind) | cut_off, price, 0) for word, kind in shares.items()
        }

    def _fills(self, price: Ints, cells: Mapping[str, Any]) -> Fills:
        size, side = np.zeros(len(price)), np.zeros(len(price), np.int8)
        if "size" in self.layout.meanings:
            size = np.nan_to_num(np.abs(_read(cells["size"], number)))
        elif "size" in cells:
            whole, billionths = cells["size"]
            size = np.where(whole < 0, 0, whole + billionths / 1e9)
        if "side" in cells:
            side = _read(cells["side"], self.layout.meanings["side"]).astype(np.int8)
            side[side == NOT_A_SIGN] = 0
        return Fills(price, size * (price > 0), side * (price > 0))


def _read(labels: Labels, meaning: Callable[[str], float]) -> Any:
    return np.array(list(map(meaning, labels.names.values())))[labels.codes]
