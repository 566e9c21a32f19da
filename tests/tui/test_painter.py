"""What reaches the terminal, read back with an emulator."""

import sys
import threading

import pyte
import pytest
from textual.app import App

from tests.tui.driver import CRAWL, driven, live


class Wire:
    def __init__(self, size):
        self.screen, self.written = pyte.Screen(*size), 0
        self._stream = pyte.Stream(self.screen)

    def take(self, text):
        self.written += len(text)
        self._stream.feed(text.replace("\n", "\r\n"))

    def cells(self):
        rows = (self.screen.buffer[y] for y in range(self.screen.lines))
        return [[row[x] for x in range(self.screen.columns)] for row in rows]


@pytest.fixture
def wire(monkeypatch):
    def display(app, _, update):
        if update:
            wire.take(update.render_segments(app.console))

    wire = Wire((90, 26))
    monkeypatch.setattr(App, "_display", display)
    return wire


async def settle(app):
    """Textual repaints on a timer, which a busy machine may run late."""
    screen = app.app.screen
    await app.until(lambda _: not (screen._dirty_widgets or screen._repaint_required))


def painted_afresh(app):
    """The whole screen, as Textual itself would write it."""
    whole, screen = Wire((90, 26)), app.app.screen
    update = screen._compositor.render_update(True, app.app._background_screens)
    whole.take(update.render_segments(app.app.console))
    return whole


@pytest.mark.slow
async def test_the_changes_add_up_to_the_whole_screen_in_far_fewer_bytes(wire):
    async with driven(live(), CRAWL, size=(90, 26)) as app:
        await app.answer("g", "3000")
        await app.rests_at(3000)
        for keys in ("2", "t", "g日本", ["escape"], "?", ["escape"], "1", "n", "a", "m"):
            await app.press(*keys)
            await settle(app)
            assert wire.cells() == painted_afresh(app).cells(), keys
        before = wire.written
        await app.press(".")
        await app.rests_at(3001)
        assert 0 < wire.written - before < painted_afresh(app).written / 4


async def test_a_busy_terminal_gets_nothing_and_then_only_the_latest(wire):
    writing = threading.Event()
    async with driven(live(), CRAWL, size=(90, 26), writing=writing) as app:
        writing.set()
        before = wire.written
        await app.answer("g", "3000")
        await app.rests_at(3000)
        await app.press(*"2342")
        assert wire.written == before
        writing.clear()
        await app.until(lambda _: wire.written > before)
        await settle(app)
        assert wire.cells() == painted_afresh(app).cells()
        assert wire.written - before < painted_afresh(app).written


@pytest.mark.parametrize("moved", ["the module", "a field"])
async def test_textual_paints_by_itself_if_its_private_names_move(wire, monkeypatch, moved):
    if moved == "the module":
        monkeypatch.setitem(sys.modules, "tui.screen.painter", None)
    else:
        monkeypatch.setattr("tui.screen.painter._strips", lambda update: update.renamed)
    async with driven(live(ticks=3000), size=(90, 26)) as app:
        await app.rests_at(3000)
        await app.press("2")
        await settle(app)
        assert app.app._painter is None and wire.cells() == painted_afresh(app).cells()
