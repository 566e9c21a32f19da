"""The worker thread behind the screen. It owns the run, takes orders, and publishes frames."""

import contextlib
import os
import queue
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from feeds.recorder import Recorder
from tui.playback.cadence import Cadence
from tui.playback.frame import Frame
from tui.playback.pace import Pace, Pacer
from tui.playback.playhead import Playhead
from tui.recipe import Recipe

Order = Callable[[Playhead], object]
_WAITING_SECONDS = 0.05


def yield_to_the_screen() -> None:
    """Lower the priority of this thread and those it starts. Only Linux has one per thread."""
    if sys.platform == "linux":
        os.nice(10)


class Player:
    """The public methods may be called from any thread, and return at once."""

    def __init__(
        self, recipe: Recipe, pace: Pace, recorder: Recorder | None = None, jobs: int | None = None
    ) -> None:
        can_rewind = recipe.feed().repeatable
        self.frame = Frame(recipe, pace, can_rewind=can_rewind, is_recording=bool(recorder))
        # None is the order to stop.
        self._orders: queue.SimpleQueue[Order | None] = queue.SimpleQueue()
        self._thread = threading.Thread(
            target=self._work, args=(recipe, recorder, jobs), name="player", daemon=True
        )
        self._pacer, self._cadence = Pacer(pace), Cadence(pace.unpaced)
        self._on_frame: Callable[[], object] = lambda: None
        # The last frame of each source that was left for another.
        self.left: list[Frame] = []

    @property
    def resting_for(self) -> float:
        """The seconds that are left of the rest that `rest_for_key` began."""
        return self._cadence.resting_for

    def start(self, on_frame: Callable[[], object]) -> None:
        """`on_frame` is called, in the worker thread, whenever `frame` has been replaced."""
        self._on_frame = on_frame
        self._thread.start()

    def stop(self) -> Frame:
        """End the run, and return its last frame."""
        self._orders.put(None)
        if self._thread.is_alive():
            # Before the first tick there is nothing to lose, and maybe a compiler to wait for.
            self._thread.join(None if self.frame.ticks else 0.3)
        return self.frame

    def order(self, order: Order) -> None:
        """Have the worker do something with the playhead."""
        self._orders.put(order)

    def open(self, recipe: Recipe) -> None:
        """Leave the present source for another."""

        def order(head: Playhead) -> None:
            self.left.append(self._last_frame(head))
            head.open(recipe)

        self.order(order)

    def change_pace(self, change: Callable[[Pace], Pace]) -> None:
        self.order(lambda _: setattr(self, "_pacer", Pacer(change(self._pacer.pace))))

    def rest_for_key(self) -> None:
        """Rest for a moment, so that the answer to a key need not compete for the cores."""
        if self._pacer.pace.unpaced:
            self._cadence.rest()

    def count_drawing(self, seconds: float) -> None:
        """The screen spent so much processor time on a frame."""
        self._cadence.count_drawing(seconds)

    def _work(self, recipe: Recipe, recorder: Recorder | None, jobs: int | None) -> None:
        yield_to_the_screen()
        try:
            with contextlib.closing(Playhead(recipe, recorder, jobs)) as head:
                rest: float | None = 0
                while self._obey(head, rest):
                    rest = self._play(head)
                    if rest is None or self._cadence.is_due:
                        self._publish(head)
                self._last_frame(head)
        except Exception as error:
            self._show(replace(self.frame, state="failed", failure=error))

    def _obey(self, head: Playhead, rest: float | None) -> bool:
        """Carry out all orders, waiting up to `rest` seconds for one. Returns whether to go on."""
        with contextlib.suppress(queue.Empty):
            while order := self._orders.get(block=rest != 0, timeout=rest):
                order(head)
                self._start_afresh()
                rest = 0
            return False
        return True

    def _start_afresh(self) -> None:
        self._pacer = Pacer(self._pacer.pace)
        self._cadence.start_afresh(self._pacer.pace.unpaced)

    def _play(self, head: Playhead) -> float | None:
        """Advance a little. Returns how long to rest, or None if nothing happens unless ordered."""
        state = head.state
        if state in ("failed", "finished", "paused"):
            return None
        if rest := self.resting_for:
            return rest
        reached = head.advance(self._pacer.goal(head.run))
        if head.state == state == "seeking":
            return 0
        if state == "seeking":
            self._start_afresh()
            return 0
        if head.run.waiting:
            return _WAITING_SECONDS
        return self._cadence.until_due if reached else 0

    def _last_frame(self, head: Playhead) -> Frame:
        """With the snapshot of where the run stands, even in the middle of a seek."""
        head.target = None
        self._publish(head)
        return self.frame

    def _publish(self, head: Playhead) -> None:
        run, began, spent = head.run, time.monotonic(), time.thread_time()
        snapshot = head.snapshot()
        self._cadence.count_frame(began, time.thread_time() - spent, run.ticks)
        frame = Frame(
            head.recipe,
            self._pacer.pace,
            head.state,
            snapshot,
            run.ticks,
            run.progress,
            rate=self._cadence.rate if head.state in ("playing", "seeking") else 0.0,
            furthest=head.furthest,
            remark=run.feed.source.remark,
            failure=head.failure,
            starts=head.starts,
            can_rewind=run.feed.repeatable,
            longest_window=head.longest_window,
            is_recording=head.recorder is not None,
        )
        self._show(frame)

    def _show(self, frame: Frame) -> None:
        if frame != self.frame:
            self.frame = frame
            self._on_frame()
