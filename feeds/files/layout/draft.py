"""What is known of a table while its layout is being worked out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from feeds.files.layout.labels import Meaning
from feeds.files.layout.prices import Sides
from feeds.files.layout.sample import Column
from feeds.files.layout.times import Times
from feeds.files.rows import SYMBOL


class TradeMarks(NamedTuple):
    """A column that marks trade rows, and the warning for one that has a quote too."""

    column: int
    meaning: Meaning
    warning: str


@dataclass
class LayoutDraft:
    sample: Sequence[Column]
    # What the cells of the type and side columns mean.
    meanings: dict[str, Meaning]
    # By the words of `--columns`, apart from the date and time.
    columns: dict[str, Column] = field(default_factory=dict)
    times: Times = field(default_factory=Times)
    sides: Sides | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def indexes(self) -> dict[str, int]:
        return {word: column.index for word, column in self.columns.items()}

    @property
    def rest(self) -> list[Column]:
        """The columns that have no use yet."""
        taken = {*self.indexes.values(), *(part.column for part in self.times.parts)}
        return [column for column in self.sample if column.index not in taken]

    def add(self, word: str, column: Column | None) -> None:
        if column:
            self.columns[word] = self.sample[column.index]

    def add_sides(self, sides: Sides | None) -> None:
        self.sides = sides
        if sides:
            self.add("bid", sides.bid)
            self.add("ask", sides.ask)
            self.notes.append(sides.note)

    def of_one_symbol(self, columns: Sequence[Column]) -> Sequence[Column]:
        """Only one symbol's prices move smoothly."""
        symbol = self.columns.get(SYMBOL)
        if not symbol or len(symbol.words) < 2:
            return columns
        commonest = Counter(symbol.filled).most_common(1)[0][0]
        rows = [row for row, cell in enumerate(symbol.cells) if cell == commonest]
        return [column.only(rows) for column in columns]


def column_words(indexes: Mapping[str, int], times: Times, width: int) -> str:
    """The same as a value of `--columns`."""
    words = {index: word for word, index in indexes.items()}
    words |= {part.column: "time" for part in times.parts}
    if len(times.parts) > 1:
        words[times.parts[0].column] = "date"
    return ",".join(words.get(index, "-") for index in range(width))
