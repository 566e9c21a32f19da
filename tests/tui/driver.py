"""The app under Textual's pilot, with ways to wait for it and to read its screen."""

import asyncio
import contextlib
import threading
import time
from pathlib import Path

from textual import events
from textual.keys import _character_to_key

from engine.settings import Settings
from feeds.files.options import ReadOptions
from feeds.models import MODELS
from feeds.models.feed import LiveOptions
from tests.conftest import SAMPLE
from tui.playback.child import Child, serve
from tui.playback.pace import Pace
from tui.playback.player import Player
from tui.recipe import Live, Replay
from tui.screen.app import Datui
from tui.screen.frame_screen import NewFrame

UNPACED, CRAWL = Pace(unpaced=True), Pace(0.01)


class ThreadChild(Child):
    """The same messages through the same pipes, to a thread, which starts far sooner."""

    def _spawn(self, *pipes):
        threading.Thread(target=serve, args=pipes, daemon=True).start()
        return lambda: "was closed"


def replay(path=SAMPLE, follow=False, strict=False, **settings):
    reading = ReadOptions(strict=strict)
    return Replay(
        paths=(str(Path(path)),), follow=follow, reading=reading, settings=Settings(**settings)
    )


def live(model="mg", ticks=None, trials=1, **parameters):
    options, settings = LiveOptions(seed=1), Settings(ticks=ticks)
    return Live(
        model=MODELS[model](**parameters), options=options, settings=settings, trials=trials
    )


class Driver:
    def __init__(self, app, pilot):
        self.app, self.pilot, self.board = app, pilot, app.workbench.board

    @property
    def frame(self):
        return self.app.player.frame

    @property
    def text(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    def plot(self, name):
        return self.app.workbench.query_one(f"#{name}").plot

    async def press(self, *keys):
        """The pilot's own `press` waits for the process to go idle, for a second if it plays."""
        for key in keys:
            name, typed = (_character_to_key(key), key) if len(key) == 1 else (key, None)
            self.app.post_message(events.Key(name, typed))
            await self.settle()

    async def settle(self):
        """A key takes one round of messages to reach its action, and one more to be drawn."""
        for _ in range(2):
            await self.pilot.pause(0)

    async def answer(self, key, text):
        await self.press(key, *text, "enter")

    async def fill(self, field, text):
        """Type into a field of the open form, and apply it."""
        names = [one.parameter.name for one in self.app.screen.fields]
        await self.press(*["down"] * names.index(field), *text, "enter")

    async def pick(self, typed, shown):
        """Run the palette's first find."""
        await self.press("ctrl+p", *typed)
        await self.until(shown)
        await self.press("enter")

    async def until(self, condition):
        """`condition` is text to appear on screen, or a function of the frame."""
        deadline = time.monotonic() + 40
        while not (condition(self.frame) if callable(condition) else condition in self.text):
            assert time.monotonic() < deadline, f"{condition!r} did not come:\n{self.text}"
            await asyncio.sleep(0.02)
        self.app.workbench.post_message(NewFrame())
        await self.settle()

    async def rests_at(self, ticks):
        await self.until(lambda f: f.ticks == ticks and f.state in ("paused", "finished"))


@contextlib.asynccontextmanager
async def driven(recipe, pace=UNPACED, size=(100, 30), record=None, child=None, **options):
    """With the pace `CRAWL`, the run is paused at its first tick."""
    app = Datui(Player(child or ThreadChild(), recipe, pace, record=record), **options)
    try:
        async with app.run_test(size=size, notifications=True) as pilot:
            driver = Driver(app, pilot)
            if pace is CRAWL:
                await driver.until(lambda frame: frame.ticks)
                await driver.press("space")
                await driver.rests_at(1)
            yield driver
    finally:
        app.player.stop()
        app.player.child.close()
