"""The job that plays a run: it carries out orders, takes ticks, and publishes frames."""

import contextlib
import queue
import time
from pathlib import Path

from tui.playback.cadence import PACED_FPS, UNPACED_FPS, Cadence
from tui.playback.pace import Pace, Pacer
from tui.playback.playhead import Playhead
from tui.playback.serving import Port, portable
from tui.recipe import Recipe

# A run that waits for its feed or its pace looks again after so long.
_LONGEST_REST = 0.1


def play(
    port: Port, recipe: Recipe, pace: Pace, record: Path | None, jobs: int | None, fps: float | None
) -> None:
    """Each order is a method of `Playhead` and its arguments."""
    recorder = recipe.recorder(record) if record else None
    with contextlib.closing(Playhead(recipe, pace, recorder, jobs)) as head:
        _Loop(port, head, fps).run()


class _Loop:
    def __init__(self, port: Port, head: Playhead, fps: float | None) -> None:
        self._port, self._head, self._fps = port, head, fps
        self._start_afresh()

    def run(self) -> None:
        self._publish()
        rest: float | None = 0
        while self._obey(rest):
            rest = self._advance()
            if rest is None or not self._cadence.until_due:
                self._publish()
        self._head.target = None  # The last snapshot is of where the run stands, even in a seek.
        self._publish()

    def _start_afresh(self) -> None:
        """Forget the rate and any ticks that are owed to the pace, and make a frame due."""
        pace = self._head.pace
        self._pacer = Pacer(pace)
        self._cadence = Cadence(self._fps or (UNPACED_FPS if pace.unpaced else PACED_FPS))

    def _obey(self, rest: float | None) -> bool:
        """Carry out all orders, waiting up to `rest` seconds for one. Returns whether to go on."""
        with contextlib.suppress(queue.Empty):
            while order := self._port.orders.get(block=rest != 0, timeout=rest):
                method, *arguments = order
                method(self._head, *arguments)
                if self._head.state in ("paused", "playing"):  # The key need not await a snapshot.
                    self._port.publish(state=self._head.state, pace=self._head.pace)
                self._start_afresh()
                rest = 0
            return False
        return True

    def _advance(self) -> float | None:
        """Take some ticks. Returns how long to rest, or None if nothing happens unless ordered."""
        head, state = self._head, self._head.state
        if state in ("failed", "finished", "paused"):
            return None
        reached = head.advance(self._pacer.goal(head.run))
        if state == "seeking":
            if head.state != state:
                self._start_afresh()
            return 0
        if head.run.waiting:
            return _LONGEST_REST / 2
        return min(self._cadence.until_due, _LONGEST_REST) if reached else 0

    def _publish(self) -> None:
        """Publish the fields of a `Frame`."""
        head, run = self._head, self._head.run
        began, spent = time.monotonic(), time.thread_time()
        snapshot = head.snapshot()
        self._cadence.count_frame(began, time.thread_time() - spent, run.ticks)
        self._port.publish(
            recipe=head.recipe,
            pace=head.pace,
            state=head.state,
            snapshot=snapshot,
            ticks=run.ticks,
            progress=run.progress,
            rate=self._cadence.rate if head.state in ("playing", "seeking") else 0.0,
            furthest=head.furthest,
            failure=head.failure and portable(head.failure),
            starts=head.starts,
            can_rewind=run.feed.repeatable,
            longest_window=head.longest_window,
            is_recording=head.recorder is not None,
        )
