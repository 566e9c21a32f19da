"""The app: wiring only."""

import functools
import gc
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from textual import events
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
        self._loaded = False

    def get_default_screen(self) -> Screen[Any]:
        return self.workbench

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for key in ALL_KEYS if screen is self.workbench else ():
            action = functools.partial(self.run_action, key.action, self.workbench)
            yield SystemCommand(key.title, f"key: {key.shown}", action)

    def on_ready(self) -> None:
        # Only now, so that importing and compiling happen behind the first frame.
        self.player.start(lambda: self.workbench.post_message(NewFrame()))

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.MouseDown):
            self.player.rest_for_key()
        await super().on_event(event)

    def on_new_frame(self) -> None:
        frame = self.player.frame
        if frame.ticks and not self._loaded:
            # All is loaded by now. Collections that went through it would delay keys.
            self._loaded = True
            gc.freeze()
            gc.set_threshold(10_000, 20, 20)
        if frame.failure and not frame.ticks and frame.starts <= 1:
            self.exit()  # With nothing to show, the reason is better read in the terminal.
