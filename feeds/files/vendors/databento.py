"""Databento's tables: prices in units of 1e-9, and books that are sampled by the clock."""

import re
from collections.abc import Sequence

from feeds.files.layout import names
from feeds.files.layout.request import Request, Vendor
from feeds.files.layout.sample import Column, median
from feeds.files.rows import NotTicks

_NO_PRICE = 2**63 - 1
# The `rtype` of bbo-1s and bbo-1m, and of their consolidated forms.
_SAMPLED_BOOKS = {"192", "193", "195", "196"}


def rules(columns: Sequence[Column], request: Request) -> Vendor | None:
    named = {names.plain(column.name).removeprefix("hd"): column for column in columns}
    has_mark = any(str(_NO_PRICE) in column.cells for column in columns)
    if not (has_mark or {"tsrecv", "tsevent", "bidpx00"} & set(named)):
        return None
    # Its prices with decimals may all be round by chance, but are then far smaller.
    large = any(median(c.prices) >= 1e6 for name, c in named.items() if re.search("px|price", name))
    digits = 9 * (large and any(re.match("bidpx|rtype|action", name) for name in named))
    time = ""
    if "tsrecv" in named and "rtype" in named and named["rtype"].words & _SAMPLED_BOOKS:
        time = f"time={named['tsrecv'].index + 1}"
        if request.needs_fills:
            raise NotTicks(
                f"{request.name} is Databento's sampled book, whose rows only repeat the last "
                "trade. For trades, use its tbbo, mbp-1 or trades schema."
            )
    return Vendor("Databento", time, digits=digits, no_price=(_NO_PRICE, _NO_PRICE / 1e9))
