"""A run without the screen: unpaced, to CSV files and a short summary."""

import contextlib
import time
from collections.abc import Iterable

from engine.errors import InputError
from engine.results.destination import Destination
from engine.results.store import csv_files
from engine.running.run import Run
from feeds.recorder import Recorder
from tui.console.exit_codes import INTERRUPTED
from tui.console.messages import interruption, progress_bar, tell, tell_notes, tell_where
from tui.export import save_results
from tui.recipe import Recipe
from tui.words import printed_summary

_REFRESH_SECONDS = 2.0


class _NotesTold:
    """Tells each note only the first time, as a followed run has them in every snapshot."""

    def __init__(self) -> None:
        self._told: set[str] = set()

    def new(self, notes: Iterable[str]) -> list[str]:
        fresh = [note for note in notes if note not in self._told]
        self._told.update(fresh)
        return fresh

    def tell(self, notes: Iterable[str]) -> None:
        for note in self.new(notes):
            tell(note)


def run_headless(
    recipe: Recipe, out: Destination, figures: bool, recorder: Recorder | None, jobs: int | None
) -> int:
    follows, notes = recipe.follow, _NotesTold()
    sink = recorder.write if recorder else None
    with contextlib.ExitStack() as stack:
        interrupted = stack.enter_context(interruption())
        if recorder:
            stack.callback(recorder.close)
        feed = recipe.feed()
        run = Run(feed, recipe.settings, trials=recipe.trials, jobs=jobs, sink=sink)
        with run, progress_bar(feed.source.name) as report:
            due, written = time.monotonic(), 0
            while not interrupted.is_set() and not _advance(run, out, follows):
                report(run.progress, f"{run.ticks:,} ticks" + ", waiting" * run.waiting)
                if follows and time.monotonic() >= due and run.changes != written:
                    _refresh(run, out, notes)
                    due, written = time.monotonic() + _REFRESH_SECONDS, run.changes
            snapshot = run.snapshot()
        if not run.ticks:
            notes.tell(snapshot.notes)
            tell("Stopped before the first tick, so nothing is written.")
            return INTERRUPTED
        tell_notes(notes.new(snapshot.notes))
        try:
            save_results(snapshot, out, figures)
        finally:  # Second, since a closed pipe here must not cost the files.
            print(printed_summary(snapshot))
    code = tell_where(out)
    return code if run.complete else INTERRUPTED


def _advance(run: Run, out: Destination, follows: bool) -> bool:
    try:
        return run.advance()
    except InputError:
        if follows and run.ticks:  # These results have replaced the earlier ones already.
            save_results(run.snapshot(), out)
        raise


def _refresh(run: Run, out: Destination, notes: _NotesTold) -> None:
    snapshot = run.snapshot()
    notes.tell(snapshot.notes)
    try:
        if run.ticks:
            out.write(csv_files(snapshot))
    except InputError as error:  # A file open in a spreadsheet must not end a day's following.
        notes.tell([f"{error} Trying again with the next ticks."])
