"""The fit's screen."""

import contextlib

import pytest

import feeds
from engine.fitting.fitting import FitOptions, Fitting
from engine.settings import Settings
from tests.support import mt4_lines, random_ticks, write
from tests.tui.driver import Keyboard, ThreadChild
from tui.fit.app import FitApp
from tui.playback.child import ChildLostError
from tui.playback.fitting import FitFrame, fit, refusal


@contextlib.asynccontextmanager
async def fitting_to(feed):
    fitting = Fitting(feed, feeds.simulate("mrr", seed=1), Settings(ticks=5000), FitOptions(), 1)
    with contextlib.closing(ThreadChild()) as child:
        job = child.start(FitFrame("mrr", "a file"), fit, fitting)
        app = FitApp(job)
        async with app.run_test(size=(80, 24)) as pilot:
            yield Keyboard(app, pilot), job


async def test_the_model_is_drawn_over_the_file_and_stays_if_the_child_is_lost():
    async with fitting_to(feeds.simulate("mrr", seed=2)) as (screen, job):
        await screen.until("FINISHED")
        assert "mrr is not rejected" in screen.text
        file, model = screen.app.fit_screen.board.panels[1].plot.series
        assert (file.label, model.label) == ("simulated file", "mrr")
        assert model.y[:3] == pytest.approx(file.y[:3], rel=0.2)
        await screen.press("shift+tab", "enter", "right")
        await screen.until("C(2)/C(0)")
        for key, words in (("?", "Under 0.05"), ("i", "Correlation of successive")):
            await screen.press(key)
            await screen.until(words)
            await screen.press("escape")
        job.receive(ChildLostError("The process was killed."))
        await screen.until("The process was killed. Press q to save")
        assert screen.app.is_running and not refusal(job) and job.state.best


async def test_a_refusal_closes_the_screen():
    feed = feeds.read(write("few.csv", mt4_lines(random_ticks(500))))
    async with fitting_to(feed) as (screen, job):
        await screen.until(lambda: not screen.app.is_running)
    assert "Too few" in str(refusal(job))
