"""A run without the screen: unpaced, to CSV files and a short summary."""

import contextlib
import time
from collections.abc import Iterable

from engine.errors import InputError
from engine.results.destination import Destination
from engine.results.store import csv_files
from engine.running.run import Run
from feeds.recorder import Recorder
from tui.cli.deliver import deliver
from tui.cli.flags import Output
from tui.console.exit_codes import INTERRUPTED
from tui.console.messages import interruption, progress_bar, tell
from tui.recipe import Recipe

_REFRESH_SECONDS = 2.0


def run_headless(
    recipe: Recipe, out: Destination, output: Output, recorder: Recorder | None, jobs: int | None
) -> int:
    follows, told = recipe.follow, set[str]()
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
                    _refresh(run, out, told)
                    due, written = time.monotonic() + _REFRESH_SECONDS, run.changes
            snapshot = run.snapshot()
        if not run.ticks:
            _tell_once(snapshot.notes, told)
            tell("Stopped before the first tick, so nothing is written.")
            return INTERRUPTED
        code = deliver(snapshot, output, out, told=told)
    return code if run.complete else INTERRUPTED


def _advance(run: Run, out: Destination, follows: bool) -> bool:
    try:
        return run.advance()
    except InputError:
        if follows and run.ticks:  # These results have replaced the earlier ones already.
            out.save(csv_files(run.snapshot()))
        raise


def _refresh(run: Run, out: Destination, told: set[str]) -> None:
    snapshot = run.snapshot()
    _tell_once(snapshot.notes, told)
    try:
        if run.ticks:
            out.write(csv_files(snapshot))
    except InputError as error:  # A file open in a spreadsheet must not end a day's following.
        _tell_once([f"{error} Trying again with the next ticks."], told)


def _tell_once(notes: Iterable[str], told: set[str]) -> None:
    """A followed run repeats its notes in every snapshot. Adds the new ones to `told`."""
    for note in notes:
        if note not in told:
            told.add(note)
            tell(note)
