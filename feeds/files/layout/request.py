"""What is asked of a parser."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from feeds.files.options import ReadOptions
from feeds.files.rows import RowKinds


@dataclass
class DateEvidence:
    """What the rest of a stream can say about the order of day and month."""

    # Pieces of this input and of those after it, if they can be read twice.
    look_ahead: Callable[[], Iterable[bytes]] = tuple
    settled: int | None = None


@dataclass(frozen=True)
class Request:
    # The input, as messages call it.
    name: str
    options: ReadOptions
    wanted: RowKinds = RowKinds.QUOTES
    evidence: DateEvidence = field(default_factory=DateEvidence)

    @property
    def needs_quotes(self) -> bool:
        return RowKinds.QUOTES in self.wanted

    @property
    def needs_fills(self) -> bool:
        return RowKinds.FILLS in self.wanted

    @property
    def flag(self) -> str:
        """The flag that names this input's columns."""
        return "--columns" if self.needs_quotes else "--trade-columns"

    @property
    def explicit_columns(self) -> list[str]:
        """The words of that flag, if it was given."""
        words = self.options.columns if self.needs_quotes else self.options.trade_columns
        return words.split(",") if words else []
