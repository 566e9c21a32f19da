"""The commands that run models, or many runs: live, fit, sweep, batch and paper."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from engine.errors import UsageError
from engine.fitting.fitting import FitOptions
from engine.many.pool import Workers
from engine.options import Parameter
from engine.settings import MODEL_TICKS, TRIALS, Settings
from feeds.models import MODELS
from feeds.models.base import Model
from feeds.models.feed import LiveOptions
from tui.cli.flags import (
    ESTIMATING,
    OUTPUT,
    PATHS,
    READING,
    SINGLE_RUN,
    STILL_SCREEN,
    Callback,
    Command,
    Output,
    command,
    flag,
    flags,
)
from tui.recipe import Live, Replay

_WORKERS = flags("Many runs", Workers.parameters())
_NEEDS_OUT = flag("Output", "--out", metavar="DIR", required=True, help="Folder for the results.")
_STUDY = [_NEEDS_OUT, *(one for one in OUTPUT if one.name != "out"), *_WORKERS]
_PER = Parameter(
    "per",
    str,
    "file",
    "A result for each file, for each PATH as a whole, or for each calendar day of all the ticks.",
    choices=("file", "argument", "day"),
)


@command("batch", PATHS, *flags("Cases", [_PER]), *_STUDY, *READING, *ESTIMATING)
def batch(paths: tuple[str, ...], **given: Any) -> int:
    """Analyse each of many files or days on its own, and compare them."""
    from tui.cli.cases import batch_cases
    from tui.cli.study import run_days, run_study

    recipe, per = Replay.of(paths, given), _PER.parse(given["per"])
    output, workers = Output.pick(given), Workers.pick(given)
    if recipe.reads_stdin:
        raise UsageError("A batch needs files. Use datui replay - for standard input.")
    if per == "day":
        return run_days(recipe, output, workers)
    return run_study(batch_cases(recipe, per), output, workers)


@command(
    "paper",
    _NEEDS_OUT,
    flag(
        "Input",
        "--data",
        metavar="FILE...",
        multiple=True,
        help="Real ticks to test the claims on.",
    ),
    click.Argument(["more_data"], nargs=-1, metavar=""),
    flag("Runs", "--seed", metavar="N", help="Seed; one is drawn and reported if not given."),
    flag(
        "Runs",
        "--trials",
        metavar="N",
        help="Trials of each simulation.  [default: 10; up to 300 where a claim needs them]",
    ),
    flag(
        "Runs", "--ticks", metavar="N", default="100010", help="Rounds a trial.  [default: 100010]"
    ),
    *_WORKERS,
)
def paper(data: tuple[str, ...], more_data: tuple[str, ...], **given: Any) -> int:
    """Rerun the paper's experiments, and report which claims hold."""
    from tui.paper.rerun import run_paper

    if more_data and not data:
        raise UsageError(f"Put --data before {more_data[0]}.")
    out = Path(Output.pick(given).out or "")
    seed, ticks = LiveOptions.pick(given).seeded().seed, Settings.pick(given).ticks
    trials = None if given["trials"] is None else TRIALS.parse(given["trials"])
    sizes = (seed or 0, trials, ticks or MODEL_TICKS)
    return run_paper(out, [*data, *more_data], *sizes, Workers.pick(given))


def _run_live(model: type[Model], **given: Any) -> int:
    """Run a market model."""
    from tui.cli.single import run_single

    return run_single(Live.of(model, given).seeded(), given, Workers.pick(given).jobs)


def _run_sweep(model: type[Model], vary: tuple[str, ...], **given: Any) -> int:
    """Run a model over a grid of parameters."""
    from tui.cli.cases import sweep_cases
    from tui.cli.study import run_study

    output = Output.pick(given)
    cases = sweep_cases(model, given, vary, Path(given["out"]))
    return run_study(cases, output, Workers.pick(given))


def _run_fit(model: type[Model], paths: tuple[str, ...], **given: Any) -> int:
    """Fit a model to tick files. A parameter that is given is held."""
    from tui.cli.fit import run_fit

    return run_fit(Replay.of(paths, given), model, given)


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

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(name for name, model in MODELS.items() if self._listed(model))

    def get_command(self, ctx: click.Context, cmd_name: str) -> Command | None:
        if (model := MODELS.get(cmd_name)) is None:
            return None
        about, run = model.__doc__ or "", functools.partial(self._run, model)
        parameters = [*self._before, *flags("Model", model.parameters()), *self._after]
        return Command(model.name, None, run, parameters, about, short_help=about.splitlines()[0])


_RUN = flags("Run", [*LiveOptions.parameters(), TRIALS])
_RECORD = flag("Run", "--record", metavar="FILE", help="Save the ticks in the MT4 layout.")
_VARY = flag(
    "Grid", "--vary", metavar="NAME=A,B,C", multiple=True, required=True, help="Values to try."
)
_FITTING = [
    *flags("Fit", [p for p in LiveOptions.parameters() if p.name in ("seed", "burn_in")]),
    *flags("Fit", [*FitOptions.parameters(), Workers.parameters()[0]]),
    *READING,
    *ESTIMATING,
    *OUTPUT,
    *STILL_SCREEN,
]
COMMANDS = (
    _ForEachModel("live", _run_live, [], [*_RUN, _RECORD, _WORKERS[0], *SINGLE_RUN]),
    _ForEachModel("fit", _run_fit, [PATHS], _FITTING, listed=lambda model: model.moments),
    _ForEachModel("sweep", _run_sweep, [_VARY, *_STUDY], [*_RUN, *ESTIMATING]),
    batch,
    paper,
)
