"""Which columns hold trades: their price, size and side, and the mark of their rows."""

import math
from collections.abc import Sequence

import numpy as np

from feeds.files.layout import labels, names, prices, vendors
from feeds.files.layout.draft import LayoutDraft, TradeMarks, column_words
from feeds.files.layout.labels import Meaning, RowType
from feeds.files.layout.request import Request
from feeds.files.layout.sample import Column, disorder, median
from feeds.files.rows import NoPrices, NotTicks

# A column whose mean step is under this share of its value may well be the price.
_PRICE_STEP = 0.01


def find_fills(found: LayoutDraft, request: Request) -> None:
    if "price" not in found.columns:
        rest = found.of_one_symbol(found.rest)
        quotes = found.of_one_symbol(
            [found.columns["bid"], found.columns["ask"]] if found.sides else []
        )
        found.add("price", find_price(rest, quotes))
        found.add("type", labels.find_type(found.rest, of_sides=False))
    if not (price := found.columns.get("price")):
        return
    if found.meanings["type"] is not labels.row_type:  # A vendor's own types, which are numbers.
        found.add("type", labels.first_named("type", found.rest))
    elif flags := _mt5_flags(found.sample):
        use_flags(found, flags, request)
    if "side" not in found.columns:
        types = [found.columns["type"]] if "type" in found.columns else []
        found.add("side", labels.find_side(found.rest + types))
    found.add("size", _find_size(found.rest, price))


def find_price(columns: Sequence[Column], quotes: Sequence[Column] = ()) -> Column | None:
    """By its name; or else the one that lies near the bid and ask, or moves by far the least."""
    named = labels.first_named("price", columns)
    # A value may as well be the price times the size.
    if named and (names.plain(named.name) != "value" or prices.moves_like_a_price(named)):
        return named
    found = [
        c for c in columns if not names.rules_out_time(c.name) and prices.moves_like_a_price(c)
    ]
    if quotes:
        bid, ask = (side.carried for side in quotes)
        found = [c for c in found if not c.name and prices.near(bid, c.carried)]
        found = [column for column in found if not prices.is_mid(bid, column.carried, ask)]
        return found[0] if len(found) == 1 else None
    # In a short or quiet sample the price may not move, and then a flag of 1 looks much like it.
    moving = [column for column in found if np.ptp(column.prices) and not _never_turns(column)]
    found = sorted(moving or [c for c in found if c.prices.max() != 1], key=_roughness)
    if len(found) > 1 and _roughness(found[1]) <= max(5 * _roughness(found[0]), _PRICE_STEP):
        return None
    return found[0] if found else None


def _never_turns(column: Column) -> bool:
    """As the numbers of orders do, which several fills may share."""
    steps = np.diff(column.prices)
    return bool(column.is_whole and np.count_nonzero(steps) > 8 and not disorder(steps))


def _roughness(column: Column) -> float:
    values = column.prices
    return float(np.mean(np.abs(np.diff(values)) / values[1:])) if len(values) > 1 else math.inf


def _find_size(columns: Sequence[Column], price: Column) -> Column | None:
    """By its name; or else the first numbers behind the price, or the last before it."""
    if named := labels.first_named("size", columns):
        return named
    found = [c for c in columns if not c.name and c.is_numeric and not prices.is_counter(c)]
    found = [column for column in found if median(column.prices) < 1e9]
    found.sort(key=lambda column: (column.index < price.index, abs(column.index - price.index)))
    return found[0] if found else None


def _mt5_flags(columns: Sequence[Column]) -> Column | None:
    flags = labels.first_named("flags", columns)
    has_last = any(names.plain(column.name) == "last" for column in columns)
    return flags if flags and flags.is_numeric and has_last else None


def use_flags(found: LayoutDraft, flags: Column, request: Request) -> None:
    found.add("type", flags)
    found.meanings["type"] = vendors.mt5_type if request.needs_fills else vendors.mt5_trade_alone
    if "side" not in found.columns:
        found.add("side", flags)
        found.meanings["side"] = vendors.mt5_side


def settle_fills(found: LayoutDraft, request: Request, vendors_side: Meaning | None) -> None:
    """Refuse a table without trades, and give the cells of the side column their meaning."""
    source = request.name
    if "price" not in found.columns:
        if request.needs_quotes:
            raise NotTicks(
                f"{source} has quotes but no trades, which this --signal needs. Give a file of "
                "them with --trades, or name their price with --columns."
            )
        what = "holds quotes, and no trades" if found.sides else "has no plain price of a trade"
        raise NoPrices(f"{source} {what}. {prices.how_to_name(found.sample, request.flag)}")
    column = found.columns.get("side")
    if not column or "side" in found.meanings:
        return
    meaning, assumed = labels.side_meaning(column)
    if vendors_side and "type" in found.columns:
        meaning = vendors_side
    elif assumed:
        found.notes.append(f"{source}: in column {column.label}, {assumed}.")
    if meaning:
        found.meanings["side"] = meaning
    else:
        del found.columns["side"]


def find_trade_marks(found: LayoutDraft, source: str) -> TradeMarks | None:
    """Trades that repeat the quote water down every statistic that counts ticks."""
    flags = _mt5_flags(found.sample)
    if not (column := flags or labels.find_type(found.rest, of_sides=False)):
        return None
    meaning = vendors.mt5_trade_alone if flags else labels.row_type
    only_trades = all(meaning(cell) == RowType.TRADE for cell in set(column.cells))
    # MetaTrader's export leaves out what has not changed, and need not be slowed by its flags.
    if only_trades or (flags and not all(found.columns["bid"].cells)):
        return None
    words = column_words(found.indexes | {"type": column.index}, found.times, len(found.sample))
    warning = (
        f"{source}: its trade rows repeat the quote, and count as ticks. "
        f"--columns {words.rstrip(',-')} leaves them out."
    )
    return TradeMarks(column.index, meaning, warning)
