"""A run on screen, and what is printed and saved when the screen closes."""

import contextlib
import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from engine.errors import UsageError, describe
from engine.results.store import load_snapshot
from feeds.recorder import Recorder
from tui.cli.flags import Output
from tui.cli.watching import Watching
from tui.console.messages import destination, interruption, tell, tell_notes, tell_where
from tui.console.terminal import draw_on_stdout, free_the_keyboard, is_terminal, only_ascii
from tui.export import save_results
from tui.playback.frame import Frame
from tui.playback.pace import Pace
from tui.playback.player import Player
from tui.plots.description import PlottedRun
from tui.recipe import Recipe
from tui.screen.app import Datui
from tui.screen.theme import MOST_OVERLAYS
from tui.words import printed_summary

# The worker needs the GIL between kernels, and by default would wait 5 ms for it each time.
_SWITCH_SECONDS = 0.0001


def run_on_screen(
    recipe: Recipe,
    watching: Watching,
    compare: Sequence[str],
    output: Output,
    recorder: Recorder | None,
    jobs: int | None,
) -> int:
    if len(compare) >= MOST_OVERLAYS:
        raise UsageError(f"Give --compare at most {MOST_OVERLAYS - 1} times, or use datui batch.")
    compared = [_overlay_from(folder) for folder in compare]
    if not is_terminal(sys.stdin):
        recipe = replace(recipe, stdin=free_the_keyboard())
    player = Player(recipe, _pace(watching, recipe), recorder, jobs)
    light, ascii = watching.theme == "light", only_ascii(watching.ascii)
    out, code = Path(output.out) if output.out else None, 0
    sys.setswitchinterval(_SWITCH_SECONDS)
    with interruption() as interrupt:
        app = Datui(
            player, out=out, compared=compared, light=light, ascii=ascii, interrupt=interrupt
        )
        with draw_on_stdout(lost=interrupt):
            app.run()
        frame = player.stop()
        for index, last in enumerate([*player.left, frame]):
            if not (last.snapshot and last.ticks):
                continue
            with contextlib.suppress(OSError):  # The connection may be gone.
                _print_summary_and_command(last)
            if last.failure and last is not frame:
                tell(describe(last.failure))
            # --out names the folder of the source that it was given with.
            if (given := None if index else output.out) or output.figures:
                place = destination(given, last.recipe.default_out)
                view = app.workbench.view(last) if output.figures else None
                save_results(last.snapshot, place, view or False)
                code = max(code, tell_where(place))
    if frame.failure:
        raise frame.failure
    return app.return_code or code


def _pace(watching: Watching, recipe: Recipe) -> Pace:
    if watching.rate:
        return Pace(watching.rate)
    if watching.speed and watching.speed < math.inf:
        return Pace(watching.speed, recorded=True)
    return Pace(unpaced=bool(watching.speed) or recipe.follow)


def _overlay_from(folder: str) -> PlottedRun:
    snapshot = load_snapshot(folder)
    name = Path(folder).absolute().name if snapshot.summary.from_model else snapshot.summary.source
    # In front, since a legend cuts a long name at its end.
    return PlottedRun(snapshot, f"simulated {name}" if snapshot.summary.simulated else name)


def _print_summary_and_command(frame: Frame) -> None:
    assert frame.snapshot is not None
    tell_notes(frame.snapshot.notes)
    print(printed_summary(frame.snapshot))
    recipe = frame.recipe
    if not frame.snapshot.summary.complete:
        recipe = recipe.with_settings(ticks=frame.ticks)
    print(f"To repeat this run: {recipe.command()}")
