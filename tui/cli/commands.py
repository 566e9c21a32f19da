"""The commands and their flags."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

import click

from engine.errors import UsageError
from engine.fitting.fitting import FitOptions
from engine.many.pool import Workers
from engine.settings import MODEL_TICKS, TRIALS, Settings
from engine.version import VERSION
from feeds.files.options import ReadOptions
from feeds.models import MODELS
from feeds.models.base import Model
from feeds.models.feed import LiveOptions
from tui.cli.flags import Command, Output, flag, flags
from tui.cli.recorder import recorder
from tui.cli.watching import Watching
from tui.recipe import Live, Replay

_HELP = """Watch how a market responds to buying and selling.

\b
  datui demo                          a simulated sample, on screen
  datui replay usdjpy.csv             your own ticks
  datui replay usdjpy.csv --headless --out results
  datui live mg --trials 10           the minority game
  datui live mg --compare results     the game against your ticks
  datui fit mg usdjpy.csv             the game fitted to them

On screen, ? explains the plots and lists the keys."""

datui = click.Group("datui", help=_HELP, context_settings={"help_option_names": ["-h", "--help"]})
click.version_option(VERSION, prog_name="datui", message="%(prog)s %(version)s")(datui)

datui.add_command(recorder)

_PATHS = click.Argument(["paths"], nargs=-1, required=True, metavar="PATH...")
_ESTIMATING = flags("Estimates", Settings.parameters())
_READING = flags("Input", ReadOptions.parameters())
_WORKERS = flags("Many runs", Workers.parameters())
_OUTPUT = flags("Output", Output.parameters())
_FIGURES = _OUTPUT[1]
_NEEDS_OUT = flag("Output", "--out", metavar="DIR", required=True, help="Folder for the results.")
_SINGLE_RUN = [
    *_ESTIMATING,
    *_OUTPUT,
    *flags("Screen", Watching.parameters()),
    flag("Screen", "--compare", metavar="DIR", multiple=True, help="Overlay earlier results."),
]
Callback = Callable[..., int]


def _command(name: str, *parameters: click.Parameter) -> Callable[[Callback], Callback]:
    def add(callback: Callback) -> Callback:
        datui.add_command(Command(name, None, callback, list(parameters), callback.__doc__))
        return callback

    return add


def _replay(paths: tuple[str, ...], given: dict[str, Any], **details: Any) -> Replay:
    settings, reading = Settings.pick(given), ReadOptions.pick(given)
    return Replay(paths=paths, reading=reading, settings=settings, **details)


def _live(model: type[Model], given: dict[str, Any]) -> Live:
    return Live(
        model=model.pick(given),
        options=LiveOptions.pick(given),
        settings=Settings.pick(given),
        trials=TRIALS.parse(given["trials"]),
    )


@_command("demo", *_SINGLE_RUN)
def demo(**given: Any) -> int:
    """Replay the simulated sample that comes with datui."""
    from tui.cli.single import run_single

    sample = resources.files("sample_data") / "usdjpy.csv"
    return run_single(_replay((str(sample),), given, is_demo=True), given)


@_command(
    "replay",
    _PATHS,
    flag("Input", "--follow", is_flag=True, help="Keep reading as the files are written."),
    *_READING,
    *_SINGLE_RUN,
)
def replay(paths: tuple[str, ...], follow: bool, **given: Any) -> int:
    """Replay tick files, folders, patterns or -, as one stream."""
    from tui.cli.single import run_single

    return run_single(_replay(paths, given, follow=follow), given)


@_command("inspect", _PATHS, *_READING)
def inspect(paths: tuple[str, ...], **given: Any) -> int:
    """Show how a tick file is understood, and how healthy it is."""
    from tui.cli.inspect import run_inspect

    return run_inspect(_replay(paths, given))


@_command("batch", _PATHS, _NEEDS_OUT, _FIGURES, *_WORKERS, *_READING, *_ESTIMATING)
def batch(paths: tuple[str, ...], out: str, figures: bool, **given: Any) -> int:
    """Analyse each of many tick files on its own."""
    from tui.cli.cases import batch_cases
    from tui.cli.study import run_study

    return run_study(batch_cases(_replay(paths, given)), Path(out), figures, Workers.pick(given))


@_command(
    "paper",
    _NEEDS_OUT,
    flag("Input", "--data", metavar="FILE...", multiple=True, help="Ticks for the empirical part."),
    click.Argument(["more_data"], nargs=-1, metavar=""),
    flag("Runs", "--seed", metavar="N", help="Seed; one is drawn and reported if not given."),
    flag("Runs", "--trials", metavar="N", help="Trials of each.  [default: 10 or 300]"),
    flag("Runs", "--ticks", metavar="N", default="100010", help="Rounds.  [default: 100010]"),
    *_WORKERS,
)
def paper(out: str, data: tuple[str, ...], more_data: tuple[str, ...], **given: Any) -> int:
    """Rerun the paper's experiments, and report which claims hold."""
    from tui.paper.rerun import run_paper

    if more_data and not data:
        raise UsageError(f"Put --data before {more_data[0]}.")
    seed, ticks = LiveOptions.pick(given).seeded().seed, Settings.pick(given).ticks
    trials = None if given["trials"] is None else TRIALS.parse(given["trials"])
    sizes = (seed or 0, trials, ticks or MODEL_TICKS)
    return run_paper(Path(out), [*data, *more_data], *sizes, Workers.pick(given))


def _run_live(model: type[Model], **given: Any) -> int:
    """Run a market model."""
    from tui.cli.single import run_single

    recipe = _live(model, given)
    return run_single(replace(recipe, options=recipe.options.seeded()), given)


def _run_sweep(model: type[Model], vary: tuple[str, ...], out: str, **given: Any) -> int:
    """Run a model over a grid of parameters."""
    from tui.cli.cases import sweep_cases
    from tui.cli.study import run_study

    cases = sweep_cases(model, functools.partial(_live, model), given, vary, Path(out))
    return run_study(cases, Path(out), given["figures"], Workers.pick(given))


def _run_fit(model: type[Model], paths: tuple[str, ...], **given: Any) -> int:
    """Fit a model to tick files. A parameter that is given is held."""
    from tui.cli.fit import run_fit

    return run_fit(_replay(paths, given), model, given)


class _ForEachModel(click.Group):
    """A command for each of `MODELS`, with the model's flags between `before` and `after`."""

    def __init__(
        self,
        name: str,
        run: Callback,
        before: Sequence[click.Parameter],
        after: Sequence[click.Parameter],
        listed: Callable[[type[Model]], object] = lambda model: True,
    ) -> None:
        super().__init__(name, help=run.__doc__)
        self._run, self._before, self._after, self._listed = run, before, after, listed
        datui.add_command(self)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(name for name, model in MODELS.items() if self._listed(model))

    def get_command(self, ctx: click.Context, cmd_name: str) -> Command | None:
        if (model := MODELS.get(cmd_name)) is None:
            return None
        about, run = (model.__doc__ or "").splitlines()[0], functools.partial(self._run, model)
        parameters = [*self._before, *flags("Model", model.parameters()), *self._after]
        return Command(model.name, None, run, parameters, about, short_help=about)


_RUN = flags("Run", [*LiveOptions.parameters(), TRIALS])
_RECORD = flag("Run", "--record", metavar="FILE", help="Save the ticks in the MT4 layout.")
_VARY = flag(
    "Grid", "--vary", metavar="NAME=A,B,C", multiple=True, required=True, help="Values to try."
)
_ForEachModel("live", _run_live, [], [*_RUN, _RECORD, _WORKERS[0], *_SINGLE_RUN])
_ForEachModel("sweep", _run_sweep, [_VARY, _NEEDS_OUT, _FIGURES, *_WORKERS], [*_RUN, *_ESTIMATING])
_FITTING = [
    *flags("Fit", [p for p in LiveOptions.parameters() if p.name in ("seed", "burn_in")]),
    *flags("Fit", [*FitOptions.parameters(), Workers.parameters()[0]]),
    *_READING,
    *_ESTIMATING,
    *_OUTPUT,
    *flags("Screen", [p for p in Watching.parameters() if p.name not in ("rate", "speed")]),
]
_ForEachModel("fit", _run_fit, [_PATHS], _FITTING, listed=lambda model: model.moments)
