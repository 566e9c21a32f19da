"""Lean's headerless files, which count milliseconds since midnight."""

import re
from collections.abc import Sequence

from feeds.files.layout.request import Request, Vendor
from feeds.files.layout.sample import Column


def rules(columns: Sequence[Column], request: Request) -> Vendor | None:
    if any(column.name for column in columns) or columns[0].values.max(initial=0) >= 86400e3:
        return None
    # Only its equities have an exchange's letter, and prices in units of 1e-4.
    for words in ("time,bid,-,ask,-", "time,price,size"):
        numbers, rest = columns[: words.count(",") + 1], columns[words.count(",") + 1 :]
        has_letter = len(rest) == 3 and re.fullmatch("[a-z]( [a-z])*", " ".join(rest[0].words))
        if has_letter and all(column.is_whole for column in numbers):
            return Vendor("Lean's equity", words, "ms", digits=4)
    is_named_so = re.search(r"(?i)\d{8}_\w*(quote|trade)", request.name)
    return Vendor("Lean", time_format="ms") if is_named_so else None
