"""What the engine asks of a source of ticks."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from pathlib import Path
from threading import Event
from typing import Any

from engine.errors import UsageError
from engine.estimators.base import Estimator
from engine.source import Source
from engine.ticks import Batch


class Feed(ABC):
    """A stream of ticks that can be started from its beginning."""

    source: Source
    # A model never runs out of ticks.
    endless = False
    # False for a pipe, which can be read only once.
    repeatable = True
    # The bytes of state that a running feed holds, where that is large.
    footprint = 0
    # Estimators of what this kind of feed alone provides, which run beside those of every feed.
    estimators: tuple[type[Estimator[Any]], ...] = ()
    # The files that the ticks come from.
    files: Sequence[Path] = ()

    @abstractmethod
    def batches(self, stop: Event) -> Generator[Batch, None, None]:
        """Yield the ticks in order. Any waiting ends as soon as `stop` is set."""

    def resume(self, bookmark: Any, stop: Event) -> Generator[Batch, None, None]:
        """Yield what follows the batch that carried this bookmark."""
        raise NotImplementedError

    def trial(self, index: int) -> Feed:
        """An independent repeat of this feed; number 0 is the feed itself."""
        if index:
            raise UsageError("Only a model can be run in several trials. Leave out trials.")
        return self

    def with_spare_core(self) -> Feed:
        """The same ticks, from a feed that may use one more thread because it runs alone."""
        return self

    def with_split_gap(self, seconds: float) -> Feed:
        """The feed for a run in which no quote may stand through a longer pause than this."""
        return self

    def stamp(self) -> list[object]:
        """Facts that change with any parameter, and with any write to the input."""
        facts: list[object] = [self.source.name, self.source.seed, dict(self.source.parameters)]
        for file in self.files:
            status = file.stat()
            facts.append((file.absolute(), status.st_size, status.st_mtime_ns, status.st_ctime_ns))
        return facts
