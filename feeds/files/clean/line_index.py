"""Where a tick comes from. Its `line` series holds its line, and above that a number that stands
for its input and its venue, so that it can be named whatever stages it has passed."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from engine.source import Source
from engine.ticks import Ints
from feeds.files.rows import Origin

_LINE_BITS = 36
# Quotes and trades are read in two threads.
_NUMBERING = threading.Lock()


class _LineSource(NamedTuple):
    name: str
    counts_lines: bool
    venue: str


class LineIndex:
    """Numbers the inputs and venues. It only grows, so a feed's runs and bookmarks share it."""

    def __init__(self) -> None:
        self._numbers: dict[_LineSource, int] = {}

    def __deepcopy__(self, memo: object) -> LineIndex:
        return self

    def offset(self, origin: Origin, venue: str = "") -> int:
        """The number to add to the lines of this input and venue."""
        place = _LineSource(origin.name, origin.counts_lines, venue)
        with _NUMBERING:
            return self._numbers.setdefault(place, len(self._numbers)) << _LINE_BITS

    def name(self, line: int) -> str:
        number, line = divmod(int(line), 1 << _LINE_BITS)
        place = list(self._numbers)[number]
        return Origin(place.name, {}, counts_lines=place.counts_lines).place(line)

    def venues(self) -> list[str]:
        """The venue of each place, by its number."""
        return [place.venue for place in list(self._numbers)]


def count_by_place(lines: Ints) -> dict[int, int]:
    last = int(lines.max()) >> _LINE_BITS
    first = last and int(lines.min()) >> _LINE_BITS
    counts = np.bincount((lines >> _LINE_BITS) - first).tolist() if last > first else [len(lines)]
    return {place: count for place, count in enumerate(counts, first) if count}


@dataclass(frozen=True)
class FileSource(Source):
    places: LineIndex = field(default_factory=LineIndex, compare=False, repr=False)
