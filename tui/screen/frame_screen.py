"""The main screen's parts, and how a frame of the player's gets into them."""

import time
from dataclasses import replace

from textual import getters
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.message import Message
from textual.notifications import SeverityLevel
from textual.screen import Screen
from textual.widgets import Footer

from engine.results.csv_text import printable
from tui.playback.frame import Frame
from tui.playback.player import Player
from tui.plots.description import PlottedRun, View
from tui.screen.base_app import BaseApp
from tui.screen.board import Board
from tui.screen.findings import Numbers, Verdict
from tui.screen.status import Status
from tui.screen.views import Tabs

_WIDE = 170


class NewFrame(Message):
    """The player has published. Only its latest frame is drawn, however many of these wait."""


class FrameScreen(Screen[None], inherit_bindings=False):
    AUTO_FOCUS = ""
    app = getters.app(BaseApp)

    def __init__(self, player: Player, compared: list[PlottedRun]) -> None:
        super().__init__()
        self.player = player
        self.compared, self.pinned = compared, list[PlottedRun]()
        self.view_options = View(())
        # The frame whose snapshot is on screen. The player may be further on.
        self.frame = player.frame
        self.status, self.tabs, self.board = Status(), Tabs(), Board()
        self.numbers, self.verdict = Numbers(), Verdict()

    def compose(self) -> ComposeResult:
        yield self.status
        yield self.tabs
        with Horizontal():
            yield self.board
            yield self.numbers
        yield self.verdict
        yield Footer(compact=True, show_command_palette=False)

    def on_mount(self) -> None:
        self.app.theme_changed_signal.subscribe(self, lambda _: self.call_after_refresh(self.show))
        self.on_resize()

    def on_resize(self) -> None:
        self.numbers.display = self.app.size.width >= _WIDE
        self.show()

    def on_new_frame(self) -> None:
        if (frame := self.player.frame) is self.frame:
            return
        if wait := self.player.resting_for:  # The status answers a key; the plots can follow.
            self._show_status(frame)
            self.set_timer(wait, lambda: self.post_message(NewFrame()))
            return
        self.frame, began = frame, time.thread_time()
        self.show()
        # After the refresh, so that Textual's painting counts too.
        self.call_after_refresh(lambda: self.player.count_drawing(time.thread_time() - began))

    def on_tabs_clicked(self, message: Tabs.Clicked) -> None:
        self.board.turn_to(message.page)

    def on_board_turned(self) -> None:
        self.tabs.show(self.board.pages, self.board.page)

    def show(self) -> None:
        frame, view = self.frame, self.view(self.frame)
        overlays, finished = view and view.runs[1:], frame.state == "finished"
        epoch = (frame.starts, self.view_options, overlays, frame.recipe.settings, finished)
        self._show_status(frame)
        self.board.show(view, self.app.glyphs, epoch)
        self.on_board_turned()
        self.verdict.show(view, self.app.glyphs)
        if view and self.numbers.display:
            self.numbers.show(view.main, self.app.glyphs)

    def view(self, frame: Frame) -> View | None:
        if frame.snapshot is None:
            return None
        overlays = (*self.compared, *self.pinned)
        front = PlottedRun(frame.snapshot, frame.label if overlays else "measured")
        return replace(self.view_options, runs=(front, *overlays), furthest=frame.furthest)

    def say(self, message: str, severity: SeverityLevel = "information") -> None:
        self.notify(printable(message), severity=severity, markup=False)

    def _show_status(self, frame: Frame) -> None:
        self.status.show(frame, self.view_options.normalised, self.app.glyphs)
