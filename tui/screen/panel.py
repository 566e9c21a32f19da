"""One plot on screen."""

from __future__ import annotations

from dataclasses import replace

from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.geometry import Region, Size
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from tui.drawing.border import framed
from tui.drawing.glyphs import Glyphs
from tui.drawing.grid import TextSpan
from tui.drawing.picture import Picture, draw_picture
from tui.plots.description import Axis, PanelKind, Plot, View
from tui.screen.theme import ink_style


class Panel(Widget):
    """Draws only when what it shows has changed, and serves the lines from a cache."""

    ALLOW_SELECT = False

    class Clicked(Message):
        def __init__(self, panel: Panel) -> None:
            super().__init__()
            self.panel = panel

    class PlaceChosen(Message):
        def __init__(self, tick: int) -> None:
            super().__init__()
            self.tick = tick

    def __init__(self, kind: PanelKind) -> None:
        super().__init__(id=kind.name)
        self.kind = kind
        self.plot = self._empty_plot = Plot(kind.title, Axis(""), Axis(""), ())
        self.picture: Picture | None = None
        self.flip_log = False
        # The index of the point that is read off, while the panel is maximised.
        self.cursor: int | None = None
        self.is_current = False
        self._view: View | None = None
        self._glyphs = Glyphs()
        self._rows: list[list[TextSpan]] = []
        self._strips: list[Strip] = []
        self._size_drawn = Size()
        self._colours: object = None
        self._drawn: object = None
        self._epoch: object = None

    def show(self, view: View | None, glyphs: Glyphs, epoch: object) -> None:
        """The axes keep their range, where they can, for as long as `epoch` is the same."""
        self._view, self._glyphs = view, glyphs
        if epoch != self._epoch:
            self._epoch, self.picture, self._drawn = epoch, None, None
        self.redraw()

    def redraw(self) -> None:
        if (size := self.size) != self._size_drawn and size:
            self._size_drawn, self.picture, self._rows, self._strips = size, None, [], []
            self._drawn = None
        width, height = size.width - 2, size.height - 2
        view_options = (self._glyphs, self.flip_log, self.is_current, self.app.theme)
        if width < 0 or height < 0 or (self._view, self.cursor, view_options) == self._drawn:
            return
        self._drawn = (self._view, self.cursor, view_options)
        if self._view:
            view = replace(self._view, flip_log=self.flip_log, bars=max(width - 8, 2))
            self.plot = self.kind.build(view)
        else:
            self.plot = self._empty_plot
        points = self.plot.points
        cursor = min(self.cursor, points - 1) if self.cursor is not None and points else None
        self.picture = draw_picture(self.plot, width, height, self._glyphs, self.picture, cursor)
        captions = [*([] if cursor is None else self.plot.read_off(cursor)), *self.plot.captions]
        rows = list(self.picture.cells.spans())
        self._paint(framed(rows, width, self.plot.title, captions, self.is_current, self._glyphs))

    def render_lines(self, crop: Region) -> list[Strip]:
        # A new size is painted before it is announced, which would show one blank frame.
        if self.size != self._size_drawn:
            self.redraw()
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        return self._strips[y] if y < len(self._strips) else Strip.blank(self.size.width)

    def move_cursor(self, by: int) -> None:
        if self.cursor is not None:
            last = self.plot.points - 1
            self.cursor = max(min(min(self.cursor, last) + by, last), 0)
            self.redraw()

    def on_resize(self) -> None:
        self.redraw()

    def choose(self, index: int | None) -> bool:
        """Ask for the place in the run that a point stands for. Returns whether there is one."""
        if index is None or not self.plot.points:
            return False
        tick = self.plot.tick_at(min(index, self.plot.points - 1))
        return tick is not None and self.post_message(self.PlaceChosen(tick))

    def on_click(self, event: events.Click) -> None:
        if not (self.picture and self.choose(self.picture.point_at(event.x - 1, event.y - 1))):
            self.post_message(self.Clicked(self))

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self.cursor is not None and self.picture:
            self.cursor = self.picture.point_at(event.x - 1, event.y - 1) or 0
            self.redraw()

    def _paint(self, rows: list[list[TextSpan]]) -> None:
        """Send only the rows that changed, which matters over a slow connection."""
        theme = self.app.current_theme
        colours = (theme.dark, Style(bgcolor=theme.background))
        if colours != self._colours or len(rows) != len(self._rows):
            self._colours, self._rows = colours, [[] for _ in rows]
            self._strips = [Strip([]) for _ in rows]
        width, changed = self._size_drawn.width, []
        for y, runs in enumerate(rows):
            if runs != self._rows[y]:
                segments = [Segment(text, ink_style(ink, on, *colours)) for text, ink, on in runs]
                self._rows[y], self._strips[y] = runs, Strip(segments, width)
                changed.append(Region(0, y, width, 1))
        if changed:
            self.refresh(*changed)
