"""From fills with their quotes to signed orders, and the count of how that went."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engine.estimators.base import Context, Estimator, Report
from engine.estimators.steps import StepBatch
from engine.settings import Settings
from engine.source import Source
from engine.ticks import Batch, Ints, Skip, time_text
from feeds.stages.batches import chain, cut, with_skips, without

# Sizes are whole numbers of 1e-9, as prices are, and saturate here.
LARGEST_SIZE = 9 * 10**18
# Series of an order: its fills; those with a side; those whose side Lee-Ready gets too; the fills
# without a quote that were skipped before it; and whether its first fill lies outside its quote,
# and whether that quote is stale.
_OF_ALL_FILLS, _OF_FIRST_FILL = ("fills", "sided", "agreed", "unquoted"), ("outside", "stale")
_ENOUGH_TO_JUDGE, _FEWEST_STALE = 20, 5
_LEAST_AGREEMENT, _RESTING_AGREEMENT, _MOST_OUTSIDE, _MOST_STALE = 0.85, 0.15, 0.2, 0.005
# So many of the first orders show whose side a file gives.
_SIDES_JUDGED = 100
_MOST_SKIPS_HELD = 1 << 16


class OrderMaker:
    def __init__(self, uses_side: bool, merges: bool) -> None:
        self._uses_side, self._merges = uses_side, merges
        self._last_price = self._last_change = self._unquoted = 0
        # The last order, while more fills may join it.
        self._open = Batch()

    def make_orders(self, fills: Batch, next_time: int | None) -> Batch:
        """The orders that are whole. `next_time` is the following fill's, if it is known."""
        orders = chain([self._open, self._signed(fills) if len(fills) else fills])
        if not (self._merges and len(orders)):
            return orders
        orders = _merged(orders)
        is_open = next_time in (None, orders.time[-1]) and all(fills.time[-1:] == orders.time[-1])
        orders, self._open = cut(orders, len(orders) - is_open)
        if len(skips := self._open.skip_reason) > _MOST_SKIPS_HELD:  # As all rows after --to are.
            orders = with_skips(orders, np.full(len(skips), len(orders)), skips)
            self._open = replace(self._open, skip_at=skips[:0], skip_reason=skips[:0])
        return orders

    def _signed(self, fills: Batch) -> Batch:
        """Add signs and counts, and skip the fills whose bid is 0, which have no quote."""
        assert fills.signal is not None
        price, side, is_quoted = fills.series["price"], fills.signal, fills.bid > 0
        off_mid = np.sign((price - fills.bid) + (price - fills.ask))
        inferred = np.where(off_mid, off_mid, self._last_changes(price)).astype(np.int8)
        sign = np.where(side, side, inferred) if self._uses_side else inferred
        # Each fill gets the count of the unquoted ones directly before it.
        index = np.arange(len(fills) + 1)
        ends = np.where(np.append(False, is_quoted), index, -self._unquoted)
        runs = index - np.maximum.accumulate(ends)
        unquoted, self._unquoted = runs[:-1], int(runs[-1])
        counts = {
            "fills": np.ones(len(fills), np.int64),
            "sided": (side != 0).astype(np.int64),
            "agreed": ((side != 0) & (side == inferred)).astype(np.int64),
            "outside": ((price < fills.bid) | (price > fills.ask)).astype(np.int64),
            "unquoted": unquoted,
        }
        fills = replace(fills, signal=sign, series={**fills.series, **counts})
        return without(fills, np.flatnonzero(~is_quoted), Skip.ONE_SIDED)

    def _last_changes(self, price: Ints) -> Ints:
        """The sign of the last change of price, up to and including each fill."""
        changes = np.sign(np.diff(price, prepend=self._last_price or price[0]))
        changes = np.append(self._last_change, changes)
        latest = changes[np.maximum.accumulate(np.where(changes, np.arange(len(changes)), 0))]
        self._last_price, self._last_change = int(price[-1]), int(latest[-1])
        return latest[1:]


def _merged(fills: Batch) -> Batch:
    assert fills.signal is not None
    goes_on = np.append(False, (np.diff(fills.time) == 0) & (np.diff(fills.signal) == 0))
    orders, firsts = without(fills, np.flatnonzero(goes_on), None), np.flatnonzero(~goes_on)
    sums = {name: np.add.reduceat(fills.series[name], firsts) for name in ("size", *_OF_ALL_FILLS)}
    is_too_large = np.add.reduceat(fills.series["size"], firsts, dtype=float) > LARGEST_SIZE
    sums["size"][is_too_large] = LARGEST_SIZE
    return replace(orders, series={**orders.series, **sums})


def with_aggressors_side(orders: Iterator[Batch], uses_side: bool) -> Iterator[Batch]:
    """Turn all sides round if the first orders show that they are those of the resting orders.

    Orders are held back only until that is out of the question, which mostly takes 16 of them.
    """
    held: list[Batch] = []
    opposed = np.empty(0, bool)
    for batch in orders:
        if len(batch):
            is_first_of_time = np.diff(batch.time, prepend=held[-1].time[-1:] if held else 0) != 0
            is_opposed = (batch.series["sided"] > 0) & (batch.series["agreed"] == 0)
            opposed = np.append(opposed, is_opposed[is_first_of_time])[:_SIDES_JUDGED]
            held.append(batch)
        elif held and not batch.is_blank:
            held[-1] = replace(chain([held[-1], batch]), progress=held[-1].progress)
        else:
            yield batch
        if len(opposed) == _SIDES_JUDGED or np.sum(~opposed) > _SIDES_JUDGED * _RESTING_AGREEMENT:
            break
    orders = itertools.chain(held, orders)
    if len(opposed) >= _ENOUGH_TO_JUDGE and np.mean(~opposed) < _RESTING_AGREEMENT:
        note = (
            f"The side of {np.sum(opposed)} of the first {len(opposed)} orders is against their "
            "price, so the trades give the resting order's side (the maker's). It is turned round."
        )
        yield Batch(notes=((0, note),))
        orders = (_turned(batch, uses_side) if len(batch) else batch for batch in orders)
    yield from orders


def _turned(orders: Batch, uses_side: bool) -> Batch:
    assert orders.signal is not None
    sided, agreed = orders.series["sided"], orders.series["agreed"]
    signal = np.where((sided > 0) & uses_side, -orders.signal, orders.signal)
    return replace(orders, signal=signal, series={**orders.series, "agreed": sided - agreed})


class OrderCounts(Estimator[Counter[str]]):
    """How many fills became how many orders, and whether the two streams keep one time."""

    windowed = False

    def __init__(self, settings: Settings, source: Source) -> None:
        self._counts: Counter[str] = Counter()

    def update(self, ticks: Batch, steps: StepBatch) -> None:
        sums = {name: int(ticks.series[name].sum()) for name in (*_OF_ALL_FILLS, *_OF_FIRST_FILL)}
        if sums["stale"] and not self._counts["stale"]:
            self._counts["first_stale"] = int(ticks.time[np.argmax(ticks.series["stale"])])
        self._counts.update(sums, orders=len(ticks))

    def read(self) -> Counter[str]:
        return self._counts.copy()

    @classmethod
    def report(cls, reading: Counter[str], context: Context) -> Report:
        fills, orders, sided = reading["fills"], reading["orders"], reading["sided"]
        signs = "lee-ready"
        if sided and context.source.parameters["signal"] == "trade":
            signs = "side" if sided == fills else "side and lee-ready"
        agreement = reading["agreed"] / sided if sided else None
        outside = reading["outside"] / orders if orders else None
        fields = {
            "fills": fills,
            "orders": orders,
            "fills_unquoted": reading["unquoted"],
            "signs": signs,
            "lee_ready_agreement": agreement,
            "outside_quotes": outside,
        }
        doubts = []
        if agreement is not None and sided >= _ENOUGH_TO_JUDGE and agreement < _LEAST_AGREEMENT:
            doubts.append(f"Lee-Ready agrees with the side of only {agreement:.0%} of the fills")
        if outside and orders >= _ENOUGH_TO_JUDGE and outside > _MOST_OUTSIDE:
            doubts.append(f"{outside:.0%} of the orders trade outside their quotes")
        warnings = []
        if doubts:
            warnings.append(
                f"{', and '.join(doubts)}. The clocks of the trades and the quotes may differ: "
                "check their time zones, and that both are the exchange's own times."
            )
            if agreement is not None and agreement < _RESTING_AGREEMENT:
                warnings[0] += " Or the side is the resting order's: use --signal lee-ready."
        if reading["stale"] >= max(_FEWEST_STALE, _MOST_STALE * orders):
            warnings.append(
                f"{reading['stale']:,} of {orders:,} orders fall into a hole in the quotes, the "
                f"first at {time_text(reading['first_stale'])}. Their quote is stale, which "
                "distorts R. --split-gap 30s skips the fills whose quote is older than that."
            )
        return Report(fields=fields, warnings=warnings)


def in_words(fields: Mapping[str, Any]) -> str:
    """The summary's columns on trades as a sentence; nothing if it has none."""
    if "fills" not in fields:
        return ""
    signs = {
        "side": "the file's side",
        "side and lee-ready": "the file's side, or by Lee-Ready where there is none",
    }.get(fields["signs"], "Lee-Ready")
    words = f"{fields['fills']:,} fills became {fields['orders']:,} orders, signed by {signs}"
    if (agreement := fields["lee_ready_agreement"]) is not None:
        words += f"; Lee-Ready agrees with the side of {agreement:.1%} of the fills"
    if unquoted := fields["fills_unquoted"]:
        words += f"; {unquoted:,} more had no quote"
    return words
