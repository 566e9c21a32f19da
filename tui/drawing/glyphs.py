"""The characters and the ink by which each series is known."""

from dataclasses import dataclass

import numpy as np

from engine.ticks import Floats, Ints
from tui.drawing.strokes import BRAILLE
from tui.plots.description import DATA, SECOND, Series
from tui.words import spelled

# The inks of a ramp.
SHADES = tuple(f"lag{step}" for step in range(6))
_OTHER_MARKS = "x+%@&"
_SHADE_MARKS = "*^=o#s"


@dataclass(frozen=True)
class Glyphs:
    ascii: bool = False
    # False where the terminal has no colours, or too few for a faint background.
    shades: bool = True

    def spell(self, text: str) -> str:
        return spelled(text) if self.ascii else text

    def marker(self, series: Series) -> str:
        """Each series differs from the others in its marks, not only in colour."""
        by_colour_alone = series.shape == "line" and not self.shades
        if series.ink.startswith("other") and (
            self.ascii or by_colour_alone or series.shape == "points"
        ):
            return _OTHER_MARKS[int(series.ink[5:]) % len(_OTHER_MARKS)]
        if series.shape == "points":
            plain, second = "o^" if self.ascii else "•▴"
            return second if series.ink == SECOND else plain
        if isinstance(series.shade, float) and (self.ascii or not self.shades):
            return _SHADE_MARKS[shade_of(series.shade)]
        if not self.ascii:
            return BRAILLE
        return {DATA: "*", SECOND: "^"}.get(series.ink, "." if series.shape == "dotted" else "~")

    def sample(self, series: Series) -> str:
        """How the series looks in a legend."""
        if series.shape == "bars":
            return "#" if self.ascii else "▆"
        if self.marker(series) != BRAILLE:
            return self.marker(series)
        return {"dotted": "⠂⠐", "dashed": "⠒ ⠒"}.get(series.shape, "⠒⠒")


def shade_of(place: float | Floats) -> Ints:
    """The index in `SHADES` of a place on the ramp."""
    return np.minimum(np.multiply(place, len(SHADES)), len(SHADES) - 1).astype(np.int64)


def ink_of(series: Series) -> str:
    return SHADES[shade_of(series.shade)] if isinstance(series.shade, float) else series.ink
