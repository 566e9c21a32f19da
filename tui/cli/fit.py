"""`datui fit`: on screen or headless, and then its files and its words."""

import contextlib
import sys
import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.fitting.fitting import FitOptions, Fitting
from engine.fitting.games import MOST_ROUNDS
from engine.fitting.result import FILE_NAMES, Fitted
from engine.many.pool import Workers
from engine.results.folder import Folder
from engine.settings import Settings
from engine.ticks import decimals
from feeds.models.base import Model
from feeds.models.feed import LiveOptions, ModelFeed
from tui.cli.flags import Output
from tui.cli.watching import Watching
from tui.console.exit_codes import INTERRUPTED
from tui.console.messages import destination, interruption, progress_bar, tell, tell_where
from tui.console.terminal import (
    check_pipe,
    draw_on_stdout,
    free_the_keyboard,
    is_terminal,
    only_ascii,
)
from tui.export import check_output, save_results
from tui.fit.view import view_of
from tui.fit.words import printed_fit
from tui.recipe import Live, Replay
from tui.words import printed_summary

_SHOWN_TRIALS = 10


def run_fit(recipe: Replay, kind: type[Model], given: Mapping[str, Any]) -> int:
    output, watching = Output.pick(given), Watching.pick(given)
    headless = watching.headless or not is_terminal(sys.stdout)
    check_pipe(recipe.reads_stdin)
    if not headless and not is_terminal(sys.stdin):
        recipe = replace(recipe, stdin=free_the_keyboard())
    held = [one.name for one in kind.parameters() if given[one.name] is not None]
    # Of the flags that a file and a model share, such as --signal, the file's meaning counts.
    options = LiveOptions(seed=given["seed"], burn_in=given["burn_in"])
    model = ModelFeed(kind.pick(given), options, held=held)
    fitting = Fitting(
        recipe.feed(), model, recipe.settings, FitOptions.pick(given), Workers.pick(given).jobs
    )
    out = destination(output.out, Path(f"{recipe.default_out}-fit-{kind.name}"))
    check_output(out.path, output.figures)
    Folder(out.path).check(FILE_NAMES)

    with interruption() as stop:
        fitted = _headless(fitting, stop) if headless else _on_screen(fitting, watching, stop)
        if fitted is None:
            tell("Stopped before the first tick, so nothing is written.")
            return INTERRUPTED
        for note in fitted.data.notes:
            tell(note)
        try:
            save_results(fitted.snapshot(), out, output.figures and view_of(fitted))
        finally:  # Second, since a closed pipe here must not cost the files.
            with contextlib.suppress(OSError):
                print(printed_summary(fitted.data), printed_fit(fitted), sep="\n")
                if fitted.quoting:
                    shown = _live(model, fitted, recipe.settings)
                    print(f"To see the fit: {shown.command('--compare', str(out.path))}")
    code = tell_where(out)
    if headless and not watching.headless:
        tell("Ran headless, since standard output is not a terminal.")
    return code if fitted.complete else INTERRUPTED


def _headless(fitting: Fitting, stop: threading.Event) -> Fitted | None:
    with progress_bar(fitting.feed.source.name) as report:
        return fitting.run(stop, lambda: report(*fitting.progress))


def _on_screen(fitting: Fitting, watching: Watching, stop: threading.Event) -> Fitted | None:
    from tui.fit.app import FitApp

    app = FitApp(
        fitting, light=watching.theme == "light", ascii=only_ascii(watching.ascii), interrupt=stop
    )
    with draw_on_stdout(lost=stop):
        app.run()
    return app.outcome()


def _live(feed: ModelFeed, fitted: Fitted, settings: Settings) -> Live:
    """The fitted model, measured as the file was."""
    assert fitted.quoting is not None
    # Five digits, since the spread is a small difference of two parameters' effects.
    values: dict[str, Any] = {
        one.name: round(float(f"{one.value:.5g}"), 12) for one in fitted.parameters
    }
    signal = "model" if fitted.quoting.signed else "mid"
    ticks = min(settings.window or MOST_ROUNDS, fitted.data.summary.ticks, MOST_ROUNDS)
    return Live(
        model=replace(feed.model, **values),
        options=replace(feed.options, signal=signal, digits=decimals(fitted.quoting.grid)),
        settings=replace(settings.for_games(), ticks=ticks, every=None),
        trials=_SHOWN_TRIALS,
    )
