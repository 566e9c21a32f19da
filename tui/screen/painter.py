"""Turn Textual's repaints into as few bytes as will do, for slow connections.

Textual writes whole rows, and both colours again before each piece of text. This writes only the
pieces that differ from what the terminal shows, and only the colours that change between them.
It reads Textual's private updates; if those move, `BaseApp` leaves the painting to Textual.
"""

import functools
from collections.abc import Iterator
from typing import Self

from rich.color import ColorSystem
from rich.console import COLOR_SYSTEMS, Console
from rich.style import Style
from textual._compositor import ChopsUpdate, CompositorUpdate, LayoutUpdate
from textual.strip import Strip

# The escape codes of a style: for bold and the like, for the foreground and for the background.
Pen = tuple[str, str, str]
# The columns at which a piece of a row starts and ends, its text, and its pen.
Piece = tuple[int, int, str, Pen]


class Painter(CompositorUpdate):
    """Stands in for the update that it last took, on its way to the terminal."""

    def __init__(self) -> None:
        self._shown: dict[int, set[Piece]] = {}
        self._text = ""
        # Whether an update was dropped, so that only one of the whole screen will be right.
        self.is_behind = False

    def forget(self) -> None:
        """The terminal may show anything, so the next update is written in full."""
        self._shown.clear()

    def take(self, update: object, console: Console, is_busy: bool) -> Self | None:
        """What to write in place of the update: nothing, if the terminal is busy."""
        if not isinstance(update, LayoutUpdate | ChopsUpdate):
            raise TypeError(type(update))
        self.is_behind = is_busy or (self.is_behind and isinstance(update, ChopsUpdate))
        if self.is_behind:
            return None
        colours = COLOR_SYSTEMS.get(console.color_system or "", ColorSystem.TRUECOLOR)
        written, cursor, pen = [], (-1, -1), None
        for y, left, strip in _strips(update):
            for start, end, text, new_pen in self._changes(y, left, strip, colours):
                if cursor != (y, start):
                    written.append(f"\x1b[{y + 1};{start + 1}H")
                written += (_change_of_pen(pen, new_pen), text)
                cursor, pen = (y, end), new_pen
        self._text = "".join(written) + "\x1b[0m"
        return self

    def render_segments(self, console: Console) -> str:
        return self._text

    def _changes(self, y: int, left: int, strip: Strip, colours: ColorSystem) -> list[Piece]:
        pieces, right = [], left
        for segment in strip:
            start, right = right, right + segment.cell_length
            pieces.append((start, right, segment.text, _pen(segment.style, colours)))
        before = self._shown.get(y, set())
        untouched = {piece for piece in before if piece[1] <= left or piece[0] >= right}
        self._shown[y] = untouched.union(pieces)
        return [piece for piece in pieces if piece[2] and piece not in before]


def _strips(update: LayoutUpdate | ChopsUpdate) -> Iterator[tuple[int, int, Strip]]:
    """Each strip of an update, with its row and its first column."""
    if isinstance(update, LayoutUpdate):
        for y, strips in enumerate(update.strips, update.region.y):
            yield y, update.region.x, Strip.join(strips)
        return
    for y, left, right in update.spans:
        for (x, strip), end in zip(update.chops[y].items(), update.chop_ends[y], strict=False):
            if strip is not None and x < right and end > left:
                yield y, x, strip


@functools.lru_cache(4096)
def _pen(style: Style | None, colours: ColorSystem) -> Pen:
    style = style or Style()
    parts = (style.without_color, Style(color=style.color), Style(bgcolor=style.bgcolor))
    marks, ink, ground = (Strip.render_ansi(part, colours) for part in parts)
    return marks, ink or "39", ground or "49"


@functools.lru_cache(4096)
def _change_of_pen(old: Pen | None, new: Pen) -> str:
    if old is None or old[0] != new[0]:
        codes = ["0", *filter(None, new)]
    else:
        codes = [code for code, earlier in zip(new, old, strict=True) if code != earlier]
    return f"\x1b[{';'.join(codes)}m" if codes else ""
