"""Binance's streams mix events of many kinds, with the same letters for different things."""

from collections.abc import Sequence
from typing import Any

from feeds.files.layout.json_keys import RECEIVED, JsonKey, values_at

_TRADES = ("trade", "aggTrade")
_EVENTS = {"bookTicker", "depthUpdate", *_TRADES}
# Trades with these in `X` were made outside the book.
_OFF_BOOK = ("INSURANCE_FUND", "ADL", "NA")


def keys(found: Sequence[JsonKey], rows: Sequence[Any]) -> list[JsonKey]:
    """The columns to use in place of those that were found, if this is such a stream."""
    paths = [key.path for key in found]
    for parent in (path[:-1] for path in paths if path[-1] == "s"):
        events = {kind for kind in values_at(rows, (*parent, "e")) if isinstance(kind, str)}
        letters = {path[-1] for path in paths if path[:-1] == parent}
        if events & _EVENTS or letters >= set("eE") or letters >= set("bBaA"):
            is_trade = _MarketTrades("trade" if "trade" in events else None)
            return [
                JsonKey("transaction time", (*parent, "T")),
                JsonKey("event time", (*parent, "E")),
                JsonKey("symbol", (*parent, "s")),
                JsonKey("bid", (*parent, "b"), _is_quote),
                JsonKey("ask", (*parent, "a"), _is_quote),
                JsonKey("price", (*parent, "p"), is_trade),
                JsonKey("size", (*parent, "q"), is_trade),
                JsonKey("is_buyer_maker", (*parent, "m"), is_trade),
                *(key for key in found if key.name == RECEIVED),
            ]
    return []


def _is_quote(event: dict[str, Any]) -> bool:
    """The spot market's quotes have no event name."""
    return event.get("e", "bookTicker") == "bookTicker"


class _MarketTrades:
    """Both kinds of event report the same trades, so only one kind is taken: the first to come."""

    def __init__(self, kind: str | None) -> None:
        self._kind = kind

    def __call__(self, event: dict[str, Any]) -> bool:
        if not self._kind and event.get("e") in _TRADES:
            self._kind = event["e"]
        return event.get("e", "") == self._kind and event.get("X") not in _OFF_BOOK
