"""Command-line flags, made from the settings that the engine and the feeds declare."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import click

from engine.errors import UsageError
from engine.options import Options, Parameter, option
from engine.settings import Settings
from feeds.files.options import ReadOptions
from tui.cli.watching import Watching

Callback = Callable[..., int]
_METAVARS = {int: "N", float: "X", str: "TEXT"}


@dataclass(frozen=True)
class Output(Options):
    out: str | None = option(None, "Folder for the results.", metavar="DIR")
    figures: bool = option(False, "Also write the plots as PNG and PDF.")
    report: bool = option(False, "Also write report.html, one file to read or to share.")
    plot: bool = option(False, "No screen: print the four main plots under the summary.")
    json: bool = option(False, "No screen: print the summary as JSON, and nothing else.")
    # The screen's flags of these names style the plots of --plot too.
    ascii: bool = option(False, "")
    theme: str = option("dark", "")

    def check(self) -> None:
        if self.out == "-":
            raise UsageError(
                "--out takes a folder. To get a run's summary on standard output, use --json."
            )
        if self.json and self.plot:
            raise UsageError("--json prints nothing but JSON. Leave out --plot.")

    @property
    def writes_pictures(self) -> bool:
        return self.figures or self.report

    @property
    def draws(self) -> bool:
        return self.writes_pictures or self.plot


class Flag(click.Option):
    """An option that knows under which heading of the help it belongs."""

    section = "Options"


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", "Other"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=26)


def flags(section: str, parameters: Iterable[Parameter]) -> list[click.Parameter]:
    """Values arrive as typed, so that one parser checks them here, on screen and in Python."""
    made: list[click.Parameter] = []
    for parameter in parameters:
        is_switch = parameter.kind is bool
        default = str(parameter.default).removesuffix(".0")
        shown = "" if parameter.default is None or is_switch else f"  [default: {default}]"
        metavar = parameter.metavar or "|".join(parameter.choices) or _METAVARS.get(parameter.kind)
        details = {"is_flag": True} if is_switch else {"metavar": metavar}
        names = (parameter.flag, parameter.name)
        made.append(flag(section, *names, help=parameter.help + shown, **details))
    return made


def flag(section: str, *names: str, **details: Any) -> Flag:
    made = Flag(names, **details)
    made.section = section
    return made


def command(name: str, *parameters: click.Parameter) -> Callable[[Callback], Command]:
    """Makes a command of a function, whose docstring is its help."""
    return lambda callback: Command(name, None, callback, list(parameters), callback.__doc__)


PATHS = click.Argument(["paths"], nargs=-1, required=True, metavar="PATH...")
ESTIMATING = flags("Estimates", Settings.parameters())
READING = flags("Input", ReadOptions.parameters())
OUTPUT = flags("Output", [p for p in Output.parameters() if p.help])
# For a screen that has no ticks to pace.
STILL_SCREEN = flags(
    "Screen", [p for p in Watching.parameters() if p.name not in ("rate", "speed")]
)
SINGLE_RUN = [
    *ESTIMATING,
    *OUTPUT,
    *flags("Screen", Watching.parameters()),
    flag("Screen", "--compare", metavar="DIR", multiple=True, help="Overlay earlier results."),
]
