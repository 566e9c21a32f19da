"""What is asked of a parser, and what a vendor's rules add to that."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

from feeds.files.options import ReadOptions
from feeds.files.rows import RowKinds

# What a cell says: the type of its row, or the sign of a trade.
Meaning = Callable[[str], int]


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
    def columns(self) -> str:
        """The value of that flag, if it was given."""
        return (self.options.columns if self.needs_quotes else self.options.trade_columns) or ""


class Vendor(NamedTuple):
    """What a vendor's table means, where neither its header nor its values can say."""

    name: str = ""
    # Defaults for the options of these names.
    columns: str = ""
    time_format: str = ""
    digits: int = 0
    # Of the cells in the type and side columns that `columns` names.
    meanings: Mapping[str, Meaning] = MappingProxyType({})
    # The numbers that it writes in place of a price.
    no_price: tuple[float, ...] = ()
