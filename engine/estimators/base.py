"""What every estimator does. A new one is a subclass, and a line in `ESTIMATORS`.

Windows, trials, result files and their loading all follow from its methods.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from engine.estimators.steps import StepBatch
from engine.settings import Settings
from engine.source import Source
from engine.ticks import Batch, Table

Reading = TypeVar("Reading")


@dataclass(frozen=True)
class Report:
    """An estimator's part of the result, in the instrument's own units. NaN is no value."""

    tables: Mapping[str, Table] = field(default_factory=dict)
    # Columns of the summary.
    fields: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    # The tables that go into no file.
    unstored: Sequence[str] = ()


class Context(NamedTuple):
    """What a report may draw on besides its own reading."""

    settings: Settings
    source: Source
    # The ticks that lie before the window.
    first_tick: int
    readings: Mapping[type[Estimator[Any]], Any]

    def reading(self, other: type[Estimator[Reading]]) -> Reading:
        return self.readings[other]


class Estimator(ABC, Generic[Reading]):
    """A statistic of a stream, in bounded memory, which no split into batches changes."""

    # False for one that covers the whole stream even where --window limits the others.
    windowed: ClassVar[bool] = True

    def __init__(self, settings: Settings, source: Source) -> None:
        """For a file, `source` may lack facts here; `report` gets the complete one."""

    @classmethod
    def applies(cls, settings: Settings, source: Source) -> bool:
        return True

    @abstractmethod
    def update(self, ticks: Batch, steps: StepBatch) -> None:
        """Take one or more ticks, and the steps that lead up to them."""

    @abstractmethod
    def read(self) -> Reading:
        """The state so far, which later ticks leave as it is. Reading changes nothing."""

    @classmethod
    def pool(cls, trials: Sequence[Reading]) -> Reading:
        """One reading for two or more trials. Only an estimator of files can go without."""
        raise NotImplementedError(f"{cls.__name__} needs a pool method to run in trials")

    @classmethod
    def slimmed_for_pooling(cls, reading: Reading) -> Reading:
        """The reading without anything large that `pool` has no use for."""
        return reading

    @classmethod
    @abstractmethod
    def report(cls, reading: Reading, context: Context) -> Report: ...
