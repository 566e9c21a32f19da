"""Columns of words: a row's symbol, its venue, its type and the side of its trade."""

import math
import re
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from feeds.files.layout import names
from feeds.files.layout.draft import best
from feeds.files.layout.request import Meaning
from feeds.files.layout.sample import Column, median

_TICKER = re.compile(r"[#.^$]?\w[\w./:#+!& -]{1,31}")
_NOT_TICKERS = re.compile("buy|sell|bid|ask|trade|true|false|null|nan|none|n/a|yes|no")
# In place of a sign, for a cell that is none.
NOT_A_SIGN = 2


class RowType(IntEnum):
    """What a row's one price is."""

    OTHER = 0
    BID = 1
    ASK = 2
    TRADE = 3


_TYPES = {
    RowType.BID: "(best)?bid(best|price)?|b",
    RowType.ASK: "(best)?(ask|offer)(best|price)?|ofr|a",
    RowType.TRADE: "(agg|last)?trades?|last(price)?|trd|t|match|execution|buy|sell",
}
# Databento names the aggressor's side of the book, B or A; FIX numbers the sides 1 and 2.
_BUYS = {"buy", "b", "buyer", "bought", "1", "+1", "+", "买", "买入", "买盘"}
_SELLS = {"sell", "s", "seller", "sold", "a", "-1", "-", "2", "卖", "卖出", "卖盘"}
_TRUE, _FALSE = {"true", "t", "yes", "y", "1"}, {"false", "f", "no", "n", "0"}


def word_of(cell: str) -> str:
    """The same whether a whole number was kept as text, an integer or a float."""
    return cell.lower().removesuffix(".0")


def row_type(cell: str) -> int:
    word = names.plain(cell)
    return next((kind for kind, form in _TYPES.items() if re.fullmatch(form, word)), RowType.OTHER)


def named(kind: str, columns: Sequence[Column]) -> list[Column]:
    """The columns that are most plainly named as this kind, and not empty if that can be had."""
    found = [column for column in columns if names.is_named(kind, column.name)]
    return best(found, lambda c: bool(c.filled), lambda c: names.plainness(kind, c.name))


def symbol_candidates(columns: Sequence[Column], is_wanted: bool) -> list[Column]:
    """A short code may as well be a condition, unless the user asks for a symbol."""
    columns = [column for column in columns if column.filled]
    codes = [c for c in named("code", columns) if is_wanted or min(map(len, c.words)) > 2]
    if found := named("symbol", columns) or codes:
        # Any of those that tell the most apart will do, but a name serves a person better.
        return best(found, lambda c: not c.is_numeric, lambda c: len(c.words))[:1]
    found = [c for c in columns if not names.rules_out_symbol(c.name) and _are_tickers(c)]
    return best(found, _is_in_capitals, lambda column: len(column.words))[:1]


def _are_tickers(column: Column) -> bool:
    tickers = [] if column.is_numeric else list(filter(_is_ticker, column.filled))
    repeats = len(set(tickers)) <= max(len(tickers) / 2, 1)
    # Beside a header that names the rest, only capitals make an unknown column a symbol.
    is_plain = not column.name or _is_in_capitals(column)
    return repeats and len(tickers) > 0.9 * len(column.cells) and is_plain


def _is_in_capitals(column: Column) -> bool:
    return all(cell[:3].isupper() for cell in set(column.filled) if _is_ticker(cell))


def series_labels(columns: Sequence[Column], sides: Sequence[Column]) -> list[Column]:
    """Symbols under any name: each value of such a column has a series of prices of its own.

    So where a value comes back, the price is far nearer to that value's last row than to the row
    before. With a condition or a size, it is the other way round.
    """
    for column in columns if sides else ():
        is_code = column.is_whole or not column.is_numeric
        if not is_code or names.rules_out_quote(column.name) or len(column.words) < 2:
            continue
        priced = (sides[0].numbers > 0) & (sides[1].numbers > 0)
        cells, bid, ask = (np.array(a)[priced] for a in (column.cells, *(s.numbers for s in sides)))
        order = np.argsort(cells, kind="stable")
        comes_back = (cells[order[1:]] == cells[order[:-1]]) & (np.diff(order) > 1)
        rows, own_last = order[1:][comes_back], order[:-1][comes_back]
        if len(rows) >= 5:
            own = max(np.abs(bid[rows] - bid[own_last]).mean(), median(np.abs(ask - bid)))
            factor = 2 if names.is_named("code", column.name) else 10
            if median(np.abs(bid[rows] - bid[rows - 1])) > factor * own > 0:
                return [column]
    return []


def _is_ticker(cell: str) -> bool:
    has_letters = re.search("[A-Za-z]{2}", cell) is not None
    return (
        has_letters and bool(_TICKER.fullmatch(cell)) and not _NOT_TICKERS.fullmatch(cell.lower())
    )


def type_candidates(columns: Sequence[Column], of_sides: bool) -> list[Column]:
    """The columns that tell trades from other rows; or, `of_sides`, bids from asks."""
    found = [c for c in columns if len(c.words) <= 20 and _tells_types(c, of_sides)]
    return best(found, lambda c: names.is_named("type", c.name), lambda c: len(c.words))[:1]


def _tells_types(column: Column, of_sides: bool) -> bool:
    is_named = names.is_named("type", column.name)
    # Single letters may as well be exchanges or sides, unless the name says otherwise.
    types = {row_type(w) for w in column.words - {"buy", "sell"} if is_named or len(w) > 1}
    if {RowType.BID, RowType.ASK} <= types and (
        of_sides or not names.is_named("side", column.name)
    ):
        return True
    # A sample of a book's events may have no trade yet.
    events = "quote" in column.words or names.plain(column.name) == "action"
    return not of_sides and (
        RowType.TRADE in types or (is_named and events and not column.is_numeric)
    )


def side_candidates(columns: Sequence[Column]) -> list[Column]:
    truths = [c for c in columns if not c.name and c.words and c.words <= {"true", "false"}]
    return named("side", columns) or list(filter(_holds_sides, columns)) or truths[:1]


def _holds_sides(column: Column) -> bool:
    words = set(map(word_of, column.words))
    signs = not column.name and words in ({"1", "-1"}, {"1", "0", "-1"})
    return signs or words == {"b", "s"} or (bool(words & {"buy", "sell"}) and len(words) < 6)


def side_meaning(column: Column) -> tuple[Meaning | None, str]:
    """What the cells of a side column mean, if that is known; and what was assumed."""
    name, words = names.plain(column.name), set(map(word_of, column.words))
    asks_of_maker = "maker" in name or name == "m"
    asks_of_seller = "sell" in name and name != "buysell"
    if re.search("^is|maker$|^buy$|^m$|^(buy|sell).*(initiated|aggressor|taker)$", name):
        return _against_truth if asks_of_maker != asks_of_seller else _truth, ""
    if words and words <= {"true", "false"}:
        return _against_truth, "true is taken as a sell, as in Binance's is_buyer_maker"
    if words == {"0", "1"} or (words and not any(map(sign, words - {"n"})) and words != {"n"}):
        return None, f"'{min(words)[:20]}' does not say buy or sell, so the sides are not used"
    return against_sign if asks_of_maker else sign, ""


def sign(cell: str) -> int:
    return (word_of(cell) in _BUYS) - (word_of(cell) in _SELLS)


def number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".") or 0)
    except ValueError:
        return math.nan


def signal(cell: str) -> int:
    """The sign of a number, or of a word such as buy."""
    value = number(cell)
    return (sign(cell) or NOT_A_SIGN) if math.isnan(value) else (value > 0) - (value < 0)


def against_sign(cell: str) -> int:
    return -sign(cell)


def _truth(cell: str) -> int:
    return (word_of(cell) in _TRUE) - (word_of(cell) in _FALSE)


def _against_truth(cell: str) -> int:
    return -_truth(cell)
