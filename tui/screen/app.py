"""The app for a run or for stored results: it joins the player to the main screen."""

import functools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from textual.app import SystemCommand
from textual.screen import Screen

from tui.playback.player import Player
from tui.plots.description import PlottedRun
from tui.screen.base_app import BaseApp
from tui.screen.frame_screen import NewFrame
from tui.screen.keys import ALL_KEYS
from tui.screen.workbench import Workbench


class Datui(BaseApp):
    def __init__(
        self,
        player: Player,
        *,
        out: Path | None = None,
        compared: Sequence[PlottedRun] = (),
        **base_options: Any,
    ) -> None:
        super().__init__(**base_options)
        self.player, self.workbench = player, Workbench(player, out, list(compared))

    def get_default_screen(self) -> Screen[Any]:
        return self.workbench

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for key in ALL_KEYS if screen is self.workbench else ():
            action = functools.partial(self.run_action, key.action, self.workbench)
            yield SystemCommand(key.title, f"key: {key.shown}", action)

    def on_ready(self) -> None:
        self.player.on_frame = lambda: self.workbench.post_message(NewFrame())
        self.player.on_frame()

    def on_new_frame(self) -> None:
        frame, is_first = self.player.frame, self.player.sources == 1
        if frame.failure and not frame.ticks and frame.starts <= 1 and is_first:
            self.exit()  # With nothing to show, the reason is better read in the terminal.
