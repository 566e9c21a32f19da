"""What every app of datui's has: themes, ASCII mode, thrifty output, and ending on a signal."""

import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from textual._compositor import ChopsUpdate, LayoutUpdate
from textual.app import App
from textual.binding import Binding, BindingType
from textual.filter import LineFilter
from textual.screen import Screen

from tui.console.exit_codes import INTERRUPTED
from tui.drawing.glyphs import Glyphs
from tui.drawing.tracing import load_plotext
from tui.screen.ascii import AsciiFilter
from tui.screen.painter import Painter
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
        self._painter, self._writing = Painter(), writing or threading.Event()
        # Whether a repaint was dropped, so that only one of the whole screen will be right.
        self._is_behind = False
        self.register_theme(DARK)
        self.register_theme(LIGHT)
        self.theme = (LIGHT if light else DARK).name

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *[self._ascii_filter] * self.glyphs.ascii]

    def on_mount(self) -> None:
        self.set_interval(0.2, self._check_interrupt)
        self._retry = self.set_interval(_RETRY_SECONDS, self._catch_up, pause=not self._is_behind)

    def on_resize(self) -> None:
        self._painter.forget()  # Terminals rewrap or clear their text.
        self.refresh()

    def action_interrupt(self) -> None:
        self.exit(return_code=INTERRUPTED)

    def action_switch_theme(self) -> None:
        self.theme = (LIGHT if self.current_theme.dark else DARK).name

    def _display(self, screen: Screen[Any], renderable: Any) -> None:
        """Textual would queue repaints that the terminal has no time for. These are dropped."""
        if isinstance(renderable, LayoutUpdate | ChopsUpdate):
            if self._writing.is_set() or (self._is_behind and isinstance(renderable, ChopsUpdate)):
                self._is_behind = True
                self._retry.resume()
                return
            self._painter.update, renderable, self._is_behind = renderable, self._painter, False
        super()._display(screen, renderable)

    def _catch_up(self) -> None:
        if not self._is_behind:
            self._retry.pause()
        elif not self._writing.is_set():
            self.refresh()

    def _check_interrupt(self) -> None:
        if self._interrupt.is_set():
            self.action_interrupt()
