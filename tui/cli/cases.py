"""From the flags of `datui sweep` and `datui batch` to their cases."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.errors import UsageError
from engine.feed import Feed
from engine.many.cases import file_cases, grid_cases
from engine.many.pool import Case
from engine.many.study import earlier_seed
from engine.settings import TRIALS, Settings
from feeds.files.find.partners import Partners
from feeds.files.find.paths import find_files, natural_key
from feeds.models.base import Model
from feeds.models.feed import LiveOptions
from tui.recipe import Live, Replay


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
