"""A place in a stream for a run to stop at."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.ticks import Batch


@dataclass(frozen=True)
class Place:
    """How far a run has come: its ticks, the latest time among them, and its share of the input."""

    ticks: int = 0
    time: int | None = None
    progress: float | None = None

    def after(self, batch: Batch) -> Place:
        time = self.time
        if len(batch):
            latest = int(batch.time.max())
            time = latest if time is None else max(time, latest)
        progress = batch.progress[1] if batch.progress else self.progress
        return Place(self.ticks + len(batch), time, progress)


@dataclass(frozen=True)
class Goal:
    """Where to stop: at a tick count, at a share of the input, or before a tick whose time is
    later than `time` or earlier than `earliest`."""

    ticks: int | None = None
    time: int | None = None
    progress: float | None = None
    earliest: int = -(2**63)

    def lies_before(self, place: Place) -> bool:
        return any(here > end for here, end in self._against(place))

    def lies_after(self, place: Place) -> bool:
        return all(here < end for here, end in self._against(place))

    def _against(self, place: Place) -> list[tuple[float, float]]:
        pairs = (
            (place.ticks, self.ticks),
            (place.time, self.time),
            (place.progress, self.progress),
        )
        return [(here, end) for here, end in pairs if here is not None and end is not None]

    def room(self, batch: Batch, seen: int) -> int:
        """How many ticks of the batch lie before the goal."""
        room = len(batch)
        if self.ticks is not None:
            room = min(room, self.ticks - seen)
        if self.time is not None:
            times = batch.time[: max(room, 0)]
            outside = (times > self.time) | (times < self.earliest)
            room = int(np.argmax(outside)) if outside.any() else room
        if self.progress is not None and batch.progress and batch.progress[1] > self.progress:
            start, end = batch.progress
            room = min(room, round(len(batch) * (self.progress - start) / ((end - start) or 1)))
        return max(room, 0)
