"""One plot on screen."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.content import Content
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from engine.csv_text import printable
from engine.ticks import Floats
from tui.drawing.canvas import Canvas, Look
from tui.drawing.terminal import draw_plot
from tui.plots.description import Kind, Plot, View
from tui.screen.theme import ink_style
from tui.words import spelled


class Panel(Widget, can_focus=True):
    """Draws only when what it shows has changed, and serves the lines from a cache."""

    ALLOW_SELECT = False

    class Clicked(Message):
        def __init__(self, panel: Panel) -> None:
            super().__init__()
            self.panel = panel

    def __init__(self, kind: Kind) -> None:
        super().__init__(id=kind.name)
        self.kind = kind
        self.plot: Plot | None = None
        self.flip_log = False
        # The index of the point that is read off, while the panel is maximised.
        self.cursor: int | None = None
        self._view: View | None = None
        self._look = Look()
        self._canvas: Canvas | None = None
        self._strips: list[Strip] = []
        self._drawn: object = None
        self._epoch: object = None
        self._captions = ("", "")

    def show(self, view: View, look: Look, epoch: object) -> None:
        """The axes keep their range, where they can, for as long as `epoch` is the same."""
        self._view, self._look = view, look
        if epoch != self._epoch:
            self._epoch, self._canvas, self._drawn = epoch, None, None
        self.redraw()

    def redraw(self) -> None:
        width, height = self.size
        dark = self.app.current_theme.dark
        state = (self._view, self._look, self.size, self.flip_log, self.cursor, self.app.theme)
        if self._view is None or not width or not height or state == self._drawn:
            return
        self._drawn = state
        view = replace(self._view, flip_log=self.flip_log, bars=max(width - 8, 2))
        plot = self.plot = self.kind.build(view)
        points = len(plot.series[0].x) if plot.series else 0
        cursor = min(self.cursor, points - 1) if self.cursor is not None and points else None
        previous = (self._canvas.x, self._canvas.y) if self._canvas else None
        cells, self._canvas = draw_plot(plot, width, height, self._look, previous, cursor)
        ground = Style(bgcolor=self.background_colors[1].rich_color)
        self._strips = [
            Strip(
                [Segment(text, ink_style(ink, shaded, dark, ground)) for text, ink, shaded in runs],
                width,
            )
            for runs in cells.runs()
        ]
        self._label(plot, cursor)
        self.refresh()

    def render_line(self, y: int) -> Strip:
        if y < len(self._strips) and self._strips[y].cell_length == self.size.width:
            return self._strips[y]
        return Strip.blank(self.size.width, self.rich_style)

    def move_cursor(self, by: int) -> None:
        if self.cursor is not None and self.plot and self.plot.series:
            last = len(self.plot.series[0].x) - 1
            self.cursor = max(min(min(self.cursor, last) + by, last), 0)
            self.redraw()

    def on_resize(self) -> None:
        self._canvas = None
        self.redraw()

    def on_click(self) -> None:
        self.post_message(self.Clicked(self))

    def on_mouse_move(self, event: events.MouseMove) -> None:
        canvas, at = self._canvas, event.get_content_offset(self)
        if (
            self.cursor is None
            or not (canvas and self.plot and len(self.plot.series[0].x))
            or at is None
        ):
            return
        series = self.plot.series[0]
        distance = np.abs(canvas.left + canvas.columns(series.x) - at.x)
        if series.shape == "points":
            distance = distance + 2 * np.abs(canvas.top + canvas.rows(series.y) - at.y)
        self.cursor = int(np.argmin(distance))
        self.redraw()

    def _label(self, plot: Plot, cursor: int | None) -> None:
        spell = spelled if self._look.ascii else str
        parts = [*plot.captions] if cursor is None else [*read_off(plot, cursor), *plot.captions]
        parts = list(map(spell, parts))
        while len(parts) > 1 and len(" · ".join(parts)) > self.size.width - 4:
            parts.pop()
        captions = (spell(plot.title), spell(" · ").join(parts))
        if captions != self._captions:
            self._captions = captions
            self.border_title, self.border_subtitle = map(Content, captions)


def read_off(plot: Plot, index: int) -> list[str]:
    """The exact values at a point of the first series, then those of the others at its x."""
    first = plot.series[0]

    def value(values: Floats, errors: Floats | None, at: int) -> str:
        error = f" ± {errors[at]:.3g}" if errors is not None and errors[at] > 0 else ""
        return "no value" if np.isnan(values[at]) else f"{values[at]:.9g}{error}"

    x, y = value(first.x, first.x_error, index), value(first.y, first.error, index)
    if first.lags is not None:
        return [f"lag {first.lags[index]:.0f}: C {x}, R {y}"]
    others = [
        f"{printable(other.label)} {value(other.y, other.error, same[0])}"
        for other in plot.series[1:]
        if len(same := np.flatnonzero(other.x == first.x[index]))
    ]
    name = printable(first.label) if others else plot.y.label
    return [f"{plot.x.label} = {x}: {name} {y}", *others]
