"""One run, on screen or headless."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from engine.errors import InputError, shell_line
from engine.results.folder import Folder
from engine.results.reopen import holds_results
from engine.running.run import check_memory
from feeds.files.find.paths import find_files
from tui.cli.deliver import check_delivery, is_headless
from tui.cli.flags import Output
from tui.cli.watching import Watching
from tui.console.messages import destination, tell
from tui.console.terminal import check_pipe
from tui.recipe import Recipe


def refuse_results(paths: Sequence[str]) -> None:
    """Point to `show` if a folder holds results, and no ticks beside them."""
    for path in filter(holds_results, paths):
        if not find_files([path], must_exist=False) or not Folder(path).listed():
            show = shell_line(["datui", "show", *paths])
            raise InputError(f"{path} holds results, not ticks. To open them, run: {show}")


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
    if not (watching.headless or output.json or output.plot):
        tell("Ran headless, since standard output is not a terminal.")
    return code
