"""The screen's hold on what it shows: a run in the child process, or stored results."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from tui.playback.child import Child, Job
from tui.playback.frame import Frame
from tui.playback.pace import Pace
from tui.playback.playing import play
from tui.playback.stored import Stored
from tui.recipe import Recipe


class Player:
    """Only `stop` waits for the child. `record` is the file for the first source's ticks."""

    def __init__(
        self,
        child: Child,
        recipe: Recipe,
        pace: Pace,
        *,
        record: Path | None = None,
        jobs: int | None = None,
        fps: float | None = None,
    ) -> None:
        self.child, self._cores, self._fps = child, jobs, fps
        # Called, in any thread, when `frame` may have changed.
        self.on_frame: Callable[[], object] = lambda: None
        # A job for each run, in the order of opening.
        self._runs: list[Job[Frame]] = []
        # How many sources have been opened.
        self.sources = 0
        self._shown = self._begin(recipe, pace, record)

    @property
    def frame(self) -> Frame:
        return self._shown if isinstance(self._shown, Frame) else _frame_of(self._shown)

    @property
    def is_playable(self) -> bool:
        """False for stored results, and for a run whose job has failed."""
        return isinstance(self._shown, Job) and not self._shown.ended.is_set()

    def order(self, method: Callable[..., None], *arguments: object) -> None:
        """Have the child call a method of the run's playhead."""
        if isinstance(self._shown, Job):
            self._shown.order((method, *arguments))

    def open(self, recipe: Recipe) -> None:
        """Leave the present source for another."""
        if isinstance(self._shown, Job):
            self._shown.stop()
        self._shown = self._begin(recipe, self.frame.pace, None)
        self.on_frame()

    def stop(self) -> list[Frame]:
        """End the runs, and return the last frame of each."""
        for job in self._runs:
            job.finish(has_results=job.state.ticks > 0)
        return [_frame_of(job) for job in self._runs]

    def _begin(self, recipe: Recipe, pace: Pace, record: Path | None) -> Job[Frame] | Frame:
        self.sources += 1
        if isinstance(recipe, Stored):
            return recipe.frame(pace)
        first = Frame(recipe, pace, can_rewind=recipe.feed().repeatable, is_recording=bool(record))
        job = self.child.start(first, play, recipe, pace, record, self._cores, self._fps)
        job.watch(lambda: self.on_frame())
        self._runs.append(job)
        return job


def _frame_of(job: Job[Frame]) -> Frame:
    if job.failure:
        return replace(job.state, state="failed", failure=job.failure, rate=0.0)
    return job.state
