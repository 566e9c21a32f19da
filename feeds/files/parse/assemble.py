"""From the fields of any kind of table to rows, as its layout directs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.ticks import PRICE_SCALE, Ints
from feeds.files.layout.clocks import DigitsOrCount, read_by_pattern
from feeds.files.layout.columns import Layout
from feeds.files.layout.counts import counted_time
from feeds.files.layout.dates import DateOrder
from feeds.files.layout.labels import NOT_A_SIGN, RowType, number, row_type
from feeds.files.layout.request import Request
from feeds.files.layout.sample import Column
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
from feeds.files.scan.scanner import Fields
from feeds.files.scan.syntax import COUNT, LABEL, NO_TIME, Syntax


class Assembler:
    """`origin` has the facts about the container, to which those about the table are added."""

    def __init__(
        self, layout: Layout, sample: Sequence[Column], request: Request, origin: Origin
    ) -> None:
        self.layout, self._with_fills = layout, request.needs_fills
        self.dates = DateOrder(sample, layout.roles, request)
        times = layout.times
        unsure = (
            DigitsOrCount(p, sample[p.column], origin.name) for p in times.parts if p.may_be_digits
        )
        self._clock = next(unsure, None)
        self.origin = replace(origin, has_clock=bool(times.parts), has_dates=times.has_dates)
        self._describe()
        # Warnings to attach to the next rows.
        self._notes = list(layout.notes)
        self._has_rows = False
        self._trade_rows_warning = layout.trade_rows_warning

    def syntax(self, delimiter: str, fewest_fields: int, most_fields: int) -> Syntax:
        spelling = self.layout.spelling
        marks = (ord(delimiter), ord(spelling.decimal), spelling.grouped)
        return Syntax(*marks, self.dates.order, 9 - spelling.digits, fewest_fields, most_fields)

    def watch_dates(self, text: bytes, number: int) -> None:
        """Show it the text of the rows from line `number` on, while the dates' order is open."""
        place = self.origin.place(number).removeprefix(f"{self.origin.name} ")
        note = self.dates.watch(text, place)
        self._notes += [note] * self._has_rows
        self._describe()

    def _describe(self) -> None:
        times = self.layout.times.words + self.dates.words
        times = self._clock.reworded(times) if self._clock else times
        facts = {**self.origin.facts, **self.layout.facts, "times": times}
        self.origin = replace(self.origin, facts=facts, read_as=self.layout.in_one_line(times))

    def rows(self, fields: Fields) -> Rows:
        cells = {word: fields.columns[index] for word, index in self.layout.columns.items()}
        time, count = self._time(fields), len(fields.time)
        prices: dict[str, Ints] = {
            word: self._price(cells[word]) for word in ("bid", "ask", "price") if word in cells
        }
        if "type" in cells:
            types = _read(cells["type"], self.layout.meanings.get("type", row_type))
            if not self.layout.trade_rows_warning:
                prices |= self._by_type(prices, types)
            elif self._trade_rows_warning and (prices["bid"][types == RowType.TRADE] > 0).any():
                self._notes.append(self._trade_rows_warning)
                self._trade_rows_warning = ""
        bid, ask = (
            prices[side] if side in prices else np.zeros(count, np.int64) for side in ("bid", "ask")
        )
        price = prices["price"] if self._with_fills else None

        # Only a row that holds a quote or a fill needs a time, a symbol and a sign.
        lacking = [time == NO_TIME] if time.min() == NO_TIME else []
        if SYMBOL in cells and "" in cells[SYMBOL].names.values():
            lacking.append(
                np.array([not name for name in cells[SYMBOL].names.values()])[cells[SYMBOL].codes]
            )
        sign = _read(cells["sign"], self.layout.meanings["sign"]) if "sign" in cells else None
        lacking += [] if sign is None else [sign == NOT_A_SIGN]
        faults = [] if price is None else [price]
        for rows in lacking:
            faults.append(BAD * (rows & np.any([bid, ask, *faults[:1]], axis=0)))
            time[time == NO_TIME] = 0
        mark_faults(bid, ask, *faults)

        fills = None if price is None else self._fills(np.where(bid < 0, 0, price), cells)
        labels = {kind: cells[kind] for kind in (SYMBOL, VENUE) if kind in cells}
        if self.dates.is_open and not self._has_rows:
            self._notes.append(self.dates.note)
        notes, self._notes, self._has_rows = tuple(filter(None, self._notes)), [], True
        signs = None if sign is None else sign.astype(np.int8)
        return Rows(
            self.origin, time, bid, ask, fields.line, labels, fills, fields.excerpt, notes, signs
        )

    def _time(self, fields: Fields) -> Ints:
        times, time = self.layout.times, fields.time
        counts = []
        for part in times.parts:
            cells: Any = fields.columns.get(part.column, ())
            if part.role == LABEL:
                found = read_by_pattern(list(cells.names.values()), part.pattern)
                time = add_times(time, found[cells.codes])
            elif part.may_be_digits and (clock := self._clock):
                if clock.is_open:
                    self._notes.append(clock.watch(cells[0]))
                    self._describe()
                counts.append((part, (clock.as_count(cells[0]), cells[1])))
            elif part.role == COUNT:
                counts.append((part, cells))
        if counts and len(counts) == len(times.parts):
            time = counted_time(counts)
        elif counts:
            time = add_times(time, counted_time(counts))
        return add_times(time, np.array([times.base])) if times.base else time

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


def add_times(one: Ints, other: Ints) -> Ints:
    if min(one.min(), other.min()) > NO_TIME:
        return one + other
    return np.where((one == NO_TIME) | (other == NO_TIME), NO_TIME, one + other)
