"""What the engine asks of a source of ticks."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from threading import Event
from typing import Any, Protocol

from engine.errors import UsageError
from engine.ticks import Batch, Floats, Ints


@dataclass(frozen=True)
class Trace:
    """One of a batch's `series` that is worth showing."""

    name: str
    unit: float = 1.0
    # The name of the table that gets its histogram.
    table: str | None = None
    # The summary column that gets its standard deviation.
    deviation: str | None = None


class Theory(Protocol):
    """What a model knows about its own results."""

    def exact(self, lags: Ints) -> dict[str, Floats]:
        """Closed forms for columns of the lag table, where there are any."""

    def warnings(self, summary: Mapping[str, Any]) -> list[str]:
        """What a user should know about these results."""


@dataclass(frozen=True)
class Source:
    """The facts about a feed. A file's are complete once it has yielded a tick."""

    name: str
    # The line in which a file says that it is simulated.
    remark: str = ""
    simulated: bool = False
    has_clock: bool = True
    seed: int | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    traces: tuple[Trace, ...] = ()
    theory: Theory | None = None


class Feed(ABC):
    """A stream of ticks that can be started from its beginning."""

    source: Source
    # A model never runs out of ticks.
    endless = False
    # False for a pipe, which can be read only once.
    repeatable = True
    # The bytes of state that a running feed holds, where that is large.
    footprint = 0

    @abstractmethod
    def batches(self, stop: Event) -> Generator[Batch, None, None]:
        """Yield the ticks in order. Any waiting ends as soon as `stop` is set."""

    def trial(self, index: int) -> Feed:
        """An independent repeat of this feed; number 0 is the feed itself."""
        if index:
            raise UsageError("Only a model can be run in several trials. Leave out trials.")
        return self
