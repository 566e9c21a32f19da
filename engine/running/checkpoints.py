"""States of a run along its stream, in bounded memory, so that a seek need not start afresh."""

import pickle
from typing import NamedTuple

from engine.running.analysis import Analysis
from engine.running.goal import Goal, RunPosition

_MOST, _MOST_BYTES = 128, 128 << 20


class Checkpoint(NamedTuple):
    position: RunPosition
    bookmark: object
    # Which of the feed's bookmarks that is, counting from 1.
    number: int
    state: bytes

    def analysis(self) -> Analysis:
        return pickle.loads(self.state)


class Checkpoints:
    """One at every so many of a feed's bookmarks. When they take too much, every other goes."""

    def __init__(self) -> None:
        self._kept: list[Checkpoint] = []
        self._stride = 1

    def offer(
        self, position: RunPosition, bookmark: object, number: int, analysis: Analysis
    ) -> None:
        if number % self._stride or (self._kept and number <= self._kept[-1].number):
            return
        self._kept.append(Checkpoint(position, bookmark, number, pickle.dumps(analysis, 5)))
        while len(self._kept) > _MOST or sum(len(one.state) for one in self._kept) > _MOST_BYTES:
            self._stride *= 2
            self._kept = [one for one in self._kept if one.number % self._stride == 0]

    def before(self, goal: Goal) -> Checkpoint | None:
        """The last one that a run from the start would pass on its way to the goal."""
        return next((one for one in reversed(self._kept) if goal.lies_after(one.position)), None)
