"""A run, and where it is heading: paused, playing, or seeking a target."""

from collections.abc import Callable

from engine.errors import DatuiError, UsageError
from engine.results.snapshot import Snapshot
from engine.running.goal import Goal
from engine.running.run import Run
from engine.settings import Settings
from feeds.recorder import Recorder
from tui.playback.frame import State
from tui.playback.pace import Pace
from tui.playback.targets import nudged, resolved
from tui.recipe import Recipe

DEFAULT_WINDOW = 20_000
_CLASS_KINDS = next(one.choices for one in Settings.parameters() if one.name == "by")


class Playhead:
    """Moves a run through its stream. It uses neither threads nor the clock."""

    def __init__(
        self, recipe: Recipe, pace: Pace, recorder: Recorder | None = None, jobs: int | None = None
    ) -> None:
        self.recipe, self.pace, self.recorder, self._jobs = recipe, pace, recorder, jobs
        self.longest_window = recipe.settings.window or DEFAULT_WINDOW
        self.run = self._new_run(recipe, self.longest_window)
        self.starts = 1
        self.paused = False
        self.target: Goal | None = None
        self.failure: Exception | None = None
        self.furthest: Snapshot | None = None
        self._snapshot: Snapshot | None = None
        self._snapshot_of: object = None

    @property
    def state(self) -> State:
        if self.failure:
            return "failed"
        if self.run.complete:
            return "finished"
        if self.target:
            return "seeking"
        if self.paused:
            return "paused"
        if self.run.waiting:
            return "waiting"
        return "playing" if self.run.ticks else "starting"

    def snapshot(self) -> Snapshot | None:
        """The latest snapshot. None is taken during a seek, which would only slow it down."""
        run = self.run
        content = (self.starts, run.changes, run.complete, run.settings)
        if content != self._snapshot_of and not self.target and (run.changes or self._snapshot):
            self._snapshot, self._snapshot_of = run.snapshot(), content
            if not self.furthest or run.ticks >= self.furthest.summary.ticks:
                self.furthest = self._snapshot
        return self._snapshot

    def advance(self, goal: Goal) -> bool:
        """Go a little way, to the target or else to the goal. Returns whether it is reached."""
        try:
            reached = self.run.advance(self.target or goal)
        except (DatuiError, OSError, MemoryError) as error:
            self.failure, reached = error, True
        if reached or self.run.waiting:
            self.target = None
        return reached

    def toggle_pause(self) -> None:
        self.paused, self.target = not self.paused or self.target is not None, None

    def step(self) -> None:
        self.paused = True
        self._head_for(Goal(ticks=((self.target and self.target.ticks) or self.run.ticks) + 1))

    def seek(self, goal: Goal) -> None:
        goal = resolved(self.run, goal)
        if self.run.has_passed(goal):
            if not self.run.feed.repeatable:
                return
            self.starts, self.failure = self.starts + 1, None
        if not self.failure:
            self.run.jump_towards(goal)
        self._head_for(goal)

    def pause_at(self, goal: Goal) -> None:
        self.paused = True
        self.seek(goal)

    def nudge(self, direction: int) -> None:
        self.seek(nudged(self.run, self.target or Goal(), direction))

    def restart(self) -> None:
        self._start(self.recipe)

    def change_pace(self, change: Callable[[Pace], Pace]) -> None:
        self.pace = change(self.pace)

    def change(self, recipe: Recipe) -> None:
        """Take other settings, and come back to the same place, unless it is another game."""
        old, run, window = self.recipe, self.run, recipe.settings.window
        if recipe == old.with_settings(window=window) and (window or 0) <= self.longest_window:
            self.recipe, run.settings = recipe, recipe.settings
            return
        to_the_end = run.complete and recipe.settings.ticks == old.settings.ticks
        place = self.target or (Goal() if to_the_end else Goal(ticks=run.ticks))
        if not recipe.has_same_ticks(old):
            self._end_recording()
            place = Goal(ticks=0) if run.feed.endless else Goal(progress=run.progress or 0)
        if self._start(recipe):
            self.seek(place)

    def next_classes(self) -> None:
        """Class the ticks in the next way that suits them."""
        kinds, now = _CLASS_KINDS, self.recipe.settings.by
        after = kinds.index(now) + 1 if now else 0
        for kind in (*kinds[after:], *kinds[:after]):
            recipe = self.recipe.with_settings(by=kind)
            try:
                recipe.settings.check_source(self.run.feed.source)
            except UsageError:
                continue
            self.change(recipe)
            return

    def set_window(self, size: int | None) -> None:
        self.change(self.recipe.with_settings(window=size))

    def close(self) -> None:
        self._end_recording()
        self.run.close()

    def _head_for(self, goal: Goal) -> None:
        self.target = None if self.failure or self.run.complete else goal

    def _start(self, recipe: Recipe) -> bool:
        """Begin a new run, and return whether that worked. If not, `failure` says why."""
        longest_window = max(self.longest_window, recipe.settings.window or 0)
        try:
            run = self._new_run(recipe, longest_window)
        except DatuiError as error:
            self.failure = error
            return False
        self.run.close()
        self.recipe, self.run, self.longest_window = recipe, run, longest_window
        self.starts += 1
        self.target = self.failure = self.furthest = None
        return True

    def _new_run(self, recipe: Recipe, longest_window: int) -> Run:
        return Run(
            recipe.feed(),
            recipe.settings,
            trials=recipe.trials,
            jobs=self._jobs,
            longest_window=longest_window,
            seekable=True,
            sink=self.recorder.write if self.recorder else None,
        )

    def _end_recording(self) -> None:
        if self.recorder:
            self.recorder.close()
            self.recorder = None
