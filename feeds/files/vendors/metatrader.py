"""MetaTrader's files: MT4's ticks.raw, and the flags of MT5's ticks."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.ticks import SECOND
from feeds.files.layout import names
from feeds.files.layout.labels import RowType, word_of
from feeds.files.layout.request import Request, Vendor
from feeds.files.layout.sample import Column
from feeds.files.rows import Labels, NotTicks, bars_refusal, integer_prices
from feeds.files.vendors.records import Columns, RecordParser

_RAW = np.dtype([("symbol", "S12"), ("time", "<u4"), ("bid", "<f8"), ("ask", "<f8"), ("", "V8")])
# The bits of a tick's flags.
_QUOTE, _TRADE, _BUY, _SELL = 2 | 4, 8 | 16, 32, 64


def rules(columns: Sequence[Column], request: Request) -> Vendor | None:
    """The Python package repeats the last price on every row, and flags a new one."""
    named = {names.plain(column.name): column for column in columns}
    flags = named.get("flags")
    if not (flags and flags.is_numeric and ("last" in named or "type" in request.columns)):
        return None
    meanings = {"type": _row_type if request.needs_fills else _type_among_quotes, "side": _side}
    return Vendor("MetaTrader", f"type={flags.index + 1},side={flags.index + 1}", meanings=meanings)


def _row_type(flags: str) -> int:
    return RowType.TRADE if _bits(flags) & _TRADE else RowType.OTHER


def _type_among_quotes(flags: str) -> int:
    return RowType.OTHER if _bits(flags) & _QUOTE else _row_type(flags)


def _side(flags: str) -> int:
    return bool(_bits(flags) & _BUY) - bool(_bits(flags) & _SELL)


def _bits(flags: str) -> int:
    return int(word_of(flags)) if re.fullmatch("[0-9]{1,9}", word_of(flags)) else 0


def refuse_bars(head: bytes, name: str, path: str) -> None:
    version = int.from_bytes(head[:4], "little")
    if version in (400, 401):
        raise bars_refusal(f"{name}, a MetaTrader .hst history,")
    if version in (403, 404, 405) or path.lower().endswith(".fxt"):
        raise NotTicks(
            f"{name} is a MetaTrader .fxt file: bars and modelled bids for the strategy "
            "tester, with no ask. Use the ticks that it was made from."
        )


class RawParser(RecordParser):
    record = _RAW

    def __init__(self, request: Request) -> None:
        facts = {"format": "MT4 ticks.raw", "columns": "symbol,time,bid,ask"}
        super().__init__(request, facts | {"times": "seconds since 1970"})

    @staticmethod
    def recognises(head: bytes) -> bool:
        first = np.frombuffer(head, _RAW, min(len(head) // _RAW.itemsize, 8))
        named = [re.match(rb"[!-~][ -~]*\0", name + b"\0") for name in first["symbol"]]
        padded = all(head[i * _RAW.itemsize + 11] == 0 for i in range(len(first)))
        return len(first) > 0 and all(named) and padded and bool(first["time"][0] > 6e8)

    def _read(self, records: NDArray[Any]) -> Columns:
        bid, ask = integer_prices(records["bid"]), integer_prices(records["ask"])
        names, symbol = np.unique(records["symbol"], return_inverse=True)
        symbols = {i: name.split(b"\0")[0].decode("latin-1") for i, name in enumerate(names)}
        unnamed = [code for code, name in symbols.items() if not (name and name.isprintable())]
        time = records["time"].astype(np.int64) * SECOND
        return time, bid, ask, np.isin(symbol, unnamed), Labels(symbol, symbols)
