"""A way to read the time from a table's columns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.ticks import SECOND, Ints
from feeds.files.layout.sample import Column
from feeds.files.scan.syntax import NO_TIME


class TimePart(NamedTuple):
    """Columns that add to the time. `read` turns their scanned fields into nanoseconds."""

    columns: tuple[Column, ...]
    role: int
    # None for a DATE or a CLOCK, which the scanner adds up itself.
    read: Callable[..., Ints] | None = None


@dataclass(frozen=True)
class TimeReading:
    """One way to get a date, a time of day, or both, from some columns."""

    parts: tuple[TimePart, ...] = ()
    words: str = "none, so ticks replay by count"
    # The first few times of the sample.
    moments: tuple[int, ...] = ()
    has_dates: bool = True
    has_time_of_day: bool = True
    has_fractions: bool = False
    # If it rests on a single number, which might be no time at all: the nanoseconds in its unit.
    unit: int = 0
    follows_format: bool = False
    # The midnight to which a time of day is added.
    base: int = 0

    @property
    def columns(self) -> list[Column]:
        return [column for part in self.parts for column in part.columns]

    @property
    def like_bars(self) -> bool:
        """Whether the rows are whole minutes apart."""
        distinct = len(set(self.moments)) == len(self.moments) > 2
        return distinct and all(round(time / SECOND, 2) % 60 == 0 for time in self.moments)


def add_times(one: Ints, other: Ints) -> Ints:
    if min(one.min(), other.min()) > NO_TIME:
        return one + other
    return np.where((one == NO_TIME) | (other == NO_TIME), NO_TIME, one + other)
