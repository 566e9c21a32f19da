"""Which two columns are the bid and the ask: by their names if possible, else by their values."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.ticks import MAX_PRICE, PRICE_SCALE, Floats
from feeds.files.layout import names
from feeds.files.layout.request import Request
from feeds.files.layout.sample import Column, disorder, median
from feeds.files.rows import NoPrices, NotTicks, bars_refusal

# Prices of one instrument are this near each other, and move less than this in most ticks.
_NEAR = 0.1
_ONE_WAY = 0.75
_EXAMPLES = {"--columns": "date,time,bid,ask", "--trade-columns": "time,price,size,side"}
_MOST_LISTED = 60
_HIGHEST = MAX_PRICE / PRICE_SCALE


@dataclass(frozen=True)
class Sides:
    bid: Column
    ask: Column
    # False while every spread seen is zero, so that the two could be the other way round.
    certain: bool = True
    note: str = ""


def by_name(columns: Sequence[Column], request: Request) -> Sides | None:
    header = [column.name for column in columns]
    bids, asks = ([columns[i] for i in names.side_columns(header, side)] for side in ("bid", "ask"))
    if not bids or not asks:
        return None
    bid, ask = _best_level(bids, 1), _best_level(asks, -1)
    if bid and ask:
        if binary := next(
            (c for c in (bid, ask) if c.filled and c.filled[0].startswith("b'")), None
        ):
            raise NotTicks(
                f"{request.name}: column {binary.label} holds binary prices, raw bytes as "
                "nautilus_trader stores them. Convert them to numbers first."
            )
        return Sides(bid, ask)
    if request.needs_quotes:
        raise _ambiguous(request, bids + asks)
    return None


def _best_level(levels: Sequence[Column], better: int) -> Column | None:
    """The first, if it is alone or the others are the deeper levels of an order book."""
    first, *deeper = sorted(levels, key=lambda c: re.sub(r"\D", "", names.plain(c.name)).zfill(9))
    for level in deeper:
        both = (first.numbers > 0) & (level.numbers > 0)
        gaps = better * (first.numbers - level.numbers)[both]
        stems = {re.sub(r"\d+", "", names.plain(column.name)) for column in (first, level)}
        if len(stems) > 1 or np.sum(gaps > 0) < 0.98 * len(gaps) or not first.filled:
            return None
    return first


def checked(sides: Sides, request: Request) -> Sides:
    """Hold what a header or the user says against the values."""
    source, (bids, asks) = request.name, _known(sides.bid.carried, sides.ask.carried)
    distance = median(np.abs(asks - bids) / np.maximum(bids, asks))
    if distance > 2 * _NEAR:
        finding = (
            f"{source}: the bid and the ask are far apart, as in {bids[0]:g} and {asks[0]:g}, so "
            f"column {sides.bid.label} or {sides.ask.label} may hold sizes or another instrument."
        )
        # A cheap option's spread can be as wide, but its prices do not leap about.
        if (
            not request.explicit_columns
            and _is_smooth(sides.bid) != _is_smooth(sides.ask)
            and distance > 0.5
        ):
            raise NotTicks(f"{finding} {how_to_name([], request.flag)}")
        return replace(sides, note=f"{finding} If so, name the right ones with {request.flag}.")
    if request.options.crossed == "keep" or np.sum(asks < bids) <= _ONE_WAY * len(bids):
        return sides
    swapped = f"{source}: most asks are below their bids, so the columns"
    if request.explicit_columns:
        raise NotTicks(
            f"{swapped} are swapped. Swap bid and ask in {request.flag}, or pass --crossed keep."
        )
    if len(sides.bid.cells) < 5:  # Too few rows to overrule a header.
        return replace(sides, certain=False)
    pair = f"{sides.bid.name} and {sides.ask.name}"
    note = f"{swapped} {pair} are swapped, and are read the other way round."
    return Sides(sides.ask, sides.bid, note=note)


def by_value(columns: Sequence[Column], request: Request, on_bar_times: bool) -> Sides | None:
    """Prices are the columns that stay near each other, and near their own last value."""
    source, by_index = request.name, {column.index: column for column in columns}
    prices = {c.index: c.carried for c in columns if _could_be_quote(c)}
    groups = _groups(prices)
    if not groups:
        return None
    for group in groups:
        if _are_bars([prices[index] for index in group], on_bar_times):
            raise bars_refusal(source, _if_beside(columns) if len(group) > 5 else "")
    # Sizes can look like prices, but are then constant, or the same on both sides, or round.
    ranks = [_rank([prices[index] for index in group]) for group in groups]
    best = [group for group, rank in zip(groups, ranks, strict=True) if rank == max(ranks)]
    pairs = [pair for group in best for pair in _ordered_pairs(group, prices)]
    if len(pairs) != 1:
        if not request.needs_quotes:
            return None
        raise _ambiguous(request, [by_index[index] for group in best for index in group])
    bid, ask = (by_index[index] for index in pairs[0])
    if _split_at_decimal_comma(bid, ask, by_index):
        raise NotTicks(
            f"{source} seems to use commas both between fields and as the decimal mark. "
            f"Export it with another separator. If not: {how_to_name([], request.flag)}"
        )
    note = ""
    if bid.index > ask.index and not (bid.name and ask.name):
        note = f"{source}: the higher price comes first, so the columns are read as ask, then bid."
    if on_bar_times:
        note = (
            f"{source}: rows are whole minutes apart. If they are bars, the results mean nothing."
        )
    return Sides(bid, ask, _differ(prices[bid.index], prices[ask.index]), note)


def how_to_name(columns: Sequence[Column], flag: str = "--columns") -> str:
    advice = f"Name the columns in order, as in {flag} {_EXAMPLES[flag]} (- skips one)."
    if not any(column.name for column in columns):
        return advice
    more = " and more" * (len(columns) > _MOST_LISTED)
    return f"{advice} They are {', '.join(c.label for c in columns[:_MOST_LISTED])}{more}."


def no_quotes(rest: Sequence[Column], columns: Sequence[Column], source: str) -> NoPrices:
    needs = "and datui needs ticks with a bid and an ask."
    what = f"no prices, {needs}"
    if any(column.is_numeric for column in rest):
        what = f"trades or one price a row, {needs} Give trades with --trades, beside their quotes."
    return NoPrices(f"{source} seems to hold {what} If it has quotes: {how_to_name(columns)}")


def beside_a_bar(columns: Sequence[Column]) -> str:
    """What to tell someone whose bars have further prices, which may be a tick's."""
    others = [c for c in columns if not names.is_of_a_bar(c.name) and _could_be_quote(c)]
    return _if_beside(columns) if _groups({c.index: c.carried for c in others}) else ""


def _if_beside(columns: Sequence[Column]) -> str:
    return f"If it has those too: {how_to_name(columns)}"


def _ambiguous(request: Request, columns: Sequence[Column]) -> NotTicks:
    labels = ", ".join(column.label for column in sorted(columns, key=lambda c: c.index))
    return NotTicks(
        f"{request.name}: cannot tell the bid and the ask among columns {labels}. {how_to_name([])}"
    )


def _could_be_quote(column: Column) -> bool:
    return not names.rules_out_quote(column.name) and moves_like_a_price(column)


def moves_like_a_price(column: Column) -> bool:
    if not column.is_numeric or not len(column.prices) or is_counter(column):
        return False
    # Huge numbers that seldom turn are times or ids. Others may be prices for --digits to scale.
    if median(column.prices) > _HIGHEST and disorder(np.diff(column.prices)) <= 1 / 10:
        return False
    return bool(np.sum(column.numbers < 0) <= len(column.prices)) and _is_smooth(column)


def is_counter(column: Column) -> bool:
    steps = np.diff(column.prices)
    counts = len(steps) > 7 and steps.all() and not disorder(steps)
    return bool(counts and all(map(str.isdigit, column.filled)))


def _is_smooth(column: Column) -> bool:
    steps = np.abs(np.diff(column.prices)) / column.prices[1:]
    return bool(len(steps) < 3 or np.mean(steps > _NEAR) < 0.35)


def near(one: Floats, other: Floats) -> bool:
    one, other = _known(one, other)
    return bool(np.sum(np.abs(one - other) < _NEAR * one) > 0.6 * len(one))


def is_mid(one: Floats, between: Floats, other: Floats) -> bool:
    one, between, other = _known(one, between, other)
    off_centre = np.abs(2 * between - one - other)
    return _differ(one, other) and bool(np.all(off_centre <= 0.5 * np.abs(other - one) + 1e-12))


def _known(*prices: Floats) -> Floats:
    stacked = np.array(prices)
    return stacked[:, ~np.isnan(stacked).any(axis=0)]


def _varies(prices: Floats) -> bool:
    return bool(np.nanmax(prices) > np.nanmin(prices))


def _is_fixed(values: Floats) -> bool:
    return len(values) >= 20 and not _varies(values) and bool(values[0] * 10 % 1 == 0)


def _differ(one: Floats, other: Floats) -> bool:
    return bool(np.diff(_known(one, other), axis=0).any())


def _groups(prices: dict[int, Floats]) -> list[list[int]]:
    groups: list[list[int]] = []
    for index, values in prices.items():
        for group in groups:
            first = prices[group[0]]
            one, other = _known(first, values)
            # Beside a price that moves, a round number that never does is a size or a flag.
            alike = _varies(first) == _varies(values) or not any(map(_is_fixed, (one, other)))
            if alike and near(first, values):
                group.append(index)
                break
        else:
            groups.append([index])
    return [group for group in groups if len(group) > 1]


def _rank(prices: list[Floats]) -> tuple[bool, bool, bool]:
    known = _known(*prices)
    one_way = np.mean(known[0] < known[1]) > _ONE_WAY or np.mean(known[0] > known[1]) > _ONE_WAY
    whole = np.round(known, 2) == known
    return (
        any(map(_varies, prices)) or any(_differ(prices[0], other) for other in prices[1:]),
        bool(one_way) or len(prices) > 2 or not whole.all(),
        any(map(_varies, prices)),
    )


def _are_bars(prices: list[Floats], on_bar_times: bool) -> bool:
    """A high and a low that hold the others between them, and meet them now and then."""
    if len(prices) < 3:
        return False
    if on_bar_times:
        return True
    return any(
        np.mean((high >= np.maximum(one, other)) & (low <= np.minimum(one, other))) > 0.9
        for first in range(len(prices) - 3)
        for one, high, low, other in [_known(*prices[first : first + 4])]
    )


def _ordered_pairs(group: list[int], prices: dict[int, Floats]) -> list[tuple[int, int]]:
    """Each (bid, ask) that the values allow."""
    if len(group) == 3:
        for middle in group:
            low, high = (index for index in group if index != middle)
            if is_mid(prices[low], prices[middle], prices[high]):
                group = [low, high]
                break
    pairs = []
    for low, high in itertools.permutations(group, 2):
        spread = np.diff(_known(prices[low], prices[high]), axis=0)
        # A last price meets each side in turn, so among more columns ties count against a pair.
        counted = spread.size if len(group) > 2 else np.count_nonzero(spread)
        share = _ONE_WAY if len(group) == 2 else 0.95
        if np.sum(spread > 0) >= share * counted and (counted or low < high):
            pairs.append((low, high))
    return pairs


def _split_at_decimal_comma(bid: Column, ask: Column, columns: dict[int, Column]) -> bool:
    """Whether the fields are the four parts of 144,721,144,727."""
    first, last = sorted((bid.index, ask.index))
    for start in (first - 1, first) if last - first == 2 else ():
        parts = [columns.get(start + place) for place in range(4)]
        cells = [part.filled for part in parts if part and all(map(str.isdigit, part.filled))]
        if len(cells) == 4 and np.mean([a == b for a, b in zip(*cells[::2], strict=False)]) > 0.6:
            return True
    return False
