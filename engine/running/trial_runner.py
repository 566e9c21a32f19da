"""One feed and its estimators: a whole run, or one of its trials."""

from __future__ import annotations

import functools
import threading

from engine.estimators.listing import ESTIMATORS
from engine.feed import Feed
from engine.running.analysis import Analysis
from engine.running.checkpoints import Checkpoint, Checkpoints
from engine.running.clock_time import Sampled
from engine.running.goal import Goal, Place
from engine.running.read_ahead import ReadAhead
from engine.settings import Settings
from engine.ticks import Batch


class Lane:
    """It begins at `start`, or at the first tick, and leaves its states in `checkpoints`."""

    def __init__(
        self,
        feed: Feed,
        settings: Settings,
        keep: int,
        read_ahead: bool,
        checkpoints: Checkpoints | None = None,
        start: Checkpoint | None = None,
    ) -> None:
        self._settings, self._checkpoints = settings, checkpoints
        self.feed = Sampled(feed, settings.every, settings.split_gap) if settings.every else feed
        if start:
            self.analysis, self.place, self._bookmarks = start.analysis(), start.place, start.number
        else:
            self.analysis = Analysis(settings, feed.source, [*ESTIMATORS, *feed.estimators], keep)
            self.place, self._bookmarks = Place(), 0
        begin = functools.partial(self.feed.resume, start.bookmark) if start else self.feed.batches
        self.batches = ReadAhead(begin) if read_ahead else begin(threading.Event())
        self.held = Batch()
        self.ended = False
        self.changes = 0

    def step(self, goal: Goal) -> Batch:
        """Estimate from the next batch, as far as the goal."""
        if self.held.is_blank:
            following = next(self.batches, None)
            self.ended = following is None
            self.held = Batch() if following is None else following
        if len(self.held):
            self._settings.check_source(self.feed.source)
            taken, self.held = self.held.split(goal.room(self.held, self.place.ticks))
        else:
            taken, self.held = self.held, Batch()
        self.analysis.update(taken)
        self.place = self.place.after(taken)
        self.changes += not taken.is_blank
        if self._checkpoints and taken.bookmark is not None:
            self._bookmarks += 1
            self._checkpoints.offer(self.place, taken.bookmark, self._bookmarks, self.analysis)
        return taken

    def run_to(self, ticks: int, patient: bool = True) -> None:
        """Unless `patient`, return as soon as the feed has nothing, as in a long burn-in."""
        while not self.ended and self.place.ticks < ticks:
            if self.step(Goal(ticks)).is_blank and not patient:
                return
