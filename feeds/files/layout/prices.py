"""Which two columns are the bid and the ask: by their names if possible, else by their values."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from engine.errors import InputError
from engine.ticks import MAX_PRICE, PRICE_SCALE, Floats
from feeds.files.layout import names
from feeds.files.layout.draft import Draft, best
from feeds.files.layout.sample import Column, disorder, median
from feeds.files.rows import SYMBOL, NoPrices, NotTicks, bars_refusal

# Prices of one instrument are this near each other, and move less than this in most ticks.
_NEAR = 0.1
_ONE_WAY = 0.75
_HIGHEST = MAX_PRICE / PRICE_SCALE
# Cells that hold prices in a form that is not read, with what they are and the way out.
_WRAPPED = {
    r"^b'": "binary prices, raw bytes as nautilus_trader stores them. Convert them to numbers",
    r"[\[({][\[( ']*\d+\.\d|\{.*: ?\d": "lists or objects in its cells. Give the bid and the ask "
    "a column each, or save the records as JSON",
    r"\w=\d": "name=value in its cells. Move the names to a header, or save the records as JSON",
}
# A bid and an ask.
Pair = tuple[Column, Column]


def find_sides_by_name(draft: Draft) -> None:
    """Take the columns that the header or the user names, and check them against their values."""
    bids, asks = (_named_levels(draft, side) for side in ("bid", "ask"))
    if not bids or not asks:
        return
    pairs = list(itertools.product(_best_levels(bids, 1), _best_levels(asks, -1)))
    if not _take_pair(draft, pairs, bids + asks):
        return
    bid, ask = pairs[0]
    refuse_wrapped(draft.source, bid.filled)
    bid_prices, ask_prices = _known(bid.carried, ask.carried)
    distance = median(np.abs(ask_prices - bid_prices) / np.maximum(bid_prices, ask_prices))
    is_given = "bid" in draft.given or "ask" in draft.given
    if distance > 2 * _NEAR:
        finding = (
            f"{draft.source}: the bid and the ask are far apart, as in {bid_prices[0]:g} and "
            f"{ask_prices[0]:g}, so column {bid.label} or {ask.label} may hold sizes or another "
            "instrument."
        )
        # A cheap option's spread can be as wide, but its prices do not leap about.
        if not is_given and _is_smooth(bid) != _is_smooth(ask) and distance > 0.5:
            smooth = bid if _is_smooth(bid) else ask
            groups = _groups([smooth, *draft.rest])
            pairs = [pair for group in groups for pair in _ordered_pairs(group) if smooth in pair]
            cures = [draft.flag_for({"bid": low, "ask": high}) for low, high in pairs]
            raise NotTicks(f"{finding} {draft.how_to_name()}", *cures[:1])
        draft.notes.append(f"{finding} If so, name the right ones with {draft.request.flag}.")
    elif np.sum(ask_prices < bid_prices) > _ONE_WAY * len(bid_prices):
        _swap(draft, is_given)


def _swap(draft: Draft, is_given: bool) -> None:
    if draft.request.options.crossed == "keep":
        return
    bid, ask = draft.sides
    finding = f"{draft.source}: most asks are below their bids, so the columns"
    if is_given:
        cure = draft.flag_for({"bid": ask, "ask": bid})
        raise NotTicks(f"{finding} are swapped. If not, pass --crossed keep.", cure)
    draft.is_certain = len(bid.cells) >= 5  # Fewer rows do not overrule a header.
    if draft.is_certain:
        draft.columns |= {"bid": ask, "ask": bid}
        pair = f"{bid.title} and {ask.title}"
        draft.notes.append(f"{finding} {pair} are swapped, and are read the other way round.")


def _named_levels(draft: Draft, side: str) -> list[Column]:
    if side in draft.columns:
        return [draft.columns[side]]
    rest = [] if side in draft.given else draft.rest
    return [rest[index] for index in names.side_columns([column.name for column in rest], side)]


def _best_levels(levels: Sequence[Column], better: int) -> list[Column]:
    """The first alone, if the others are the deeper levels of one order book; or else all."""
    first, *deeper = sorted(levels, key=lambda c: re.sub(r"\D", "", names.plain(c.name)).zfill(9))
    for level in deeper:
        both = (first.numbers > 0) & (level.numbers > 0)
        gaps = better * (first.numbers - level.numbers)[both]
        stems = {re.sub(r"\d+", "", names.plain(column.name)) for column in (first, level)}
        if len(stems) > 1 or np.sum(gaps > 0) < 0.98 * len(gaps) or not first.filled:
            return list(levels)
    return [first]


def _take_pair(draft: Draft, pairs: Sequence[Pair], among: Sequence[Column]) -> bool:
    """Take the only pair. A tie is refused if quotes are needed, with the tightest as a cure."""
    if len(pairs) == 1:
        draft.columns |= {"bid": draft.sample[pairs[0][0].index]}
        draft.columns |= {"ask": draft.sample[pairs[0][1].index]}
    elif draft.request.needs_quotes:
        bid, ask = min(pairs or [(among[0], among[1])], key=_looseness)
        raise draft.refuse_tie("the bid and the ask", among, {"bid": bid, "ask": ask})
    return len(pairs) == 1


def _looseness(pair: Pair) -> tuple[bool, float]:
    bid, ask = _known(pair[0].carried, pair[1].carried)
    spread = median((ask - bid) / ask)
    return not spread > 0, spread


def find_sides_by_value(draft: Draft, on_bar_times: bool) -> None:
    """Prices are the columns that stay near each other, and near their own last value."""
    given = {word: column for word, column in draft.columns.items() if word in ("bid", "ask")}
    columns = [*given.values(), *filter(_name_allows_quote, draft.rest)]
    groups = _groups(draft.of_one_symbol(columns))
    symbol = None if SYMBOL in draft.given else draft.columns.get(SYMBOL)
    may_be_venues = symbol and not names.is_named(SYMBOL, symbol.name)
    # Venues may each quote one side of one market, and are then no symbols.
    if not groups and may_be_venues and (groups := _groups(columns)):
        del draft.columns[SYMBOL]
    if not groups:
        if draft.request.needs_quotes:
            raise _no_quotes(draft)
        return
    for group in groups:
        if not given and _are_bars([column.carried for column in group], on_bar_times):
            raise bars_refusal(draft.source, _if_beside(draft) if len(group) > 5 else "")
    groups = best(groups, _price_likeness)
    pairs = [pair for group in groups for pair in _ordered_pairs(group)]
    for place, side in enumerate(("bid", "ask")):
        pairs = [pair for pair in pairs if pair[place].index == given.get(side, pair[place]).index]
    if _take_pair(draft, pairs, [column for group in groups for column in group]):
        _check_unnamed_pair(draft, *pairs[0], on_bar_times)


def _check_unnamed_pair(draft: Draft, bid: Column, ask: Column, on_bar_times: bool) -> None:
    source, draft.is_certain = draft.source, _differ(bid.carried, ask.carried)
    if _split_at_decimal_comma(bid, ask, draft.sample):
        raise NotTicks(
            f"{source} seems to use commas both between fields and as the decimal mark. "
            f"Export it with another separator. If not: {draft.how_to_name()}"
        )
    if on_bar_times:
        draft.notes.append(
            f"{source}: rows are whole minutes apart. If they are bars, the results mean nothing."
        )
    elif bid.index > ask.index and not (bid.name and ask.name):
        draft.notes.append(
            f"{source}: the higher price comes first, so the columns are read as ask, then bid."
        )


def refuse_wrapped(source: str, cells: Sequence[str]) -> None:
    for form, what in _WRAPPED.items():
        if sum(bool(re.search(form, cell)) for cell in cells[:20]) > len(cells[:20]) / 2:
            raise NotTicks(f"{source} has {what} first.")


def _no_quotes(draft: Draft) -> InputError:
    for column in draft.rest:
        refuse_wrapped(draft.source, column.filled)
    needs = "and datui needs ticks with a bid and an ask."
    what = f"no prices, {needs}"
    if side := names.lone_side([column.name for column in draft.sample], draft.source):
        what = (
            f"one price a row, the {side}, {needs} If there is a file for each side, join them by "
            "time first, as pandas.merge_asof does."
        )
    elif "price" in draft.columns or any(column.is_numeric for column in draft.rest):
        what = f"trades or one price a row, {needs} Give trades with --trades, beside their quotes."
    return NoPrices(f"{draft.source} seems to hold {what} If it has quotes: {draft.how_to_name()}")


def beside_a_bar(draft: Draft) -> str:
    """What to tell someone whose bars have further prices, which may be a tick's."""
    others = [c for c in draft.sample if not names.is_of_a_bar(c.name) and _name_allows_quote(c)]
    return _if_beside(draft) if _groups(others) else ""


def _if_beside(draft: Draft) -> str:
    return f"If it has those too: {draft.how_to_name()}"


def _name_allows_quote(column: Column) -> bool:
    return not names.rules_out_quote(column.name)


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
    """The prices, from the row on which each has had a value."""
    stacked = np.array(prices)
    return stacked[:, ~np.isnan(stacked).any(axis=0)]


def _varies(prices: Floats) -> bool:
    return bool(np.nanmax(prices) > np.nanmin(prices))


def _is_fixed(values: Floats) -> bool:
    return len(values) >= 20 and not _varies(values) and bool(values[0] * 10 % 1 == 0)


def _differ(one: Floats, other: Floats) -> bool:
    return bool(np.diff(_known(one, other), axis=0).any())


def _groups(columns: Sequence[Column]) -> list[list[Column]]:
    """The sets of two or more columns that could be prices of one instrument."""
    groups: list[list[Column]] = []
    for column in filter(moves_like_a_price, columns):
        for group in groups:
            first, values = group[0].carried, column.carried
            # Beside a price that moves, a round number that never does is a size or a flag.
            alike = _varies(first) == _varies(values) or not any(
                map(_is_fixed, _known(first, values))
            )
            if alike and near(first, values):
                group.append(column)
                break
        else:
            groups.append([column])
    return [group for group in groups if len(group) > 1]


def _price_likeness(group: list[Column]) -> tuple[bool, bool, bool]:
    """Sizes can look like prices, but are then constant, or the same on both sides, or round."""
    prices = [column.carried for column in group]
    known, moves = _known(*prices), any(map(_varies, prices))
    one_way = max(np.mean(known[0] < known[1]), np.mean(known[0] > known[1])) > _ONE_WAY
    return (
        moves or any(_differ(prices[0], other) for other in prices[1:]),
        bool(one_way) or len(prices) > 2 or not (np.round(known, 2) == known).all(),
        moves,
    )


def _are_bars(prices: list[Floats], on_bar_times: bool) -> bool:
    """Whether a high and a low hold an open and a close between them."""
    return (on_bar_times and len(prices) > 2) or any(
        np.mean((high >= np.maximum(one, other)) & (low <= np.minimum(one, other))) > 0.9
        for first in range(len(prices) - 3)
        for one, high, low, other in [_known(*prices[first : first + 4])]
    )


def _ordered_pairs(group: list[Column]) -> list[Pair]:
    """Each bid and ask that the values allow."""
    for low, middle, high in itertools.permutations(group) if len(group) == 3 else ():
        if is_mid(low.carried, middle.carried, high.carried):
            group = [low, high]
    pairs = []
    for low, high in itertools.permutations(group, 2):
        spread = np.diff(_known(low.carried, high.carried), axis=0)
        # A last price meets each side in turn, so among more columns ties count against a pair.
        counted = spread.size if len(group) > 2 else np.count_nonzero(spread)
        share = _ONE_WAY if len(group) == 2 else 0.95
        if np.sum(spread > 0) >= share * counted and (counted or low.index < high.index):
            pairs.append((low, high))
    return pairs


def _split_at_decimal_comma(bid: Column, ask: Column, sample: Sequence[Column]) -> bool:
    """Whether the fields are the four parts of 144,721,144,727."""
    first, last = sorted((bid.index, ask.index))
    for start in (max(first - 1, 0), first) if last - first == 2 else ():
        cells = [c.filled for c in sample[start : start + 4] if all(map(str.isdigit, c.filled))]
        if len(cells) == 4 and np.mean([a == b for a, b in zip(*cells[::2], strict=False)]) > 0.6:
            return True
    return False
