"""One feed and its estimators: a whole run, or one of its trials."""

import functools
import threading

from engine.estimators.listing import ESTIMATORS
from engine.feed import Feed
from engine.running.analysis import Analysis
from engine.running.checkpoints import Checkpoint, Checkpoints
from engine.running.clock_time import Sampled
from engine.running.goal import Goal, RunPosition
from engine.running.read_ahead import ReadAhead
from engine.settings import Settings
from engine.ticks import Batch


class TrialRunner:
    """Runs from the checkpoint `start`, or from the first tick, and adds to `checkpoints`."""

    def __init__(
        self,
        feed: Feed,
        settings: Settings,
        longest_window: int,
        read_ahead: bool,
        checkpoints: Checkpoints | None = None,
        start: Checkpoint | None = None,
    ) -> None:
        self._settings, self._checkpoints = settings, checkpoints
        feed = feed.with_spare_core() if read_ahead else feed
        feed = feed.with_split_gap(settings.split_gap) if settings.split_gap else feed
        self.feed = Sampled(feed, settings.every, settings.split_gap) if settings.every else feed
        if start:
            self.analysis, self.position, self._bookmarks = (
                start.analysis(),
                start.position,
                start.number,
            )
        else:
            self.analysis = Analysis(
                settings, feed.source, [*ESTIMATORS, *feed.estimators], longest_window
            )
            self.position, self._bookmarks = RunPosition(), 0
        begin = functools.partial(self.feed.resume, start.bookmark) if start else self.feed.batches
        self.batches = ReadAhead(begin) if read_ahead else begin(threading.Event())
        self.unread = Batch()
        self.ended = False
        self.changes = 0

    def step(self, goal: Goal) -> Batch:
        """Estimate from the next batch, as far as the goal."""
        if self.unread.is_blank:
            following = next(self.batches, None)
            self.ended = following is None
            self.unread = Batch() if following is None else following
        if len(self.unread):
            self._settings.check_source(self.feed.source)
            taken, self.unread = self.unread.split(
                goal.ticks_before_goal(self.unread, self.position.ticks)
            )
        else:
            taken, self.unread = self.unread, Batch()
        self.analysis.update(taken)
        self.position = self.position.after(taken)
        self.changes += not taken.is_blank
        if self._checkpoints and taken.bookmark is not None:
            self._bookmarks += 1
            self._checkpoints.offer(self.position, taken.bookmark, self._bookmarks, self.analysis)
        return taken

    def run_to(self, ticks: int, wait_for_feed: bool = True) -> None:
        """Unless `wait_for_feed`, return as soon as the feed has nothing, as in a long burn-in."""
        while not self.ended and self.position.ticks < ticks:
            if self.step(Goal(ticks)).is_blank and not wait_for_feed:
                return
