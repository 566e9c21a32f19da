"""One run, on screen or headless."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from engine.running.run import check_memory
from tui.cli.deliver import check_delivery, explain_headless, is_headless
from tui.cli.flags import Output
from tui.cli.watching import Watching
from tui.console.messages import destination, tell
from tui.console.terminal import check_pipe
from tui.recipe import Recipe


def run_single(recipe: Recipe, given: Mapping[str, Any], jobs: int | None = None) -> int:
    output, watching = Output.pick(given), Watching.pick(given)
    headless = is_headless(output, watching)
    check_pipe(recipe.reads_stdin)
    if headless:
        recipe = recipe.bounded()
    check_memory(recipe.feed(), recipe.settings, recipe.trials)
    out = destination(output.out, recipe.default_out)
    if headless or output.writes_pictures or output.out:
        check_delivery(output, out.path)
    recorder = recipe.recorder(Path(given["record"])) if given.get("record") else None
    for note in recorder.notes if recorder else ():
        tell(note)
    if not headless:
        from tui.cli.on_screen import run_on_screen

        return run_on_screen(recipe, watching, given["compare"], output, recorder, jobs)
    from tui.cli.headless import run_headless

    if given["compare"]:
        tell("--compare is for the screen, and has no effect on a headless run.")
    code = run_headless(recipe, out, output, recorder, jobs)
    explain_headless(output, watching)
    return code
