"""What every app of datui's has: the themes, ASCII mode, and ending on an interruption."""

import threading
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from textual.app import App
from textual.binding import Binding, BindingType
from textual.filter import LineFilter

from tui.console.exit_codes import INTERRUPTED
from tui.drawing.glyphs import Glyphs
from tui.screen.ascii import AsciiFilter
from tui.screen.theme import DARK, LIGHT


class BaseApp(App[None]):
    """Setting `interrupt`, as a signal handler may, ends the app as Ctrl-C does."""

    TITLE = "datui"
    CSS_PATH = Path(__file__).with_name("style.tcss")
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+c", "interrupt", show=False, priority=True)
    ]

    def __init__(
        self, *, light: bool = False, ascii: bool = False, interrupt: threading.Event | None = None
    ) -> None:
        super().__init__()
        shades = not self.no_color and self.console.color_system in ("256", "truecolor")
        self.glyphs = Glyphs(ascii, shades)
        self._ascii_filter, self._interrupt = AsciiFilter(), interrupt or threading.Event()
        self.register_theme(DARK)
        self.register_theme(LIGHT)
        self.theme = (LIGHT if light else DARK).name

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *[self._ascii_filter] * self.glyphs.ascii]

    def on_mount(self) -> None:
        self.set_interval(0.2, self._check_interrupt)

    def action_interrupt(self) -> None:
        self.exit(return_code=INTERRUPTED)

    def action_switch_theme(self) -> None:
        self.theme = (LIGHT if self.current_theme.dark else DARK).name

    def _check_interrupt(self) -> None:
        if self._interrupt.is_set():
            self.action_interrupt()
