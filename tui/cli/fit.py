"""`datui fit`: on screen or headless, and then its files and its words."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.fitting.fitting import FitOptions, Fitting
from engine.fitting.games import MOST_ROUNDS
from engine.fitting.result import FILE_NAMES
from engine.fitting.verdict import fit_warnings, fitted_parameters
from engine.many.pool import Workers
from engine.results.folder import Folder
from engine.results.snapshot import Snapshot
from engine.settings import Settings
from engine.ticks import PRICE_SCALE, decimals
from feeds.models.base import Model
from feeds.models.feed import LiveOptions, ModelFeed
from tui.cli.deliver import check_delivery, deliver, explain_headless, is_headless
from tui.cli.flags import Output
from tui.cli.watching import Watching
from tui.console.exit_codes import INTERRUPTED
from tui.console.messages import destination, interruption, progress_bar, tell
from tui.console.terminal import check_pipe
from tui.recipe import Live, Replay

_SHOWN_TRIALS = 10


def run_fit(recipe: Replay, kind: type[Model], given: Mapping[str, Any]) -> int:
    output, watching = Output.pick(given), Watching.pick(given)
    headless = is_headless(output, watching)
    check_pipe(recipe.reads_stdin)
    held = [one.name for one in kind.parameters() if given[one.name] is not None]
    # Of the flags that a file and a model share, such as --signal, the file's meaning counts.
    options = LiveOptions(seed=given["seed"], burn_in=given["burn_in"])
    model = ModelFeed(kind.pick(given), options, held=held)
    fitting = Fitting(
        recipe.feed(), model, recipe.settings, FitOptions.pick(given), Workers.pick(given).jobs
    )
    out = destination(output.out, Path(f"{recipe.default_out}-fit-{kind.name}"))
    check_delivery(output, out.path)
    Folder(out.path).check(FILE_NAMES)

    with interruption() as stop:
        if headless:
            fit = _headless(fitting, stop)
        else:
            from tui.cli.on_screen import fit_on_screen

            fit = fit_on_screen(fitting, watching, stop)
        if fit is None:
            tell("Stopped before the first tick, so nothing is written.")
            return INTERRUPTED
        last_line = ""
        if fit.summary.extra["fit_grid"]:
            command = _live(model, fit, recipe.settings).command("--compare", str(out.path))
            last_line = f"To see the fit: {command}"
        code = deliver(fit, output, out, last_line, told=fit_warnings(fit))
    explain_headless(output, watching)
    return code if fit.summary.complete else INTERRUPTED


def _headless(fitting: Fitting, stop: threading.Event) -> Snapshot | None:
    with progress_bar(fitting.feed.source.name) as report:
        fitted = fitting.run(stop, lambda: report(*fitting.progress))
        return fitted.snapshot() if fitted else None


def _live(feed: ModelFeed, fit: Snapshot, settings: Settings) -> Live:
    """The fitted model, measured as the file was."""
    # Five digits, since the spread is a small difference of two parameters' effects.
    values: dict[str, Any] = {
        one.name: round(float(f"{one.value:.5g}"), 12) for one in fitted_parameters(fit)
    }
    signal = "model" if fit.summary.parameters.get("signal") not in (None, "mid") else "mid"
    digits = decimals(round(fit.summary.extra["fit_grid"] * PRICE_SCALE))
    ticks = min(settings.window or MOST_ROUNDS, fit.summary.ticks, MOST_ROUNDS)
    return Live(
        model=replace(feed.model, **values),
        options=replace(feed.options, signal=signal, digits=digits),
        settings=replace(settings.for_games(), ticks=ticks, every=None),
        trials=_SHOWN_TRIALS,
    )
