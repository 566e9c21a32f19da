"""Changes to an order book. They look like quotes, but their levels are not the best ones."""

import re

import numpy as np

from feeds.files.layout import names
from feeds.files.layout.draft import Draft
from feeds.files.rows import NotTicks

CHANGE_MARK = "(?:l2|depth|book)?_?(?:delta|update|change|incremental)"
_DOUBT = (
    "If the rows are changes to an order book, and not its best quotes, the results mean nothing."
)


def changes_refusal(place: str) -> NotTicks:
    return NotTicks(
        f"{place} holds changes to an order book, and datui needs its best quotes. Record the "
        "ticker or the best bid and offer, or rebuild the book and export its best level."
    )


def check_for_changes(draft: Draft) -> None:
    """A flat table gives them away by its marks, or by levels that are removed with size 0."""
    is_marked = any(
        names.plain(column.name) == "issnapshot"
        or ("snapshot" in column.words and any(re.fullmatch(CHANGE_MARK, w) for w in column.words))
        for column in draft.sample
    )
    if is_marked and not draft.sides:
        raise changes_refusal(draft.source)
    # In JSON, a ticker's records have such marks too.
    finding = "its rows are marked as updates" * (is_marked and not draft.sample[-1].key)
    for price in draft.sides or [draft.columns["price"]]:
        for size in (column for column in draft.rest if names.is_size_of(column.name, price.name)):
            sizes = size.only(np.flatnonzero(price.numbers > 0).tolist()).values
            # Some feeds do not know their sizes, and write 0 throughout.
            if max(2, len(sizes) / 100) < np.sum(sizes == 0) < 0.9 * len(sizes):
                finding = f"some best prices have size 0 in column {size.label}"
    if finding:
        draft.notes.append(f"{draft.source}: {finding}. {_DOUBT}")
    for mark in (c for c in draft.rest if c.words == {"snapshot"} and not c.key):
        draft.watch("mark", mark, f"only its first rows are marked as a snapshot. {_DOUBT}")
