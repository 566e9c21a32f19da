"""The layout of a table, whether it came from text, JSON, a workbook, Parquet or a DataFrame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.errors import InputError
from feeds.files.layout import fills, labels, names, prices, vendors
from feeds.files.layout.draft import LayoutDraft, TradeMarks, column_words
from feeds.files.layout.labels import Meaning, RowType
from feeds.files.layout.prices import Sides
from feeds.files.layout.request import Request
from feeds.files.layout.sample import Column
from feeds.files.layout.spelling import Spelling, find_spelling
from feeds.files.layout.times import Times, find_times
from feeds.files.rows import SYMBOL, VENUE, NoPrices, bars_refusal
from feeds.files.scan.syntax import COUNT, LABEL, PRICE, SKIP

_ROLES = dict.fromkeys(("bid", "ask", "price"), PRICE) | {"size": COUNT}
_ROLES |= dict.fromkeys((SYMBOL, VENUE, "type", "side"), LABEL)


@dataclass(frozen=True)
class Layout:
    # The column of each word of `--columns` that is in use, apart from the date and time.
    columns: Mapping[str, int]
    times: Times
    spelling: Spelling
    # What the cells of the type and side columns mean.
    meanings: Mapping[str, Meaning]
    # A price that stands for none, in units of 1e-9.
    no_price: int
    width: int
    notes: tuple[str, ...]
    # False while every spread seen is zero, so that bid and ask could be the other way round.
    certain: bool
    trade_marks: TradeMarks | None

    @property
    def roles(self) -> tuple[int, ...]:
        """How each column is read, up to the last one that is."""
        roles = {index: _ROLES[word] for word, index in self.columns.items()}
        roles |= {part.column: part.role for part in self.times.parts}
        roles |= {self.trade_marks.column: LABEL} if self.trade_marks else {}
        return tuple(roles.get(index, SKIP) for index in range(max(roles) + 1))

    @property
    def facts(self) -> dict[str, str]:
        facts = {"columns": column_words(self.columns, self.times, self.width)}
        if self.spelling.digits:
            facts["prices"] = f"whole numbers of 1e-{self.spelling.digits}"
        elif self.spelling.single_precision:
            facts["prices"] = "32-bit floats, read as their shortest decimals"
        return facts | {"times": self.times.words}


def find_layout(sample: Sequence[Column], request: Request, delimiter: str = "") -> Layout:
    vendor = vendors.find_vendor(sample, request.name)
    found = LayoutDraft(vendor.named(sample), {"type": vendor.row_type})
    trade_marks = None
    if request.explicit_columns:
        _take_as_told(found, request)
    else:
        _find_quotes(found, request)
        if request.needs_fills:
            fills.find_fills(found, request)
        elif found.sides:
            trade_marks = fills.find_trade_marks(found, request.name)
    if request.needs_fills:
        fills.settle_fills(found, request, vendor.side)
    else:  # What is not wanted is not read.
        unwanted = ("size", "side", "price") if found.sides else ("size", "side")
        found.columns = {word: c for word, c in found.columns.items() if word not in unwanted}
    priced = [column for word, column in found.columns.items() if _ROLES[word] == PRICE]
    spelling = find_spelling(priced, request, vendor, delimiter)
    return Layout(
        found.indexes,
        found.times,
        spelling,
        found.meanings,
        vendor.no_price * 10**9 // 10**spelling.digits if spelling.digits else 0,
        len(sample),
        tuple(filter(None, (found.times.note, *found.notes, *spelling.notes))),
        any(column.filled for column in priced) and (not found.sides or found.sides.certain),
        trade_marks,
    )


def _find_quotes(found: LayoutDraft, request: Request) -> None:
    """Find the times and labels, and the bid and the ask, which a file of trades may lack."""
    source, header = request.name, [column.name for column in found.sample]
    sides = prices.by_name(found.sample, request)
    found.add_sides(sides and prices.checked(sides, request))
    if not sides and request.needs_quotes:
        _find_sides_by_type(found, source)
    settled = found.columns or (not request.needs_quotes and names.columns_named("price", header))
    if not settled and names.names_bars(header):
        raise bars_refusal(source, prices.beside_a_bar(found.sample))
    found.times = find_times(_with_prices(found, request), source)
    found.add(VENUE, labels.first_named(VENUE, [column for column in found.rest if column.filled]))
    found.add(SYMBOL, labels.find_symbol(found.rest))
    if not settled:
        _find_sides_by_value(found, request)


def _find_sides_by_type(found: LayoutDraft, source: str) -> None:
    """Each row may have one price, and say whether that is a bid, an ask or a trade."""
    column = labels.find_type(found.sample, of_sides=True)
    price = column and fills.find_price([other for other in found.sample if other is not column])
    if not column or not price:
        return
    found.add("type", column)
    found.add("price", price)
    has_trades = RowType.TRADE in map(labels.row_type, column.words)
    if not has_trades and not names.is_named("type", column.name):
        found.notes.append(
            f"{source}: column {column.label} is taken to say whether a row is the best bid or "
            "the best ask. If the rows are trades or deeper levels, the results mean nothing."
        )


def _find_sides_by_value(found: LayoutDraft, request: Request) -> None:
    symbol, like_bars = found.columns.get(SYMBOL), found.times.like_bars
    sides = prices.by_value(found.of_one_symbol(found.rest), request, like_bars)
    if not sides and symbol and not names.is_named(SYMBOL, symbol.name):
        # What looked like symbols may be venues, which each quote one side of one market.
        sides = prices.by_value(found.rest, request, like_bars)
        if sides:
            del found.columns[SYMBOL]
    if not sides and request.needs_quotes:
        raise prices.no_quotes(found.rest, found.sample, request.name)
    found.add_sides(sides)


def _with_prices(found: LayoutDraft, request: Request) -> list[Column]:
    """The rest, in the rows that have a price: events of other kinds may have other times."""
    priced = [*found.columns.values()] if request.needs_quotes else []
    if request.needs_fills:
        priced += filter(None, [labels.first_named("price", found.rest)])
    rows = np.flatnonzero(np.any([column.numbers > 0 for column in priced], axis=0)).tolist()
    if len(rows) in (0, len(found.sample[0].cells)) or not priced:
        return found.rest
    return [column.only(rows) for column in found.rest]


def _take_as_told(found: LayoutDraft, request: Request) -> None:
    words, source = request.explicit_columns, request.name
    if len(words) > len(found.sample):
        raise NoPrices(
            f"{request.flag} names {len(words)} columns, but {source} has {len(found.sample)}. "
            "See them with datui inspect, or give --delimiter."
        )
    explicit = dict(zip(words, found.sample, strict=False))
    clock = [column for word, column in explicit.items() if word in ("date", "time")]
    found.times = find_times(clock, source, explicit=True)
    if unused := [column for column in clock if column in found.rest]:
        example = unused[0].filled[0][:40] if unused[0].filled else ""
        raise InputError(
            f"{source}: column {unused[0].label} has '{example}', which cannot be used as a date "
            f"or time. Skip it with - in {request.flag}."
        )
    found.columns = {word: column for word, column in explicit.items() if word in _ROLES}
    if "type" in explicit and names.is_named("flags", explicit["type"].name):
        fills.use_flags(found, explicit["type"], request)
    if "bid" in explicit and "ask" in explicit:
        found.add_sides(prices.checked(Sides(explicit["bid"], explicit["ask"]), request))
    else:
        found.columns = {w: c for w, c in found.columns.items() if w not in ("bid", "ask")}
