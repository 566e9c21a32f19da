"""The cases of a sweep or a batch, each under a name that its folder can have."""

import itertools
import math
import os
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from pathlib import Path
from threading import Event

from engine.errors import InputError, UsageError
from engine.feed import Feed
from engine.many.pool import Case
from engine.results.folder import folder_name
from engine.settings import Settings
from engine.source import Source
from engine.ticks import Batch

_MOST_CASES = 100_000


def grid_cases(
    axes: Mapping[str, Sequence[str]], build: Callable[[str, dict[str, str]], Case]
) -> list[Case]:
    """A case for each combination of the axes' values, built from its name and those values."""
    if (count := math.prod(map(len, axes.values()))) > _MOST_CASES:
        raise UsageError(f"That grid has {count:,} cases. Keep it to {_MOST_CASES:,}.")
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    names = [folder_name(",".join(f"{k}={v}" for k, v in point.items())) for point in points]
    return [build(name, point) for name, point in zip(_distinct(names), points, strict=True)]


def file_cases(
    files: Sequence[Path], open_feed: Callable[[Path], Feed], settings: Settings
) -> list[Case]:
    """A case for each file. One that cannot be opened fails as its own case."""
    names = [folder_name(file.name) for file in files]
    if len(set(names)) < len(names):
        root = os.path.commonpath([file.absolute().parent for file in files])
        names = [folder_name("_".join(file.absolute().relative_to(root).parts)) for file in files]
    cases = []
    for name, file in zip(_distinct(names), files, strict=True):
        try:
            feed = open_feed(file)
        except InputError as error:
            feed = Refused(file.name, error)
        cases.append(Case(name, feed, settings))
    return cases


class Refused(Feed):
    """The feed of a case that is known to fail."""

    def __init__(self, name: str, error: InputError) -> None:
        self.source, self._error = Source(name), error

    def batches(self, stop: Event) -> Generator[Batch, None, None]:
        raise self._error


def numbered(name: str) -> Iterator[str]:
    """The name, then name-2, name-3 and so on."""
    yield name
    yield from (f"{name}-{number}" for number in itertools.count(2))


def _distinct(names: Sequence[str]) -> list[str]:
    """Names that differ even where folders ignore case."""
    taken: set[str] = set()
    found = []
    for name in names:
        found.append(next(n for n in numbered(name) if n.lower() not in taken))
        taken.add(found[-1].lower())
    return found
