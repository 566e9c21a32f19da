"""Changes to an order book. They look like quotes, but their levels are not the best ones."""

import re

import numpy as np

from feeds.files.layout import names
from feeds.files.layout.draft import Draft
from feeds.files.rows import NotTicks

CHANGE_MARK = "(?:l2|depth|book)?_?(?:delta|update|incremental)"


def changes_refusal(place: str) -> NotTicks:
    return NotTicks(
        f"{place} holds changes to an order book, and datui needs its best quotes. Record the "
        "ticker or the best bid and offer, or rebuild the book and export its best level."
    )


def check_for_changes(draft: Draft) -> None:
    """A flat table gives them away by its marks, or by levels that are removed with size 0."""
    if not draft.sides and any(
        names.plain(column.name) == "issnapshot"
        or ("snapshot" in column.words and any(re.fullmatch(CHANGE_MARK, w) for w in column.words))
        for column in draft.sample
    ):
        raise changes_refusal(draft.source)
    for price in draft.sides or [draft.columns["price"]]:
        size = next((c for c in draft.rest if names.is_size_of(c.name, price.name)), None)
        sizes = size.only(np.flatnonzero(price.numbers > 0).tolist()).values if size else np.ones(0)
        # Some feeds do not know their sizes, and write 0 throughout.
        if size and max(2, len(sizes) / 100) < np.sum(sizes == 0) < 0.9 * len(sizes):
            draft.notes.append(
                f"{draft.source}: some best prices have size 0 in column {size.label}. If the rows "
                "are changes to an order book, and not its best quotes, the results mean nothing."
            )
            return
