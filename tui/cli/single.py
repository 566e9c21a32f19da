"""One run, on screen or headless."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.api import MODEL_TICKS
from engine.errors import UsageError
from engine.run import check_memory
from engine.settings import Settings
from feeds.recorder import Recorder
from tui.cli.flags import Output, Watching, Workers
from tui.cli.output import tell
from tui.export import check_output
from tui.recipe import Live, Recipe, Replay


def run_single(recipe: Recipe, given: Mapping[str, Any]) -> int:
    output, watching, jobs = Output.pick(given), Watching.pick(given), Workers.pick(given).jobs
    headless = watching.headless or not sys.stdout.isatty()
    if isinstance(recipe, Replay) and "-" in recipe.paths and sys.stdin.isatty():
        raise UsageError(
            "- reads ticks from a pipe, and there is none. Try: cat ticks.csv | datui replay -"
        )
    if headless and isinstance(recipe, Live) and recipe.settings.ticks is None:
        recipe = recipe.with_settings(ticks=MODEL_TICKS)
    check_memory(recipe.feed(), recipe.settings, recipe.trials)
    out = Path(output.out) if output.out else recipe.default_out
    saves = headless or output.figures or output.out is not None
    if saves:
        check_output(out, output.figures)
    recorder = _recorder(recipe, given.get("record"))
    if not headless:
        from tui.cli.on_screen import run_on_screen

        return run_on_screen(
            recipe,
            watching,
            given["compare"],
            out if saves else None,
            output.figures,
            recorder,
            jobs,
        )
    from tui.cli.headless import run_headless

    if given["compare"]:
        tell("--compare is for the screen, and has no effect on a headless run.")
    code = run_headless(recipe, out, output.figures, recorder, jobs)
    if not watching.headless:
        tell("Ran headless, since standard output is not a terminal.")
    return code


def _recorder(recipe: Recipe, path: str | None) -> Recorder | None:
    if path is None or not isinstance(recipe, Live):
        return None
    if recipe.trials > 1:
        raise UsageError("--record saves one run. Leave out --trials; the run is their first.")
    ticks_only = replace(recipe, settings=Settings(ticks=recipe.settings.ticks))
    return Recorder(Path(path), f"{ticks_only.command()} --record FILE", recipe.options.digits)
