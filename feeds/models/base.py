"""What a market model provides. A new one is a subclass, and a line in `MODELS`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from engine.estimators.base import Estimator
from engine.fitting.model import Draws, FittableModel
from engine.results.summary import Summary
from engine.source import Trace
from engine.ticks import Floats, Ints, Signs


@dataclass(frozen=True)
class Rounds:
    """Consecutive rounds of a model, before their quotes are rounded to ticks."""

    bid: Floats
    spread: Floats
    # The signal that the model's price follows, and the sign of its net order flow.
    signal: Signs
    flow: Signs
    series: Mapping[str, Ints] = field(default_factory=dict)


class RoundSpan(NamedTuple):
    """Some consecutive rounds of a game that a fit plays."""

    size: int
    wanted: bool


@dataclass(frozen=True)
class Model(FittableModel):
    """A model's parameters. The first line of a subclass's docstring is its help."""

    name: ClassVar[str]
    # Estimators of the model's own `series`, where a `Trace` is not enough.
    estimators: ClassVar[tuple[type[Estimator[Any]], ...]] = ()
    # Whether its own signal is the sign of the mid's next move, so that `exact` holds for both.
    signal_is_mid: ClassVar[bool] = False

    def play(self, random: np.random.Generator, sizes: Iterator[int]) -> Iterator[Rounds]:
        """Yield as many rounds at a time as `sizes` says, which must not affect the rounds."""
        raise NotImplementedError

    def play_on_two_cores(
        self, random: np.random.Generator, sizes: Iterator[int]
    ) -> Iterator[Rounds]:
        return self.play(random, sizes)

    def traces(self) -> tuple[Trace, ...]:
        return ()

    def effort(self) -> float:
        """Roughly the nanoseconds that a round takes; slow models get short batches."""
        return 100

    def footprint(self) -> int:
        """The bytes that one run's state takes."""
        return 0

    def exact(self, lags: Ints) -> dict[str, Floats]:
        """Closed forms for columns of the lag table, with the model's own signal."""
        return {}

    def warnings(self, summary: Summary) -> list[str]:
        return []

    def draw(self, random: np.random.Generator, parts: Iterable[RoundSpan]) -> Iterator[Draws]:
        """For each part, what `requote` needs of its rounds; nothing if it is not wanted.

        By default that is a seed, which is enough to draw a fit's curves but too rough to search.
        So a model needs its own unless `expected` gives all of its moments.
        """
        for size, wanted in parts:
            yield {"seed": random.integers(2**32, size=1), "size": np.array([size * wanted])}

    def requote(self, draws: Draws) -> Rounds:
        """The rounds that these draws make with this model's free parameters."""
        return next(self.play(np.random.default_rng(draws["seed"]), iter([draws["size"].sum()])))


def signs(values: Floats | Ints) -> Signs:
    return (values > 0).view(np.int8) - (values < 0).view(np.int8)


def walk(start: float, steps: Floats) -> Floats:
    """The start and each point after it. Adding in order keeps the batch size out of it."""
    return np.cumsum(np.concatenate([[start], steps]))
