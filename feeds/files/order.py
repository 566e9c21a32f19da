"""The pieces in which rows are read, and reading an input from its oldest row."""

import itertools
import pickle
import tempfile
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.ticks import Ints
from feeds.files.find.inputs import Input
from feeds.files.rows import Rows
from feeds.files.scan.times import DAY

# Earlier times are times of an unknown day, which say nothing about the order of inputs.
FIRST_DATED = 30 * DAY
# An input is newest first if nearly all of its first changes of time are steps back.
_STEPS_JUDGED, _ROWS_JUDGED, _SHARE_BACK = 64, 100_000, 0.9
_EXCERPTS_KEPT = 64


@dataclass(frozen=True)
class Position:
    """A place in a plain file from which reading can go on."""

    offset: int
    # Copies of the parser and of what it knows about dates, which are copied again for use.
    state: Any
    # All inputs of the stream, and which of them the file is.
    inputs: Sequence[Input] = ()
    index: int = 0


# Rows, a position after the rows so far, or None while there is nothing to read; and the share of
# the input that is done.
RowsAndShare = tuple[Rows | Position | None, float | None]


def only_rows(pieces: Iterator[RowsAndShare]) -> Generator[Rows, None, None]:
    return (rows for rows, _ in pieces if isinstance(rows, Rows))


def priced_columns(rows: Rows) -> list[Ints]:
    """The times and prices of the rows that hold a quote or a fill."""
    prices = [rows.bid, rows.ask, *([rows.fills.price] if rows.fills else [])]
    sound = rows.is_priced
    return [column[sound] for column in (rows.time, *prices)]


def oldest_first(pieces: Iterator[RowsAndShare]) -> Iterator[RowsAndShare]:
    """One input's rows, turned round if they are newest first."""
    head: list[RowsAndShare] = []
    times = steps = np.empty(0, np.int64)
    count = 0
    try:
        for rows, share in pieces:
            if rows:
                head.append((rows, share))
            if isinstance(rows, Rows):
                first = rows.take(slice(_ROWS_JUDGED - count))
                count, times = count + len(first.time), np.append(times, priced_columns(first)[0])
                steps = np.diff(times)
                steps = steps[steps != 0][:_STEPS_JUDGED]
                if len(steps) == _STEPS_JUDGED or count == _ROWS_JUDGED:
                    break
            elif rows is None:
                if len(times) and not (steps < 0).any():  # A quiet pipe is not kept waiting.
                    break
                yield rows, share
    except Exception:
        yield from head  # The rows before a fault count, as a run may stop among them.
        raise
    whole = itertools.chain(head, pieces)
    is_reversed = len(steps) > 1 and np.mean(steps < 0) >= _SHARE_BACK
    yield from _backwards(whole) if is_reversed else whole


def _backwards(pieces: Iterator[RowsAndShare]) -> Iterator[RowsAndShare]:
    """The rows in reverse order. They pass through a temporary file, to bound memory."""
    notes: list[str] = []
    offsets = []
    with tempfile.TemporaryFile() as spool:
        for rows, _ in pieces:
            if isinstance(rows, Rows):
                notes += rows.notes
                offsets.append(spool.tell())
                pickle.dump(_reversed(rows), spool, pickle.HIGHEST_PROTOCOL)
            elif rows is None:
                yield None, 0.0
        for done, offset in enumerate(reversed(offsets), 1):
            spool.seek(offset)
            turned: Rows = pickle.load(spool)
            if done == 1:
                notes.append(f"{turned.origin.name} is newest first, and is read from its end.")
            yield replace(turned, notes=tuple(notes) * (done == 1)), done / len(offsets)


def _reversed(rows: Rows) -> Rows:
    turned, last = rows.take(slice(None, None, -1)), len(rows.bid) - 1
    if not rows.excerpt:
        return turned
    bad = np.flatnonzero(turned.bid < 0)[:_EXCERPTS_KEPT].tolist()
    texts = defaultdict(str, {row: rows.excerpt(last - row) for row in bad})
    return replace(turned, excerpt=texts.__getitem__)
