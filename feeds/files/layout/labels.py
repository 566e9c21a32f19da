"""Columns of words: a row's symbol, its venue, its type and the side of its trade."""

import re
from collections.abc import Callable, Sequence
from enum import IntEnum

from feeds.files.layout import names
from feeds.files.layout.sample import Column

_TICKER = re.compile(r"[#.^$]?\w[\w./:#+!& -]{1,31}")
_NOT_TICKERS = re.compile("buy|sell|bid|ask|trade|true|false|null|nan|none|n/a|yes|no")
# What a cell says: a `RowType`, or the sign of a trade.
Meaning = Callable[[str], int]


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
_TRUTHS = {
    "true": 1,
    "t": 1,
    "yes": 1,
    "y": 1,
    "1": 1,
    "false": -1,
    "f": -1,
    "no": -1,
    "n": -1,
    "0": -1,
}


def word_of(cell: str) -> str:
    """The same whether a whole number was kept as text, an integer or a float."""
    return cell.lower().removesuffix(".0")


def row_type(cell: str) -> int:
    word = names.plain(cell)
    return next((kind for kind, form in _TYPES.items() if re.fullmatch(form, word)), RowType.OTHER)


def first_named(kind: str, columns: Sequence[Column]) -> Column | None:
    found = [columns[i] for i in names.columns_named(kind, [column.name for column in columns])]
    return next((column for column in found if column.filled), found[0] if found else None)


def find_symbol(columns: Sequence[Column]) -> Column | None:
    named = [
        column for column in columns if names.is_named("symbol", column.name) and column.filled
    ]
    if named:  # A name serves a person better than a number does.
        return min(named, key=lambda column: column.is_numeric)
    found = []
    for column in columns:
        if not column.filled or column.is_numeric or names.rules_out_symbol(column.name):
            continue
        tickers = [cell for cell in column.filled if _is_ticker(cell)]
        repeats = len(set(tickers)) <= max(len(tickers) / 2, 1)
        # Beside a header that names the rest, only capitals make an unknown column a symbol.
        capitals = all(cell[:3].isupper() for cell in tickers)
        if repeats and len(tickers) > 0.9 * len(column.cells) and (capitals or not column.name):
            found.append((not capitals, len(set(tickers)) == 1, column.index, column))
    return min(found)[-1] if found else None


def _is_ticker(cell: str) -> bool:
    has_letters = re.search("[A-Za-z]{2}", cell) is not None
    return (
        has_letters and bool(_TICKER.fullmatch(cell)) and not _NOT_TICKERS.fullmatch(cell.lower())
    )


def find_type(columns: Sequence[Column], of_sides: bool) -> Column | None:
    """The column that tells trades from other rows; or, `of_sides`, bids from asks."""
    for column in sorted(columns, key=lambda column: not names.is_named("type", column.name)):
        named = names.is_named("type", column.name)
        if column.is_numeric or len(column.words) > 20:
            continue
        # Single letters may as well be exchanges or sides, unless the name says otherwise.
        types = {
            row_type(word) for word in column.words - {"buy", "sell"} if named or len(word) > 1
        }
        if {RowType.BID, RowType.ASK} <= types and (
            of_sides or not names.is_named("side", column.name)
        ):
            return column
        # A sample of a book's events may have no trade yet.
        events = named and ("quote" in column.words or names.plain(column.name) == "action")
        if not of_sides and (RowType.TRADE in types or events):
            return column
    return None


def find_side(columns: Sequence[Column]) -> Column | None:
    if named := first_named("side", columns):
        return named
    for column in columns:
        words = set(map(word_of, column.words))
        signs = not column.name and words in ({"1", "-1"}, {"1", "0", "-1"})
        if signs or words == {"b", "s"} or (words & {"buy", "sell"} and len(words) < 6):
            return column
    return next(
        (c for c in columns if not c.name and c.words and c.words <= {"true", "false"}), None
    )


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


def against_sign(cell: str) -> int:
    return -sign(cell)


def _truth(cell: str) -> int:
    return _TRUTHS.get(word_of(cell), 0)


def _against_truth(cell: str) -> int:
    return -_truth(cell)
