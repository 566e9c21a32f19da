"""The facts about a feed, which go into its results."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from engine.results.summary import Summary
from engine.ticks import Floats, Ints


class Trace(NamedTuple):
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

    def warnings(self, summary: Summary) -> list[str]:
        """What a user should know about these results."""


@dataclass(frozen=True)
class Source:
    """The facts about a feed. A file's are complete once it has yielded a tick."""

    name: str
    # The line in which a file says that it is simulated.
    remark: str = ""
    # For a file: one line on what was taken as its time, bid, ask and symbol.
    read_as: str = ""
    # A recording of a model is simulated, but is not the model.
    from_model: bool = False
    simulated: bool = False
    has_clock: bool = True
    seed: int | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    traces: tuple[Trace, ...] = ()
    theory: Theory | None = None

    @property
    def signal(self) -> str:
        return self.parameters.get("signal") or "mid"

    @property
    def from_trades(self) -> bool:
        return self.signal in ("trade", "lee-ready")
