"""The app under Textual's pilot, with ways to wait for it and to read its screen."""

import asyncio
import contextlib
import time
from pathlib import Path

from engine.settings import Settings
from feeds.files.options import ReadOptions
from feeds.models import MODELS
from feeds.models.feed import LiveOptions
from tests.conftest import SAMPLE
from tui.playback.pace import Pace
from tui.playback.player import Player
from tui.recipe import Live, Replay
from tui.screen.app import Datui
from tui.screen.frame_screen import NewFrame

UNPACED, CRAWL = Pace(unpaced=True), Pace(0.01)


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
        await self.pilot.press(*keys)
        await self.pilot.pause()

    async def answer(self, key, text):
        await self.press(key, *text, "enter")

    async def fill(self, field, text):
        """Type into a field of the open form, and apply it."""
        self.app.screen.query_one(f"#{field}").focus()
        await self.pilot.pause()
        await self.press(*text, "enter")

    async def pick(self, typed, shown):
        """Run the palette's first find."""
        await self.press("ctrl+p", *typed)
        await self.until(shown)
        await self.press("enter")

    async def until(self, condition):
        """`condition` is text to appear on screen, or a function of the frame."""
        deadline = time.monotonic() + 60
        while not (condition(self.frame) if callable(condition) else condition in self.text):
            assert time.monotonic() < deadline, f"{condition!r} did not come:\n{self.text}"
            await asyncio.sleep(0.02)
        await asyncio.sleep(self.app.player.resting_for)
        self.app.workbench.post_message(NewFrame())
        await self.pilot.pause()

    async def rests_at(self, ticks):
        await self.until(lambda f: f.ticks == ticks and f.state in ("paused", "finished"))


@contextlib.asynccontextmanager
async def driven(recipe, pace=UNPACED, size=(100, 30), recorder=None, **options):
    """With the pace `CRAWL`, the run is paused at its first tick."""
    app = Datui(Player(recipe, pace, recorder), **options)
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
