"""A place in a stream for a run to stop at."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.ticks import Batch


class RunPosition(NamedTuple):
    """How far a run has come: its ticks, the latest time among them, and its share of the input."""

    ticks: int = 0
    time: int | None = None
    progress: float | None = None

    def after(self, batch: Batch) -> RunPosition:
        time = self.time
        if len(batch):
            latest = int(batch.time.max())
            time = latest if time is None else max(time, latest)
        progress = batch.progress[1] if batch.progress else self.progress
        return RunPosition(self.ticks + len(batch), time, progress)


@dataclass(frozen=True)
class Goal:
    """Where to stop: at a tick count, at a share of the input, or before a tick whose time is
    later than `time` or earlier than `earliest`."""

    ticks: int | None = None
    time: int | None = None
    progress: float | None = None
    earliest: int = -(2**63)

    def lies_before(self, position: RunPosition) -> bool:
        return any(here > end for here, end in self._paired_with(position))

    def lies_after(self, position: RunPosition) -> bool:
        return all(here < end for here, end in self._paired_with(position))

    def _paired_with(self, position: RunPosition) -> list[tuple[float, float]]:
        pairs = (
            (position.ticks, self.ticks),
            (position.time, self.time),
            (position.progress, self.progress),
        )
        return [(here, end) for here, end in pairs if here is not None and end is not None]

    def ticks_before_goal(self, batch: Batch, seen: int) -> int:
        """How many ticks of the batch lie before the goal."""
        count = len(batch)
        if self.ticks is not None:
            count = min(count, self.ticks - seen)
        if self.time is not None:
            times = batch.time[: max(count, 0)]
            outside = (times > self.time) | (times < self.earliest)
            count = int(np.argmax(outside)) if outside.any() else count
        if self.progress is not None and batch.progress and batch.progress[1] > self.progress:
            start, end = batch.progress
            count = min(count, round(len(batch) * (self.progress - start) / ((end - start) or 1)))
        return max(count, 0)
