"""One stream of rows on its way to batches: progress, waiting, faults and bookmarks."""

import copy
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event
from typing import TYPE_CHECKING, NamedTuple

from engine.errors import InputError
from engine.ticks import Batch
from feeds.files.clean.cleaner import Cleaned, Cleaner
from feeds.files.order import Position, RowsAndShare
from feeds.files.rows import RowKinds

if TYPE_CHECKING:
    from feeds.stages.trades import TradeJoin


class Bookmark(NamedTuple):
    position: Position
    cleaner: Cleaner
    done: float


def clean_stream(
    pieces: Iterator[RowsAndShare], cleaner: Cleaner, stop: Event, patience: float, done: float = 0
) -> Iterator[Cleaned]:
    """Clean the rows into batches. A batch is blank only while there is nothing to read."""
    last_read = time.monotonic()
    try:
        for rows, share in pieces:
            if stop.is_set():
                return
            if rows is None:
                yield from _filled(cleaner.wait(time.monotonic() - last_read >= patience))
                yield RowKinds.QUOTES, Batch()
            elif isinstance(rows, Position):
                yield RowKinds.QUOTES, Batch(bookmark=Bookmark(rows, copy.deepcopy(cleaner), done))
            else:
                for kind, batch in _filled(cleaner.clean(rows)):
                    if share is not None and len(batch):
                        batch = replace(batch, progress=(done, done := max(done, share)))
                    yield kind, batch
                last_read = time.monotonic()
    except InputError:
        yield from _filled(cleaner.flush())  # A run may stop among these, before the fault.
        raise
    if not stop.is_set():
        yield from _filled(cleaner.finish())


def _filled(found: Iterable[Cleaned]) -> Iterator[Cleaned]:
    return ((kind, batch) for kind, batch in found if not batch.is_blank)


def one_ahead(stream: Iterator[Cleaned]) -> Iterator[Cleaned]:
    """Make each batch in another thread while the one before it is used."""
    with ThreadPoolExecutor(1, "quotes") as pool:
        coming = pool.submit(next, stream, None)
        while found := coming.result():
            coming = pool.submit(next, stream, None)
            yield found


def join_streams(
    quotes: Iterator[Cleaned], fills: Iterator[Cleaned] | None, join: "TradeJoin", stop: Event
) -> Iterator[Batch]:
    """The orders, reading whichever stream is behind. Without `fills`, `quotes` has both."""
    done = share = 0.0
    while not (join.quotes_ended and join.fills_ended):
        stream = fills if fills and not join.needs_quotes else quotes
        kind, batch = next(stream, (None, Batch()))
        if stop.is_set():
            return
        if kind is None:
            join.quotes_ended |= stream is quotes
            join.fills_ended |= stream is (fills or quotes)
        elif batch.is_blank:
            yield batch
            continue
        elif kind is RowKinds.FILLS:
            join.add_fills(batch)
        else:
            join.add_quotes(batch)
        if stream is quotes and batch.progress:
            share = max(share, batch.progress[1])
        if not (orders := join.orders()).is_blank:
            yield replace(orders, progress=(done, done := share) if share else None)
    join.finish()
