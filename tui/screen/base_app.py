"""What every app of datui's has: themes, ASCII mode, thrifty output, and ending on a signal."""

import contextlib
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from textual.app import App
from textual.binding import Binding, BindingType
from textual.filter import LineFilter
from textual.screen import Screen

from tui.console.exit_codes import INTERRUPTED
from tui.drawing.glyphs import Glyphs
from tui.drawing.tracing import load_plotext
from tui.screen.ascii import AsciiFilter
from tui.screen.theme import DARK, LIGHT

_RETRY_SECONDS = 0.02


class BaseApp(App[None]):
    """Setting `interrupt`, as a signal handler may, ends the app as Ctrl-C does.

    `writing` is set for as long as the terminal has not taken what was written to it.
    """

    TITLE = "datui"
    CSS_PATH = Path(__file__).with_name("style.tcss")
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+c", "interrupt", show=False, priority=True)
    ]

    def __init__(
        self,
        *,
        light: bool = False,
        ascii: bool = False,
        interrupt: threading.Event | None = None,
        writing: threading.Event | None = None,
    ) -> None:
        super().__init__()
        load_plotext()  # While the child starts, and not when a key may be waiting.
        shades = not self.no_color and self.console.color_system in ("256", "truecolor")
        self.glyphs = Glyphs(ascii, shades)
        self._ascii_filter, self._interrupt = AsciiFilter(), interrupt or threading.Event()
        self._painter, self._writing = None, writing or threading.Event()
        with contextlib.suppress(ImportError):
            from tui.screen.painter import Painter

            self._painter = Painter()
        self.register_theme(DARK)
        self.register_theme(LIGHT)
        self.theme = (LIGHT if light else DARK).name

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *[self._ascii_filter] * self.glyphs.ascii]

    def on_mount(self) -> None:
        self.set_interval(0.2, self._check_interrupt)
        self._retry = self.set_interval(_RETRY_SECONDS, self._catch_up)

    def on_resize(self) -> None:
        if self._painter:
            self._painter.forget()  # Terminals rewrap or clear their text.
            self.refresh()

    def action_interrupt(self) -> None:
        self.exit(return_code=INTERRUPTED)

    def action_switch_theme(self) -> None:
        self.theme = (LIGHT if self.current_theme.dark else DARK).name

    def _display(self, screen: Screen[Any], renderable: Any) -> None:
        """Textual would queue repaints that the terminal has no time for. These are dropped.

        During a batch Textual writes nothing, so the painter must not count that as shown.
        """
        if self._painter and renderable and not getattr(self, "_batch_count", 0):
            try:
                renderable = self._painter.take(renderable, self.console, self._writing.is_set())
            except (AttributeError, TypeError):  # Another Textual: more bytes, but just as right.
                self._painter = None
                self.refresh()
            if not renderable:
                self._retry.resume()
        super()._display(screen, renderable)

    def _catch_up(self) -> None:
        if not (self._painter and self._painter.is_behind):
            self._retry.pause()
        elif not self._writing.is_set():
            self.refresh()

    def _check_interrupt(self) -> None:
        if self._interrupt.is_set():
            self.action_interrupt()
