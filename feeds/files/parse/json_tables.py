"""JSON that is one table, as pandas writes it. Its rows can be had only once all of it is there."""

import itertools
import re
from typing import Any

import msgspec

from feeds.files.rows import NotTicks

LARGEST_TABLE = 128 << 20
# How the orients split, table, index and columns begin; and an object of long lists.
_OPENING = re.compile(
    rb'\s*\{\s*"(columns"\s*:\s*\[\s*["\d]|schema"\s*:\s*\{\s*"fields"|\d[^"]*"\s*:\s*\{'
    rb'|[^"]*"\s*:\s*\{\s*"\d[^"]*"\s*:|[^"]*"\s*:\s*\[(?:[^][{,]+,){50})'
)


def is_one_table(text: bytes) -> bool:
    return bool(_OPENING.match(text)) and not re.search(rb"[\r\n]\{", text[: 64 << 10])


def as_array_of_records(text: bytes, name: str) -> bytes:
    try:
        is_whole = text[-64:].rstrip().endswith(b"}")
        return msgspec.json.encode(_records(msgspec.json.decode(text if is_whole else b"")))
    except (TypeError, AttributeError, KeyError, ValueError, RecursionError, msgspec.DecodeError):
        raise NotTicks(
            f"{name} is a table in JSON that is cut off, or over {LARGEST_TABLE >> 20} MiB. "
            "Write an object for each tick, as pandas does with orient='records'."
        ) from None


def _records(table: dict[str, Any]) -> Any:
    """The index, which may be the time, becomes a column."""
    title, first = next(iter(table.items()))
    if title == "schema":
        return table["data"]
    if title == "columns":
        header = [*(title if type(title) is str else f"#{title}" for title in first), "index"]
        rows = zip(table["data"], table.get("index", itertools.repeat(None)), strict=False)
        return [dict(zip(header, [*row, label], strict=True)) for row, label in rows]
    if type(first) is list:
        return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    if title[:1].isdigit() and len(table) >= len(first):
        return [row | {"index": label} for label, row in table.items()]
    return [
        {t: cells.get(label) for t, cells in table.items()} | {"index": label} for label in first
    ]
