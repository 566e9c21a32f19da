"""The layout of a table, whether it came from text, JSON, a workbook, Parquet or a DataFrame."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.errors import shell_line
from feeds.files.layout import books, fills, labels, names, prices
from feeds.files.layout.draft import Draft
from feeds.files.layout.labels import RowType
from feeds.files.layout.request import Meaning, Request, Vendor
from feeds.files.layout.sample import Column
from feeds.files.layout.spelling import Spelling, find_spelling
from feeds.files.layout.time_reading import TimeReading
from feeds.files.layout.times import find_times
from feeds.files.rows import SYMBOL, VENUE, NotTicks, Origin, bars_refusal
from feeds.files.scan.syntax import COUNT, LABEL, PRICE, SKIP

_PRICES = ("bid", "ask", "price")
_WORDS = (*_PRICES, "type", "size", "side", "sign", SYMBOL)


class Layout(NamedTuple):
    # The column of each word of `--columns` that is in use, apart from the date and time.
    columns: Mapping[str, int]
    times: TimeReading
    spelling: Spelling
    # What the cells of the type, side and sign columns mean.
    meanings: Mapping[str, Meaning]
    sample: Sequence[Column]
    notes: Sequence[str]
    # False if more rows could overturn it.
    is_certain: bool
    # The words of columns that are only watched, each with its warning. That of "type" is given at
    # the first trade row, and any other once its column has had two values.
    watched: Mapping[str, str]

    @property
    def roles(self) -> tuple[int, ...]:
        """How each column is read, up to the last one that is."""
        roles = {index: PRICE if word in _PRICES else LABEL for word, index in self.columns.items()}
        if "size" in self.columns and "size" not in self.meanings:
            roles[self.columns["size"]] = COUNT
        roles |= {column.index: part.role for part in self.times.parts for column in part.columns}
        return tuple(roles.get(index, SKIP) for index in range(max(roles) + 1))

    def describe(self, origin: Origin, time_words: str) -> Origin:
        """The origin, with what was found out about its table."""
        used = {word: index for word, index in self.columns.items() if word not in self.watched}
        times = self.times.columns
        words = {index: word for word, index in used.items()}
        words |= {c.index: "date" if c is times[0] is not times[-1] else "time" for c in times}
        facts = {"columns": ",".join(words.get(column.index, "-") for column in self.sample)}
        if self.spelling.digits:
            facts["prices"] = f"whole numbers of 1e-{self.spelling.digits}"
        elif self.spelling.single_precision:
            facts["prices"] = "32-bit floats, read as their shortest decimals"
        time = " + ".join(column.title for column in times)
        taken = [f"time = {time} ({time_words})" if times else "no time"]
        taken += [f"{word} = {self.sample[used[word]].title}" for word in _WORDS if word in used]
        return replace(
            origin,
            facts={**origin.facts, **facts, "times": time_words},
            read_as=", ".join(taken + ["no symbol column"] * (SYMBOL not in used)),
            has_clock=bool(times),
            has_dates=self.times.has_dates,
        )


def find_layout(
    sample: Sequence[Column], request: Request, vendor: Vendor, delimiter: str = ""
) -> Layout:
    draft = Draft(sample, request, vendor)
    _find_sign(draft)
    has_prices = _find_named_prices(draft)
    rows = _priced_rows(draft)
    times = find_times(draft, rows)
    draft.choose(VENUE, [c for c in labels.named(VENUE, draft.rest) if c.filled][:1])
    rest = [column.only(rows) for column in draft.rest]
    draft.choose(SYMBOL, labels.symbol_candidates(rest, bool(request.options.symbol)))
    if has_prices:
        draft.choose(SYMBOL, labels.series_labels(draft.rest, draft.sides))
    else:
        prices.find_sides_by_value(draft, times.like_bars)
    if request.needs_quotes:
        books.check_for_changes(draft)
    if request.needs_fills:
        fills.find_fills(draft)
    else:
        _watch_trade_rows(draft)
    if SYMBOL not in draft.columns | draft.given:
        for code in labels.named("code", draft.rest)[:1]:
            doubt = "If they are symbols, their prices are merged: pick one with --symbol."
            draft.watch("code", code, f"column {code.label} has several values. {doubt}")

    unused = set() if draft.sides else {"bid", "ask"}
    if not request.needs_fills:
        unused |= {"size", "side", *(["price"] if draft.sides else [])}
    columns = {word: column for word, column in draft.columns.items() if word not in unused}
    priced = [column for word, column in columns.items() if word in _PRICES]
    spelling = find_spelling(draft, priced, delimiter)
    indexes = {word: column.index for word, column in columns.items()}
    certain = draft.is_certain and any(column.filled for column in priced)
    return Layout(
        indexes, times, spelling, draft.meanings, sample, draft.notes, certain, draft.watched
    )


def _find_sign(draft: Draft) -> None:
    if draft.request.options.signal != "column":
        draft.columns.pop("sign", None)
        return
    draft.choose("sign", labels.named("sign", draft.rest))
    if not (column := draft.columns.get("sign")):
        guesses = [draft.flag_for({"sign": c}) for c in labels.side_candidates(draft.rest)]
        raise NotTicks(
            f"{draft.source} has no column called sign, which --signal column needs. "
            "Name another by its header or number, as in --columns sign=4.",
            *guesses[:1],
        )
    draft.meanings["sign"] = labels.signal
    if set(map(labels.word_of, column.words)) == {"0", "1"} and len(column.filled) > 20:
        draft.notes.append(f"{draft.source}: its signs are 0 and 1, but a sell must be -1.")


def _find_named_prices(draft: Draft) -> bool:
    """Find the prices that names or a type column point to. Returns whether there are any."""
    request = draft.request
    prices.find_sides_by_name(draft)
    if draft.sides:
        return True
    if request.needs_quotes and fills.find_price_by_type(draft):
        return True
    if not request.needs_quotes and ("price" in draft.columns or labels.named("price", draft.rest)):
        return True
    if names.names_bars([column.name for column in draft.sample]):
        raise bars_refusal(draft.source, prices.beside_a_bar(draft))
    return False


def _priced_rows(draft: Draft) -> list[int]:
    """The sample's rows with a wanted price, or else all. Events of other kinds may mislead."""
    request = draft.request
    priced = draft.sides if request.needs_quotes else []
    if request.needs_fills or not priced:
        price = draft.columns.get("price")
        priced += [price] if price else fills.named_prices(draft.rest) * request.needs_fills
    rows = np.flatnonzero(np.any([column.numbers > 0 for column in priced], axis=0)).tolist()
    return rows or list(range(len(draft.sample[0].cells)))


def _watch_trade_rows(draft: Draft) -> None:
    """Trades may repeat the quote, and so water down what is counted in ticks."""
    if not draft.sides or draft.given.get("type"):
        return
    draft.choose("type", labels.type_candidates(draft.rest, of_sides=False))
    if not (column := draft.columns.pop("type", None)):
        return
    meaning = draft.meanings.get("type", labels.row_type)
    only_trades = all(meaning(cell) == RowType.TRADE for cell in set(column.cells))
    # An export that leaves out what has not changed repeats nothing, and is spared the check.
    if not (only_trades or (column.is_numeric and not all(draft.sides[0].cells))):
        cure = f"{shell_line(draft.flag_for({'type': column}))} leaves them out."
        draft.watch("type", column, f"its trade rows repeat the quote, and count as ticks. {cure}")
