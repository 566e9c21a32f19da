"""The app under Textual's pilot, with ways to wait for it and to read its screen."""

import asyncio
import contextlib
import itertools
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
from tui.playback.child import Child
from tui.playback.pace import Pace
from tui.playback.player import Player
from tui.playback.serving import Link, serve
from tui.recipe import Live, Replay
from tui.screen.app import Datui
from tui.screen.frame_screen import NewFrame

UNPACED, CRAWL = Pace(unpaced=True), Pace(0.01)


class ThreadChild(Child):
    """The same messages through the same pipe, to a thread, which starts far sooner."""

    def _spawn(self, pipe):
        self._pipe, link = pipe, Link(pipe)
        # Closing a pipe does not wake a thread that reads it, so a last message does.
        until_closed = itertools.takewhile(lambda message: message[0] >= 0, link.messages())
        link.messages = lambda: until_closed
        self._thread = threading.Thread(target=serve, args=(link,), daemon=True)
        self._thread.start()
        return lambda: "was closed"

    def close(self):
        if self._link:
            self._link.send(-1, None)
            self._thread.join()
            self._pipe.close()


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


class Keyboard:
    """Presses an app's keys, and reads its screen."""

    def __init__(self, app, pilot):
        self.app, self.pilot = app, pilot

    @property
    def text(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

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

    async def until(self, condition):
        """`condition` is text to appear on screen, or a function."""
        deadline = time.monotonic() + 60
        while not (condition() if callable(condition) else condition in self.text):
            assert time.monotonic() < deadline, f"{condition!r} did not come:\n{self.text}"
            await asyncio.sleep(0.01)


class Driver(Keyboard):
    @property
    def board(self):
        return self.app.workbench.board

    @property
    def frame(self):
        return self.app.player.frame

    def plot(self, name):
        return self.app.workbench.query_one(f"#{name}").plot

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
        """A function is given the frame. Afterwards, the latest frame is on screen."""
        await super().until((lambda: condition(self.frame)) if callable(condition) else condition)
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
