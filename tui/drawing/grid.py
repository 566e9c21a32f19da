"""A grid of terminal cells, each with a character, an ink and maybe a shaded background."""

import functools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len

from engine.results.csv_text import printable

# Inks that are not a series': the axes, their labels, other text, an error band and the cursor.
RULE, LABEL, TEXT, BAND, CURSOR = "rule", "label", "text", "band", "cursor"
# Text, its ink, and whether it is shaded.
TextSpan = tuple[str, str, bool]


@functools.lru_cache(maxsize=512)
def _one_cell_each(text: str) -> NDArray[np.str_]:
    """The characters, with ? for any that is not one cell wide and would shift the row."""
    return np.array([char if cell_len(char) == 1 else "?" for char in printable(text)], "U1")


class CellGrid:
    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self.chars = np.full((height, width), " ")
        self.inks = np.zeros((height, width), np.int64)
        self.shaded = np.zeros((height, width), bool)
        self._names = [TEXT]

    def ink(self, name: str) -> int:
        if name not in self._names:
            self._names.append(name)
        return self._names.index(name)

    def write(self, row: int, column: int, text: str, ink: str) -> None:
        """Write as much of the text as fits in the row."""
        if not (0 <= row < self.height and 0 <= column < self.width):
            return
        chars = _one_cell_each(text)[: self.width - column]
        self.chars[row, column : column + len(chars)] = chars
        self.inks[row, column : column + len(chars)] = self.ink(ink)

    def is_free(self, row: int, column: int, length: int) -> bool:
        inside = 0 <= row < self.height and 0 <= column <= self.width - length
        return inside and set(self.chars[row, column : column + length].tolist()) <= {" "}

    def spans(self) -> Iterator[list[TextSpan]]:
        """Each row as spans of text, with their ink and shading."""
        if not self.width:
            yield from ([] for _ in range(self.height))
            return
        styles = (self.inks * 2 + self.shaded).ravel()
        # Spaces join the span before them, whatever their ink: a span costs a terminal's time.
        leads = self.chars != " "
        leads[:, 0] = True
        leads[:, 1:] |= self.shaded[:, 1:] != self.shaded[:, :-1]
        starts = np.flatnonzero(leads)
        styles = styles[starts]
        changes = starts % self.width == 0
        changes[1:] |= styles[1:] != styles[:-1]
        bounds = [*starts[changes].tolist(), self.chars.size]
        text, row = self.chars.tobytes().decode("utf-32"), []
        for start, end, style in zip(bounds, bounds[1:], styles[changes].tolist(), strict=False):
            row.append((text[start:end], self._names[style // 2], style % 2 == 1))
            if end % self.width == 0:
                yield row
                row = []

    def text(self) -> str:
        return "\n".join("".join(row) for row in self.chars.tolist())
