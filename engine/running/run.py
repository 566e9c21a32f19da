"""The run loop that the screen, headless mode and the Python API share."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Self

from engine.errors import UsageError
from engine.estimators.lags import memory_needed
from engine.feed import Feed
from engine.machine.memory import require_memory
from engine.results.snapshot import Snapshot
from engine.running.analysis import Measurement
from engine.running.checkpoints import Checkpoint, Checkpoints
from engine.running.goal import Goal
from engine.running.read_ahead import ReadAhead
from engine.running.summarise import summarise
from engine.running.trial_runner import TrialRunner
from engine.settings import Settings
from engine.ticks import Batch

# The most ticks that one call of `advance` takes, which bounds how long it keeps its caller.
_STRIDE = 1 << 18
_TRIAL_STRIDE = 1 << 14


def cores() -> int:
    """The cores that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def memory_per_trial(settings: Settings, footprint: int) -> int:
    # The few dozen classes of a real file take about ten times what the lags do.
    lags = memory_needed(settings.max_lag * (11 if settings.by else 1))
    return lags + 50 * (settings.window or 0) + footprint


def check_memory(feed: Feed, settings: Settings, trials: int) -> None:
    """Raise if such a run cannot be made."""
    settings.check_source(feed.source)
    each = memory_per_trial(settings, feed.footprint)
    require_memory(
        trials * each,
        f"{trials:,} trials" if trials > 1 else "This run",
        "Lower --trials, --max-lag or --window.",
    )


class Run:
    """Streams a feed, or several trials of it side by side, through the estimators.

    A snapshot may ask for a window of up to `longest_window` ticks. `sink` is handed each batch
    that is estimated from, with the number of ticks before it. A `seekable` run keeps checkpoints.
    """

    def __init__(
        self,
        feed: Feed,
        settings: Settings,
        *,
        trials: int = 1,
        jobs: int | None = None,
        longest_window: int = 0,
        read_ahead: bool = True,
        seekable: bool = False,
        sink: Callable[[Batch, int], None] | None = None,
    ) -> None:
        longest_window = max(longest_window, settings.window or 0)
        check_memory(feed, settings, trials)
        if sink and settings.every:
            raise UsageError("--record saves every tick. Leave out --every, and give it to replay.")
        self.feed, self.settings = feed, settings
        self._sink = sink
        self._trials, self._longest_window, self._read_ahead = (
            trials,
            longest_window,
            read_ahead and trials == 1,
        )
        self._checkpoints = Checkpoints() if seekable and trials == 1 else None
        self._runners = self._begin(None)
        self._pool = ThreadPoolExecutor(min(jobs or cores(), trials))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def ticks(self) -> int:
        return self._runners[0].analysis.ticks

    @property
    def changes(self) -> int:
        """A count that rises whenever a snapshot would differ from the last."""
        return self._runners[0].changes

    @property
    def complete(self) -> bool:
        return self._runners[0].ended or self.ticks == self.settings.ticks

    @property
    def waiting(self) -> bool:
        """Whether the feed has given all it has, and expects more."""
        runner = self._runners[0]
        is_drained = (
            isinstance(runner.batches, ReadAhead)
            and runner.batches.waiting
            and runner.unread.is_blank
        )
        return is_drained and not self.feed.endless

    @property
    def progress(self) -> float | None:
        """The share of the run that is done, if it has a known end."""
        if self.complete:
            return 1.0
        shares = [self._runners[0].position.progress]
        if self.settings.ticks:
            shares.append(self.ticks / self.settings.ticks)
        return max((share for share in shares if share is not None), default=None)

    @property
    def next_time(self) -> int | None:
        """The time of the next tick, if it has been read."""
        unread = self._runners[0].unread
        return int(unread.time[0]) if len(unread) else None

    def has_passed(self, goal: Goal) -> bool:
        """Whether the goal lies behind, so that the run must go back to stop there."""
        return goal.lies_before(self._runners[0].position)

    def jump_towards(self, goal: Goal) -> None:
        """Leap, back or forth, to the nearest known place from which `advance` reaches the goal."""
        start = self._checkpoints.before(goal) if self._checkpoints else None
        if self.has_passed(goal) or (start and start.position.ticks > self.ticks):
            changes = self.changes
            for runner in self._runners:
                runner.batches.close()
            self._runners = self._begin(start)
            self._runners[0].changes = changes + 1

    def advance(self, goal: Goal | None = None) -> bool:
        """Take a short while's worth of ticks towards the goal. Returns whether it is reached."""
        # Trials wait for each other after each stride, so long ones suit a run with no goal.
        stride = max(_TRIAL_STRIDE, 0 if goal else 8 * _STRIDE // len(self._runners))
        goal = goal or Goal()
        if self.complete or (goal.ticks is not None and self.ticks >= goal.ticks):
            return True
        first, before = self._runners[0], self.ticks
        stride = _STRIDE if len(self._runners) == 1 else stride
        ends = [end for end in (goal.ticks, self.settings.ticks, before + stride) if end]
        if len(self._runners) > 1 and goal.time is None:
            list(
                self._pool.map(
                    lambda runner: runner.run_to(min(ends), wait_for_feed=False), self._runners
                )
            )
        else:
            taken = first.step(replace(goal, ticks=min(ends)))
            if self._sink and len(taken):
                self._sink(taken, before)
        for runner in self._runners[1:]:
            runner.run_to(self.ticks)
        blocked = len(first.unread) > 0 and goal.ticks_before_goal(first.unread, self.ticks) == 0
        return self.complete or blocked or self.ticks == goal.ticks

    def measure(self) -> list[Measurement]:
        found = (
            runner.analysis.read(runner.feed.source, self.settings.window)
            for runner in self._runners
        )
        return [one.slimmed_for_pooling() if len(self._runners) > 1 else one for one in found]

    def snapshot(self) -> Snapshot:
        return summarise(self.measure(), self.settings, self.complete)

    def close(self) -> None:
        self._pool.shutdown()
        for runner in self._runners:
            runner.batches.close()

    def _begin(self, start: Checkpoint | None) -> list[TrialRunner]:
        feeds = [self.feed, *(self.feed.trial(index) for index in range(1, self._trials))]
        details = (self.settings, self._longest_window, self._read_ahead, self._checkpoints, start)
        return [TrialRunner(feed, *details) for feed in feeds]
