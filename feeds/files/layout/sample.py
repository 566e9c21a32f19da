"""A sample of a table as columns of text, and the numbers that its cells spell."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.ticks import Floats

SAMPLE_ROWS = 400
# Reading a time outside the compiled scanner is slow, so only this many are tried.
CELLS_TRIED = 24
_GROUP_MARKS = " '’\xa0\u202f\u2009"
_NUMBER = re.compile(
    rf"[-+]?((\d+|\d{{1,3}}([.,{_GROUP_MARKS}]\d{{3}})+)([.,]\d*)?|[.,]\d+)([eE][-+]?\d{{1,3}})?",
    re.ASCII,
)
_PLAIN_NUMBERS = re.compile(r"(?:(?:-?\d++(?:\.\d++)?+)?+\0)*+", re.ASCII)
_COULD_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


class Notation(NamedTuple):
    decimal: str
    grouped: bool
    # False if every number is like 144,721, which could also be thousands.
    certain: bool


def notation_of(cells: Sequence[str]) -> Notation:
    sure: Counter[str] = Counter()
    unsure: Counter[str] = Counter()
    grouped = False
    for cell, count in Counter(cells).items():
        marks = re.sub("[^.,]", "", cell) if is_number(cell) else ""
        if len(marks) > 1:
            grouped = True
            sure[marks[-1] if marks[-1] != marks[0] else ".,".replace(marks[0], "")] += count
        elif marks:
            (unsure if _COULD_BE_THOUSANDS.fullmatch(cell) else sure)[marks] += count
    # One stray 144.7 must not turn a column of 144,721 into thousands.
    both = sure + unsure
    votes = sure if grouped else both
    decimal = "," if votes[","] > votes["."] else "."
    return Notation(decimal, grouped, bool(sure[decimal]) or not both)


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    cells: Sequence[str]
    # In JSON: the keys that lead to it, joined by dots.
    key: str = ""

    def __deepcopy__(self, memo: object) -> Column:
        return self

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @cached_property
    def words(self) -> set[str]:
        """The distinct cells, in lower case."""
        return {cell.lower() for cell in set(self.filled)}

    @cached_property
    def numbers(self) -> Floats:
        """The cells as numbers: 0 where empty, NaN where they are something else."""
        cells = self.cells
        if "\0" in "".join(cells) or not _PLAIN_NUMBERS.fullmatch("\0".join(cells) + "\0"):
            decimal = notation_of(cells).decimal
            drop = {ord(mark): None for mark in _GROUP_MARKS + ".,"} | {ord(decimal): "."}
            cells = [cell.translate(drop) if is_number(cell) else cell and "nan" for cell in cells]
        values = np.array([float(cell or 0) if cell.count(".") < 2 else math.nan for cell in cells])
        return np.where(np.abs(values) < 1e30, values, math.nan)

    @cached_property
    def values(self) -> Floats:
        """The numbers that are given, and are not negative."""
        return self.numbers[np.array(list(map(bool, self.cells)), bool) & (self.numbers >= 0)]

    @cached_property
    def prices(self) -> Floats:
        return self.numbers[self.numbers > 0]

    @cached_property
    def carried(self) -> Floats:
        """The prices, with each gap filled from above."""
        given = self.numbers > 0
        latest = np.maximum.accumulate(np.where(given, np.arange(len(given)), -1))
        return np.where(latest >= 0, self.numbers[latest], np.nan)

    @property
    def is_numeric(self) -> bool:
        return bool(self.filled) and np.isnan(self.numbers).sum() <= len(self.filled) / 2

    @property
    def is_whole(self) -> bool:
        return self.is_numeric and not (self.values % 1).any()

    @property
    def title(self) -> str:
        name = "".join(filter(str.isprintable, self.key or self.name))[:60]
        return name or f"column {self.index + 1}"

    @property
    def label(self) -> str:
        return f"{self.index + 1}" + f" ({self.title})" * bool(self.key or self.name)

    def only(self, rows: Sequence[int]) -> Column:
        if len(rows) == len(self.cells):
            return self
        return replace(self, cells=[self.cells[row] for row in rows])

    def without(self, numbers: Sequence[float]) -> Column:
        """With empty cells in place of these numbers."""
        if not numbers:
            return self
        return replace(
            self, cells=np.where(np.isin(self.numbers, numbers), "", self.cells).tolist()
        )


def disorder(steps: Floats) -> float:
    """The share of the steps that go against the others. A file may be newest first."""
    return float(min(np.sum(steps < 0), np.sum(steps > 0)) / max(len(steps), 1))


def median(values: Floats) -> float:
    """The upper median. np.median's first call takes longer than all of detection."""
    return float(np.sort(values)[len(values) // 2]) if len(values) else math.nan
