"""Read one input in every way that should give the same: whole, in pieces, piped and followed."""

import os
import threading
from unittest import mock

import numpy as np

from engine.ticks import SECOND, Skip
from feeds.files import reading
from feeds.files.feed import FileFeed
from feeds.files.options import ReadOptions
from feeds.stages.batches import chain
from tests.feeds.watcher import Watcher
from tests.support import write


def stamps(times):
    return np.asarray(times).astype("datetime64[ns]").astype("datetime64[ms]").astype(str)


def csv_lines(ticks, header="time,bid,ask\n"):
    rows = zip(stamps(ticks.time), ticks.bid / 1e9, ticks.ask / 1e9, strict=True)
    return [header, *(f"{time},{bid:.10g},{ask:.10g}\n" for time, bid, ask in rows)]


def whole(paths, chunk=None, **options):
    """All of a feed as one batch, with its skips and notes, read `chunk` bytes at a time."""
    paths = [str(path) for path in (paths if isinstance(paths, list) else [paths])]
    with mock.patch.object(reading, "CHUNK", chunk or reading.CHUNK):
        feed = FileFeed(paths, ReadOptions(**options))
        return chain(list(feed.batches(threading.Event())))


def piped(content, **options):
    source, sink = os.pipe()

    def pour():
        with os.fdopen(sink, "wb") as file:
            file.write("".join(content).encode() if isinstance(content, list) else content)

    threading.Thread(target=pour, daemon=True).start()
    saved = os.dup(0)
    os.dup2(source, 0)
    try:
        return whole("-", **options)
    finally:
        os.dup2(saved, 0)
        os.close(saved)
        os.close(source)


def followed(lines, sizes, **options):
    """What a follower has after the lines came a few at a time. The first piece has eight."""
    path = write("followed/a.csv", lines[:8])
    watcher, at, sizes = Watcher(path, **options), 8, iter(sizes)
    watcher.look()
    while at < len(lines):
        size = next(sizes, 50)
        with path.open("a", newline="") as file:
            file.writelines(lines[at : at + size])
        at += size
        watcher.look()
    return chain(watcher.seen)


def record(batch):
    """All that a batch says, in a form that can be compared."""
    marks = [None if mark is None else mark.tolist() for mark in (batch.signal, batch.breaks)]
    skips = sorted(zip(batch.skip_at.tolist(), batch.skip_reason.tolist(), strict=True))
    return batch.time.tolist(), batch.bid.tolist(), batch.ask.tolist(), marks, skips, batch.notes


def skipped(batch, reason=Skip.BAD):
    return int(np.sum(batch.skip_reason == reason))


def said(batch):
    return "\n".join(note for _, note in batch.notes)


HOUR = 3600 * SECOND
