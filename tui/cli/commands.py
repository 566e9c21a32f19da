"""The `datui` command, and those of its commands that need neither a model nor many runs."""

from typing import Any

import click

from engine.version import VERSION
from tui.cli.flags import OUTPUT, PATHS, READING, SINGLE_RUN, STILL_SCREEN, Output, command, flag
from tui.cli.recorder import recorder
from tui.cli.watching import Watching
from tui.recipe import SAMPLE, Replay

_HELP = """Watch how a market responds to buying and selling.

\b
  datui demo                          a simulated sample, on screen
  datui replay usdjpy.csv             your own ticks
  datui replay usdjpy.csv --headless --out results
  datui show results                  those results again
  datui live mg --compare results     the minority game against them
  datui fit flicker usdjpy.csv        a model fitted to your ticks

On screen, ? explains the plots and lists the keys."""


@command("demo", *SINGLE_RUN)
def demo(**given: Any) -> int:
    """Replay the simulated sample that comes with datui."""
    from tui.cli.single import run_single

    return run_single(Replay.of([str(SAMPLE)], given, is_demo=True), given)


@command(
    "replay",
    PATHS,
    flag("Input", "--follow", is_flag=True, help="Keep reading as the files are written."),
    *READING,
    *SINGLE_RUN,
)
def replay(paths: tuple[str, ...], follow: bool, **given: Any) -> int:
    """Replay tick files, folders, patterns or -, as one stream."""
    from tui.cli.single import run_single

    return run_single(Replay.of(paths, given, follow=follow), given)


@command("inspect", PATHS, *READING)
def inspect(paths: tuple[str, ...], **given: Any) -> int:
    """Show how a tick file is understood, and how healthy it is."""
    from tui.cli.inspect import run_inspect

    return run_inspect(Replay.of(paths, given))


@command(
    "show",
    click.Argument(["folders"], nargs=-1, required=True, metavar="DIR..."),
    *OUTPUT,
    flag("Screen", "--headless", is_flag=True, help="No screen: print the summary."),
    *(one for one in STILL_SCREEN if one.name in ("theme", "ascii")),
)
def show(folders: tuple[str, ...], **given: Any) -> int:
    """Open stored results, and compare them if there are several.

    The folder of a batch or a sweep stands for its cases. Nothing is written without --out, which
    may be the folder that is shown.
    """
    from tui.cli.show import run_show

    return run_show(folders, Output.pick(given), Watching.pick(given))


class _Datui(click.Group):
    """Loads the other commands only when it must, since they import every model."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        self._load_others()
        return super().list_commands(ctx)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.commands:
            self._load_others()
        return super().get_command(ctx, cmd_name)

    def _load_others(self) -> None:
        from tui.cli.research_commands import COMMANDS

        for other in COMMANDS:
            self.add_command(other)


datui = _Datui(
    "datui",
    [demo, replay, inspect, show, recorder],
    help=_HELP,
    context_settings={"help_option_names": ["-h", "--help"]},
)
click.version_option(VERSION, prog_name="datui", message="%(prog)s %(version)s")(datui)
