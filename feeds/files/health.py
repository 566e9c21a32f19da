"""A file's health, from one pass over it: what `datui inspect` reports."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Event
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from engine.results.summary import Summary
from engine.running.analysis import Analysis
from engine.running.summarise import summarise
from engine.settings import Settings
from engine.ticks import Batch, Ints, decimals, join
from feeds.files.clean.line_index import LineIndex
from feeds.files.feed import RowFeed
from feeds.files.rows import Origin

_LISTED = 5


class Anomaly(NamedTuple):
    """A pause, a step back or a jump between two ticks. `size` ranks those of one kind."""

    size: int
    signed: int
    time: int
    place: str


@dataclass
class Health:
    # Each layout met, with the first input that has it.
    layouts: list[Origin] = field(default_factory=list)
    first: Batch = field(default_factory=Batch)
    last: Batch = field(default_factory=Batch)
    # The counts and the warnings, as a replay gives them.
    summary: Summary = field(default_factory=lambda: Summary("", 0))
    notes: tuple[str, ...] = ()
    # The greatest common divisor of all prices.
    grid: int = 0
    unmoved: int = 0
    furthest_back: list[Anomaly] = field(default_factory=list)
    longest_pauses: list[Anomaly] = field(default_factory=list)
    # Their sizes are those of bid + ask, which is twice the mid.
    largest_jumps: list[Anomaly] = field(default_factory=list)
    failure: InputError | None = None

    @property
    def digits(self) -> int:
        return decimals(self.grid)

    def add(self, batch: Batch, places: LineIndex) -> None:
        if not len(batch):
            return
        self.first = join([self.first, batch.rows(slice(_LISTED - len(self.first)))])
        prices = np.concatenate([batch.bid, batch.ask])
        if not self.grid or (prices % self.grid).any():
            self.grid = math.gcd(self.grid, int(np.gcd.reduce(prices)))
        ticks = join([self.last, batch])
        self.last = batch.rows(slice(-1, None))
        pauses, jumps = np.diff(ticks.time), np.diff(ticks.bid + ticks.ask)
        self.unmoved += int(np.sum(jumps == 0))
        for found, sizes, signed in (
            (self.furthest_back, -pauses, pauses),
            (self.longest_pauses, pauses, pauses),
            (self.largest_jumps, np.abs(jumps), jumps),
        ):
            found[:] = _largest(found, sizes, signed, ticks, places)


def examine(feed: RowFeed, stop: Event, report: Callable[[float | None, int], None]) -> Health:
    """Read the feed to its end or its first fatal fault, which is kept in `failure`."""
    health, settings = Health(), Settings()
    analysis = Analysis(settings, feed.source, feed.estimators)
    try:
        for batch in feed.batches(stop):
            analysis.update(batch)
            health.add(batch, feed.source.places)
            report(batch.progress[1] if batch.progress else None, analysis.ticks)
    except InputError as error:
        health.failure = error
    snapshot = summarise([analysis.read(feed.source)], settings, not stop.is_set())
    health.layouts, health.summary, health.notes = feed.layouts, snapshot.summary, snapshot.notes
    return health


def _largest(
    known: list[Anomaly], sizes: Ints, signed: Ints, ticks: Batch, places: LineIndex
) -> list[Anomaly]:
    rows = np.flatnonzero(sizes > (known[-1].size if len(known) == _LISTED else 0))
    rows = rows[np.argsort(-sizes[rows], kind="stable")[:_LISTED]]
    lines = ticks.series["line"]
    new = [
        Anomaly(int(sizes[r]), int(signed[r]), int(ticks.time[r + 1]), places.name(lines[r + 1]))
        for r in rows
    ]
    return heapq.nlargest(_LISTED, known + new, key=lambda finding: finding.size)
