"""A screen around a board of panels, and the keys that move about in it."""

from typing import ClassVar

from textual import getters
from textual.binding import Binding, BindingType
from textual.screen import Screen

from tui.screen.base_app import BaseApp
from tui.screen.board import Board


class BoardScreen(Screen[None], inherit_bindings=False):
    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("shift+tab", "next_panel(-1)", show=False),
        Binding("escape", "restore", show=False),
        Binding("home", "cursor(-1000000)", show=False),
        Binding("end", "cursor(1000000)", show=False),
    ]
    app = getters.app(BaseApp)
    board: Board

    def action_next_panel(self, by: int) -> None:
        self.board.focus_next_panel(by)

    def action_maximise(self) -> None:
        self.board.maximise(not self.board.maximised)

    def action_restore(self) -> None:
        self.board.maximise(False)

    def action_cursor(self, by: int) -> None:
        self.board.current.move_cursor(by)
