"""How fast ticks are played: so many a second, a multiple of the recorded pace, or unpaced."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

from engine.running.goal import Goal
from engine.running.run import Run
from engine.ticks import SECOND

# 100,000 ticks in half a minute.
DEFAULT_RATE = 3300.0
_RATES = (1, 3, 10, 33, 100, 330, 1000, 3300, 10_000, 33_000, 100_000, 330_000, 1_000_000)
_SPEEDS = (0.1, 0.3, 1, 3, 10, 30, 60, 200, 600, 2000, 6000, 20_000, 60_000)
# A recorded pause that would keep the screen still for longer than this, in seconds, is skipped.
_LONGEST_WAIT = 2.0


@dataclass(frozen=True)
class Pace:
    """`value` is ticks a second or, if `recorded`, seconds of the recording in one second."""

    value: float = DEFAULT_RATE
    recorded: bool = False
    unpaced: bool = False

    def __str__(self) -> str:
        if self.unpaced:
            return "max speed"
        return f"{self.value:g}× recorded" if self.recorded else f"pace {self.value:,.10g}/s"

    def faster(self) -> Pace:
        higher = [step for step in self._steps if step > self.value]
        if higher and not self.unpaced:
            return replace(self, value=higher[0])
        return replace(self, unpaced=True)

    def slower(self) -> Pace:
        if self.unpaced:
            return replace(self, unpaced=False)
        return replace(self, value=max([s for s in self._steps if s < self.value] or [self.value]))

    def toggled(self) -> Pace:
        """Unpaced, or back to the pace."""
        return replace(self, unpaced=not self.unpaced)

    @property
    def _steps(self) -> tuple[float, ...]:
        return _SPEEDS if self.recorded else _RATES


class Pacer:
    """Turns the passing of real time into goals for a run, from where it stands now."""

    def __init__(self, pace: Pace) -> None:
        self.pace, self._last = pace, time.monotonic()
        self._due: float | None = None
        self._clock: int | None = None

    def goal(self, run: Run) -> Goal:
        pace, now = self.pace, time.monotonic()
        # Time lost to compiling or to a slow feed is not made up in a rush.
        elapsed, self._last = min(now - self._last, 0.5), now
        if pace.unpaced:
            return Goal()
        if not (pace.recorded and run.feed.source.has_clock):  # Without times, a tick is a second.
            due = run.ticks + 1 if self._due is None else self._due + pace.value * elapsed
            self._due = min(due, run.ticks + 1 + pace.value / 2)
            return Goal(ticks=math.floor(self._due))
        following = run.next_time
        reach = int(min(_LONGEST_WAIT * pace.value, 1e9) * SECOND)
        if self._clock is not None:
            self._clock += int(min(elapsed * pace.value, 1e9) * SECOND)
        if following is not None and (self._clock is None or abs(following - self._clock) > reach):
            self._clock = following
        if self._clock is None:
            return Goal(ticks=run.ticks + 1)
        return Goal(time=self._clock, earliest=self._clock - reach)
