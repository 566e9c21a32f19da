"""Times of day without a date go on into the next day when they pass midnight."""

import numpy as np

from engine.ticks import SECOND, Ints
from feeds.stages.hours import DAY

# A step back of over half a day passes midnight. A step forward of nearly a whole day is a late row
# from before it.
_BACK, _FORWARD = DAY // 2, DAY - 3600 * SECOND
# Rows whose time steps back this often are in no order, and say nothing about midnight.
_FEWEST_SHUFFLED, _SHARE_SHUFFLED = 10, 0.1


class Midnights:
    """Counts the days of one input."""

    def __init__(self) -> None:
        self._last = np.empty(0, np.int64)
        self._days = 0

    def add_days(self, times: Ints, rows: Ints) -> int | None:
        """Modify the times of these rows in place. Returns the row that begins the second day."""
        clock = np.append(self._last, times[rows])
        steps, first = np.diff(clock, prepend=clock[:1])[len(self._last) :], None
        is_ordered = np.sum(steps < 0) < max(_FEWEST_SHUFFLED, _SHARE_SHUFFLED * len(steps))
        days = np.cumsum(
            np.append(self._days, ((steps < -_BACK) * 1 - (steps > _FORWARD)) * is_ordered)
        )
        days -= np.minimum(np.minimum.accumulate(days), 0)
        if days.any() and not self._days:
            first = int(rows[np.argmax(days > 0) - 1])
        times[rows] += days[1:] * DAY
        self._last, self._days = clock[-1:], int(days[-1])
        return first
