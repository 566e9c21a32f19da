"""What a fit asks of a model."""

import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.typing import NDArray

from engine.feed import Feed
from engine.fitting.moments import Moment, Statistics
from engine.options import Options
from engine.ticks import Batch

# All that is random in some rounds and that no free parameter changes, a value for each round.
Draws = Mapping[str, NDArray[Any]]
# Values of parameters by name.
Values = Mapping[str, float]
# Gives a price as text, in the unit of the file's plots.
PriceText = Callable[[float], str]


@dataclass(frozen=True, eq=False)
class FreeParameter:
    """One number to be found, which is the value of all the parameters in `names`."""

    names: tuple[str, ...]
    start: float
    # The size that steps and errors are measured against, unless the value itself is larger.
    scale: float
    low: float = 0.0
    high: float = math.inf
    # The values between the bounds at which the moments jump, in rising order.
    jumps: Sequence[float] = ()
    # More starts, for a model with local minima. The nth of each parameter make one point.
    restarts: Sequence[float] = ()
    # A value below which the parameter, and so some others, have as good as no effect.
    vanishes_below: float | None = None
    # The error of a start that is read off the file, and that the search therefore leaves alone.
    measured_error: float | None = None

    @property
    def is_searched(self) -> bool:
        return self.measured_error is None and self.low < self.high


@dataclass(frozen=True)
class FittedParameter:
    """A free parameter as a fit has found it. Its error is NaN until the fit is judged."""

    name: str
    value: float
    error: float = math.nan
    # The bound that it ends on, if any.
    bound: float | None = None
    # Whether the ticks fail to pin it down.
    loose: bool = False


@dataclass(frozen=True)
class QuoteRules:
    """How the file's ticks were taken, and so how the model's must be."""

    # The step between prices, in units of 1e-9; 1 if it is too fine to matter.
    grid: int
    # Whether the ticks bring their own signs, as trades do. If not, the mid's are used.
    signed: bool


@dataclass(frozen=True)
class FittableModel(Options):
    """A model's parameters, and what it tells a fit about itself."""

    # What a fit compares; empty for a model that cannot be fitted.
    moments: ClassVar[tuple[Moment, ...]] = ()
    # Whether a fit rounds the model's quotes to the file's grid.
    fitted_on_grid: ClassVar[bool] = True

    def free(
        self, data: Statistics, quoting: QuoteRules, held: Collection[str]
    ) -> list[FreeParameter]:
        """What a fit may vary, starting from a guess that suits the data and the held values."""
        raise NotImplementedError

    def expected(self, quoting: QuoteRules) -> Statistics:
        """Closed forms for the statistics of a fit, where there are any."""
        return {}

    def obstacles(self, data: Statistics, quoting: QuoteRules) -> list[str]:
        """Sentences on why no parameters can give both this file's spread and its response."""
        return []

    def omissions(self, data: Statistics) -> list[str]:
        """Sentences on where the model plainly differs from this file, but in no moment."""
        return []

    def meaning(self, found: Mapping[str, FittedParameter], price: PriceText) -> list[str]:
        """Sentences on what this model, whose free parameters were `found`, says of the market."""
        return []


class Fittable(Feed):
    """A model's feed, whose games can be played once and then quoted for any free parameters."""

    model: FittableModel
    # The parameters that the user gave, which a fit leaves as they are.
    held: frozenset[str]

    @abstractmethod
    def draw(self, game: int, rounds: int, kept: int) -> Iterator[Draws]:
        """Play so many rounds, and yield `kept` of them, in stretches from all through the game.

        Empty draws in between let the caller give up on a slow game.
        """

    @abstractmethod
    def requote(self, values: Values, draws: Draws, quoting: QuoteRules) -> Batch: ...
