"""From fills with their quotes to signed orders, and the count of how that went."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engine.estimators.base import Context, Estimator, Report
from engine.estimators.steps import StepBatch
from engine.settings import Settings
from engine.source import Source
from engine.ticks import Batch, Ints, Skip
from feeds.stages.batches import without

# Sizes are whole numbers of 1e-9, as prices are, and saturate here.
LARGEST_SIZE = 9 * 10**18
# Series of an order: its fills; those with a side; those whose side Lee-Ready gets too; and
# whether its first fill lies outside the quote. `unquoted` counts the fills so far with no quote.
_SUMMED = ("fills", "sided", "agreed", "outside")
_ENOUGH_TO_JUDGE = 20
_LEAST_AGREEMENT, _MOST_OUTSIDE = 0.85, 0.2


class OrderMaker:
    def __init__(self, uses_side: bool, merges: bool) -> None:
        self._uses_side, self.merges = uses_side, merges
        self._last_price = self._last_change = self._unquoted = 0

    def make_orders(self, fills: Batch) -> Batch:
        """A fill whose bid is 0 has no quote. No order may go on in the next batch."""
        if not len(fills):
            return fills
        assert fills.signal is not None
        price, side = fills.series["price"], fills.signal
        off_mid = np.sign((price - fills.bid) + (price - fills.ask))
        inferred = np.where(off_mid, off_mid, self._last_changes(price)).astype(np.int8)
        sign = np.where(side, side, inferred) if self._uses_side else inferred
        unquoted = self._unquoted + np.cumsum(fills.bid == 0)
        counts = {
            "fills": np.ones(len(fills), np.int64),
            "sided": (side != 0).astype(np.int64),
            "agreed": ((side != 0) & (side == inferred)).astype(np.int64),
            "outside": ((price < fills.bid) | (price > fills.ask)).astype(np.int64),
            "unquoted": unquoted,
        }
        self._unquoted = int(unquoted[-1])
        fills = replace(fills, signal=sign, series={**fills.series, **counts})
        fills = without(fills, np.flatnonzero(fills.bid == 0), Skip.ONE_SIDED)
        return _merged(fills) if self.merges and len(fills) else fills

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
    summed = ("size", "fills", "sided", "agreed")
    sums = {name: np.add.reduceat(fills.series[name], firsts) for name in summed}
    sums["size"][np.add.reduceat(fills.series["size"], firsts, dtype=float) > LARGEST_SIZE] = (
        LARGEST_SIZE
    )
    return replace(orders, series={**orders.series, **sums})


class OrderCounts(Estimator[Counter[str]]):
    """How many fills became how many orders, and whether the two streams keep one time."""

    windowed = False

    def __init__(self, settings: Settings, source: Source) -> None:
        self._counts: Counter[str] = Counter()

    def update(self, ticks: Batch, steps: StepBatch) -> None:
        sums = {name: int(ticks.series[name].sum()) for name in _SUMMED}
        self._counts.update(sums, orders=len(ticks))
        self._counts["unquoted"] = int(ticks.series["unquoted"][-1])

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
        if not doubts:
            return Report(fields=fields)
        warning = (
            f"{', and '.join(doubts)}. The clocks of the trades and the quotes may differ: check "
            "their time zones, and that both are the exchange's own times."
        )
        if agreement is not None and agreement < 1 - _LEAST_AGREEMENT:
            warning += " Or the side is the resting order's: --signal lee-ready does without it."
        return Report(fields=fields, warnings=[warning])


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
        words += f"; {unquoted:,} more had no earlier quote"
    return words
