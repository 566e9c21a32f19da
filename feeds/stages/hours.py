"""The hours of each day that count, and the breaks between one day's and the next's."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.ticks import SECOND, Batch, Ints

DAY = 86400 * SECOND
_CLOCK = r"\s*(\d\d?)(?::([0-5]\d)(?::([0-5]\d))?)?\s*"


class Hours(NamedTuple):
    """The hours of a day that count, in nanoseconds. They may run past midnight."""

    opening: int
    length: int

    @classmethod
    def parse(cls, text: str) -> Hours:
        match = re.fullmatch(f"{_CLOCK}-{_CLOCK}", text, re.ASCII)
        parts = np.array([int(part or 0) for part in match.groups()] if match else [0] * 6)
        opening, close = (parts.reshape(2, 3) @ [3600, 60, 1] * SECOND).tolist()
        if opening == close or opening >= DAY or close > DAY:
            raise ValueError("give two different times of day, as in 09:30-16:00")
        return cls(opening, (close - opening) % DAY or DAY)

    def day_of(self, times: Ints) -> Ints:
        return (times - self.opening) // DAY


def with_breaks(ticks: Iterator[Batch], hours: Hours, after: int | None) -> Iterator[Batch]:
    """Mark the first tick of each day's hours. `after` is the time of any tick before these."""
    for batch in ticks:
        if len(batch):
            times = np.append(batch.time[0] if after is None else after, batch.time)
            breaks, after = np.diff(hours.day_of(times)) != 0, int(times[-1])
            batch = replace(batch, breaks=breaks.view(np.uint8))
        yield batch
