"""From the flags of `datui sweep` and `datui batch` to their cases."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import Any

from engine.errors import InputError, UsageError
from engine.feed import Feed
from engine.many.cases import Refused, file_cases, grid_cases
from engine.many.pool import Case
from engine.many.study import earlier_seed
from engine.running.run import check_memory
from engine.settings import TRIALS, Settings
from feeds.files.days import Days, date_of, only_day
from feeds.files.find.partners import Partners
from feeds.files.find.paths import find_files, natural_key
from feeds.models.base import Model
from feeds.models.feed import LiveOptions
from tui.console.messages import ReportProgress
from tui.recipe import Live, Replay

# A day that the input comes back to costs a pass of its own.
_MOST_DAYS_READ_AGAIN = 10


def sweep_cases(
    model: type[Model],
    given: Mapping[str, Any],
    vary: Sequence[str],
    out: Path,
) -> list[Case]:
    """Every case has the same seed, so that cases differ by their parameters and not by luck."""
    groups = (model, LiveOptions, Settings)
    known = {p.key: p for p in (*(p for group in groups for p in group.parameters()), TRIALS)}
    axes: dict[str, list[str]] = {}
    for text in vary:
        name, _, listed = text.partition("=")
        name = name.strip("- ").replace("-", "_")
        if name not in known:
            raise UsageError(f"--vary {text}: {model.name} has no {name}. Use {', '.join(known)}.")
        values = [value.strip() for value in listed.split(",")]
        if not all(values) or name in axes:
            raise UsageError(f"--vary {text}: list the values once, as in --vary {name}=A,B,C.")
        if given.get(name) is not None:
            raise UsageError(f"{known[name].flag} is both set and varied. Leave out one.")
        axes[name] = list({known[name].parse(value): value for value in values}.values())
    fixed = dict(given)
    if fixed["seed"] is None:
        fixed["seed"] = LiveOptions(seed=earlier_seed(out)).seeded().seed
    return grid_cases(axes, lambda name, point: Live.of(model, fixed | point).bounded().case(name))


def batch_cases(recipe: Replay, per: str) -> list[Case]:
    """A case for each file, or for each argument with all the files that it stands for."""
    files: list[Path] = []
    for path in recipe.paths:
        files += (per == "file" and find_files([path], must_exist=False)) or [Path(path)]
    files = sorted({file.resolve(): file for file in files}.values(), key=natural_key)
    each = replace(recipe, base=str(Path.cwd()))
    partners = Partners(files, recipe.reading.trades)

    def open_feed(file: Path) -> Feed:
        reading = replace(each.reading, trades=partners.trades_of(file))
        return replace(each, paths=(str(file),), reading=reading).feed()

    return file_cases(partners.quotes, open_feed, each.settings)


def day_cases(recipe: Replay, stop: Event, report: ReportProgress) -> Iterator[Case]:
    """A case for each calendar day, to be measured before the next one is asked for."""
    feed, settings = recipe.feed(), recipe.settings
    check_memory(feed, settings, trials=1)
    if not feed.repeatable:
        raise UsageError("A batch needs files. Save what the pipe gives to a file first.")
    days = Days(feed, settings.split_gap, stop)
    for day, ticks in days:
        report(days.quotes.share, date_of(day))
        yield Case(date_of(day), ticks, settings)
    for day in (returning := days.out_of_order):
        if len(returning) <= _MOST_DAYS_READ_AGAIN:
            yield replace(recipe, reading=only_day(recipe.reading, day)).case(date_of(day))
        else:
            error = InputError("The input keeps going back to earlier days. Add --sort.")
            yield Case(date_of(day), Refused(feed.source.name, error), settings)
