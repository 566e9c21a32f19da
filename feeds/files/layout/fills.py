"""Which columns hold trades: their price, size and side, and the mark of their rows."""

import math
from collections.abc import Sequence

import numpy as np

from feeds.files.layout import labels, names, prices
from feeds.files.layout.draft import Draft, best
from feeds.files.layout.labels import RowType
from feeds.files.layout.sample import Column, disorder, median
from feeds.files.rows import NoPrices, NotTicks

# A column whose mean step is under this share of its value may well be the price.
_PRICE_STEP = 0.01


def find_price_by_type(draft: Draft) -> bool:
    """Whether each row has one price, and says if that is a bid, an ask or a trade."""
    given = draft.given.get("type")
    types = labels.type_candidates([given] if given else draft.rest, of_sides=True)
    if given and draft.given.get("price"):  # The sample need not show both sides.
        types = [given]
    found = types and _price_candidates([c for c in draft.rest if c is not types[0]])
    if not types or not (found or "price" in draft.columns):
        return False
    draft.choose("type", types)
    draft.choose("price", found)
    has_trades = RowType.TRADE in map(labels.row_type, types[0].words)
    if not (given or has_trades or names.is_named("type", types[0].name)):
        draft.notes.append(
            f"{draft.source}: column {types[0].label} is taken to say whether a row is the best "
            "bid or ask. If the rows are trades or deeper levels, the results mean nothing."
        )
    return {"type", "price"} <= set(draft.columns)


def find_fills(draft: Draft) -> None:
    rest, quotes = draft.of_one_symbol(draft.rest), draft.of_one_symbol(draft.sides)
    draft.choose("price", _price_candidates(rest, quotes))
    if not (price := draft.columns.get("price")):
        if draft.request.needs_quotes:
            raise NotTicks(
                f"{draft.source} has quotes but no trades, which this --signal needs. Give a file "
                "of them with --trades, or name their price with --columns."
            )
        what = "holds quotes, and no trades" if draft.sides else "has no plain price of a trade"
        raise NoPrices(f"{draft.source} {what}. {draft.how_to_name()}")
    draft.choose("type", labels.type_candidates(draft.rest, of_sides=False))
    types = [draft.columns["type"]] if "type" in draft.columns else []
    draft.choose("side", labels.side_candidates(draft.rest + types))
    draft.choose("size", _size_candidates(draft.rest, price))
    if (side := draft.columns.get("side")) and "side" not in draft.meanings:
        meaning, assumed = labels.side_meaning(side)
        draft.notes += [f"{draft.source}: in column {side.label}, {assumed}."] * bool(assumed)
        if meaning:
            draft.meanings["side"] = meaning
        else:
            del draft.columns["side"]
    if (size := draft.columns.get("size")) and (size.numbers < 0).any():
        draft.meanings["size"] = labels.signal  # The amount of a sell is negative.
        if "side" not in draft.columns:
            draft.columns["side"], draft.meanings["side"] = size, labels.signal


def named_prices(columns: Sequence[Column]) -> list[Column]:
    named = labels.named("price", columns)
    # A value may as well be the price times the size.
    named = [c for c in named if names.plain(c.name) != "value" or prices.moves_like_a_price(c)]
    return best(named, lambda c: "trade" in c.key.lower(), lambda c: names.plain(c.name) == "price")


def _price_candidates(columns: Sequence[Column], quotes: Sequence[Column] = ()) -> list[Column]:
    """By name; or else what lies near the bid and the ask, or moves by far the least."""
    if named := named_prices(columns):
        return named
    found = [
        c for c in columns if not names.rules_out_time(c.name) and prices.moves_like_a_price(c)
    ]
    if quotes:
        bid, ask = (side.carried for side in quotes)
        found = [c for c in found if not c.name and prices.near(bid, c.carried)]
        return [column for column in found if not prices.is_mid(bid, column.carried, ask)]
    # In a short or quiet sample the price may not move, and then a flag of 1 looks much like it.
    moving = [column for column in found if np.ptp(column.prices) and not _never_turns(column)]
    found = sorted(moving or [c for c in found if c.prices.max() != 1], key=_roughness)
    return [c for c in found if _roughness(c) <= max(5 * _roughness(found[0]), _PRICE_STEP)]


def _never_turns(column: Column) -> bool:
    """Whether whole numbers only rise or only fall, as the ids of orders do."""
    steps = np.diff(column.prices)
    return bool(column.is_whole and np.count_nonzero(steps) > 8 and not disorder(steps))


def _roughness(column: Column) -> float:
    values = column.prices
    return float(np.mean(np.abs(np.diff(values)) / values[1:])) if len(values) > 1 else math.inf


def _size_candidates(columns: Sequence[Column], price: Column) -> list[Column]:
    """By name; or else the first numbers behind the price, or the last before it."""
    if named := labels.named("size", [c for c in columns if c.is_numeric or not c.filled]):
        return named
    found = [c for c in columns if not c.name and c.is_numeric and not prices.is_counter(c)]
    found = [column for column in found if median(column.prices) < 1e9]
    return best(found, lambda c: c.index > price.index, lambda c: -abs(c.index - price.index))
