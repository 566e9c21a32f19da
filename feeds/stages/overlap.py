"""Refuse trades and quotes that are not of one market at one time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.errors import InputError
from engine.ticks import PRICE_SCALE, Batch, Ints, time_text

# Prices that lie this far apart for this many fills need not be read to their end.
_FAR, _ENOUGH = 0.05, 20


@dataclass
class _Span:
    low: int = 2**63
    high: int = -(2**63)

    def __bool__(self) -> bool:
        return self.low <= self.high

    def see(self, values: Ints) -> None:
        if len(values):
            self.low = min(self.low, int(values.min()))
            self.high = max(self.high, int(values.max()))

    def gap_to(self, other: _Span) -> int:
        return max(self.low - other.high, other.low - self.high)

    def as_times(self) -> str:
        return f"from {time_text(self.low)} to {time_text(self.high)}"

    def as_prices(self) -> str:
        return f"from {self.low / PRICE_SCALE:.10g} to {self.high / PRICE_SCALE:.10g}"


class Overlap:
    def __init__(self, quotes_name: str, trades_name: str) -> None:
        self._quotes_name, self._trades_name = quotes_name, trades_name
        self.quote_times, self.fill_times = _Span(), _Span()
        self._quote_prices, self._fill_prices = _Span(), _Span()
        self._orders = 0

    def see_quotes(self, quotes: Batch) -> None:
        """The quotes must be in the order of time."""
        if len(quotes):
            self.quote_times.see(quotes.time[[0, -1]])
            self._quote_prices.see(np.array([quotes.bid.min(), quotes.ask.max()]))

    def see_orders(self, orders: Batch) -> None:
        if len(orders):
            self._orders += len(orders)
            self._fill_prices.see(orders.series["price"])
        if self._orders >= _ENOUGH and self._quote_prices:
            self._check_prices(_FAR * self._quote_prices.low)

    def finish(self) -> None:
        if not self.fill_times:
            raise InputError(
                f"{self._trades_name} gives no trades. Check the export, and any --from, --to or "
                "--hours; --signal mid needs none."
            )
        if not self._orders:
            raise InputError(
                f"The trades of {self._trades_name} run {self.fill_times.as_times()}, and the "
                f"quotes of {self._quotes_name} {self.quote_times.as_times()}, so they do not "
                "overlap in time. Check their dates and time zones."
            )
        self._check_prices(0)
        if self._orders < 2:
            raise InputError(f"{self._trades_name} gives one order. At least two are needed.")

    def _check_prices(self, allowed: float) -> None:
        if self._fill_prices.gap_to(self._quote_prices) > allowed:
            raise InputError(
                f"The trades of {self._trades_name} are priced {self._fill_prices.as_prices()}, "
                f"and the quotes of {self._quotes_name} {self._quote_prices.as_prices()}, so "
                "they do not overlap in price. Check that both are of one instrument and scale, "
                "or name the price with --trade-columns."
            )
