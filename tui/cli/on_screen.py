"""Open a screen, and print and save what is due when it closes."""

import contextlib
import gc
import math
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from engine.errors import UsageError, describe
from engine.fitting.fitting import Fitting
from engine.results.snapshot import Snapshot
from engine.results.store import load_snapshot
from feeds.recorder import Recorder
from tui.cli.deliver import deliver
from tui.cli.flags import Output
from tui.cli.watching import Watching
from tui.console.messages import destination, interruption, tell
from tui.console.terminal import draw_on_stdout, free_the_keyboard, is_terminal, only_ascii
from tui.playback.child import Child, Job
from tui.playback.fitting import FitFrame, fit, refusal
from tui.playback.frame import Frame
from tui.playback.pace import Pace
from tui.playback.player import Player
from tui.playback.stored import Stored, overlay
from tui.plots.description import PlottedRun
from tui.recipe import Recipe

# With the run in front and one pin, that is as many curves as there are colours.
_MOST_COMPARED = 4


def run_on_screen(
    recipe: Recipe,
    watching: Watching,
    compare: Sequence[str],
    output: Output,
    recorder: Recorder | None,
    jobs: int | None,
) -> int:
    if recorder:  # It has shown that the file can be written. The child opens it again.
        recorder.close()
    if len(compare) > _MOST_COMPARED:
        raise UsageError(f"Give --compare at most {_MOST_COMPARED} times, or use datui show.")
    compared = [_overlay_from(folder) for folder in compare]
    record, out = recorder.path if recorder else None, Path(output.out) if output.out else None
    with interruption() as interrupt, _child() as child:
        pace = _pace(watching, recipe)
        player = Player(child, recipe, pace, record=record, jobs=jobs, fps=watching.fps)
        from tui.screen.app import Datui  # Only now, so that the child starts meanwhile.

        with _terminal(watching, interrupt) as options:
            app = Datui(player, out=out, compared=compared, **options)
            app.run()
        frames, code = player.stop(), 0
        for index, frame in enumerate(frames):
            if frame.ticks and (view := app.workbench.view(frame)):
                # --out names the folder of the source that it was given with.
                given = None if index else output.out
                place = destination(given, frame.recipe.default_out)
                is_written = given or output.writes_pictures
                code = max(
                    code, deliver(view, output, place if is_written else None, _again(frame))
                )
            if frame.failure and frame is not frames[-1]:
                tell(describe(frame.failure, ["datui", *frame.recipe.words()]))
    if frames and frames[-1].failure:
        raise frames[-1].failure
    return app.return_code or code


def fit_on_screen(
    fitting: Fitting, watching: Watching, interrupt: threading.Event
) -> Snapshot | None:
    """The fit, or the best so far if the screen was closed first."""
    with _child() as child:
        job = child.start(
            FitFrame(fitting.model.source.name, fitting.feed.source.name), fit, fitting
        )
        _watch_fit(job, watching, interrupt)
        job.finish(has_results=job.state.best is not None)
        if error := refusal(job):
            raise error
        if job.failure:
            tell(describe(job.failure))
        return job.state.best


def show_on_screen(results: Mapping[str, Snapshot], watching: Watching) -> int:
    first, *others = results.values()
    if others or "fit" not in first.tables:
        stored = Stored(results=tuple(results.items()))
        return run_on_screen(stored, watching, (), Output(), None, None)
    names = (first.summary.parameters["model"], first.summary.source)
    finished = Job(FitFrame(*names, (None, "STOPPED"), first), send=lambda order: None)
    with interruption() as interrupt, _child():
        return _watch_fit(finished, watching, interrupt)


def _watch_fit(job: Job[FitFrame], watching: Watching, interrupt: threading.Event) -> int:
    from tui.fit.app import FitApp

    with _terminal(watching, interrupt) as options:
        app = FitApp(job, watching.fps, **options)
        app.run()
    return app.return_code or 0


def _child() -> contextlib.closing[Child]:
    """Whatever is piped in goes to the child, and the keyboard to the screen."""
    stdin = subprocess.DEVNULL if is_terminal(sys.stdin) else free_the_keyboard()
    return contextlib.closing(Child(stdin))


@contextlib.contextmanager
def _terminal(watching: Watching, interrupt: threading.Event) -> Iterator[dict[str, Any]]:
    """Gives the options for a `BaseApp` that runs meanwhile."""
    gc.set_threshold(20_000)  # The rare, long collections that suit a command would hold up keys.
    light, ascii = watching.theme == "light", only_ascii(watching.ascii)
    with draw_on_stdout(lost=interrupt) as writing:
        yield {"light": light, "ascii": ascii, "interrupt": interrupt, "writing": writing}


def _pace(watching: Watching, recipe: Recipe) -> Pace:
    if watching.rate:
        return Pace(watching.rate)
    if watching.speed and watching.speed < math.inf:
        return Pace(watching.speed, recorded=True)
    return Pace(unpaced=bool(watching.speed) or recipe.follow)


def _overlay_from(folder: str) -> PlottedRun:
    snapshot = load_snapshot(folder)
    name = Path(folder).absolute().name if snapshot.summary.from_model else snapshot.summary.source
    return overlay(name, snapshot)


def _again(frame: Frame) -> str:
    is_complete = frame.snapshot and frame.snapshot.summary.complete
    recipe = frame.recipe if is_complete else frame.recipe.with_settings(ticks=frame.ticks)
    return f"To repeat this run: {recipe.command()}"
