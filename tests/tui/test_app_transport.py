import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import engine
import feeds
from engine.results.store import csv_files
from engine.ticks import SECOND, Batch
from tests.conftest import SAMPLE
from tests.support import START, assert_same_tables, contents, mt4_lines, random_ticks, write
from tests.tui.driver import CRAWL, driven, live, replay
from tui.playback.pace import Pace


def straight(**settings):
    return engine.analyse(feeds.read(SAMPLE), **settings)._snapshot


@pytest.mark.parametrize("recipe", [replay(), live(ticks=30_000, trials=3)], ids=["file", "trials"])
@pytest.mark.slow
async def test_the_screen_ends_with_the_numbers_of_the_headless_run(datui, recipe):
    async with driven(recipe, Pace(40_000)) as app:
        await app.until("FINISHED")
        assert "100%" in app.text and "simulated" in app.text and "λ-scatter" in app.text
        shown = csv_files(app.frame.snapshot)
    datui(*map(Path, recipe.words()), "--headless --out o")
    assert shown.items() <= contents("o").items()


async def test_the_plots_change_as_ticks_arrive_and_stand_when_paused():
    async with driven(live(), Pace()) as app:
        await app.until(lambda frame: frame.ticks > 300)
        before = app.plot("response").series[0].y
        await app.until(lambda frame: frame.ticks > 1500)
        await app.press("space")
        await app.until(lambda frame: frame.state == "paused" and not frame.rate)
        assert (app.plot("response").series[0].y != before).any()
        ticks = app.frame.ticks
        await app.press("full_stop", "full_stop")
        await app.rests_at(ticks + 2)
        assert f"{ticks + 2:,} ticks" in app.text
        await app.press("space")
        await app.until(lambda frame: frame.ticks > ticks + 100)


async def test_slower_and_faster_up_to_unpaced():
    async with driven(live(), Pace()) as app:
        for keys, shown in (
            (["space", "minus"], "pace 1,000/s"),
            (["plus", "plus"], "pace 10,000/s"),
            (["u"], "max speed"),
            (["u"], "pace 10,000/s"),
            (["plus"] * 5, "max speed"),
            (["minus"], "pace 1,000,000/s"),
        ):
            await app.press(*keys)
            await app.until(shown)


async def test_the_keys_that_seek():
    async with driven(replay(ticks=8000), CRAWL) as app:
        await app.answer("g", "50%")
        await app.rests_at(4000)
        for key, ticks in (("]", 4400), ("left", 4000), ("[", 3600), ("right", 4000)):
            await app.press(key)
            await app.rests_at(ticks)
        assert_same_tables(app.frame.snapshot, straight(ticks=4000))
        await app.press("r")
        await app.rests_at(0)


async def test_a_frame_that_brings_no_new_ticks_keeps_its_snapshot():
    async with driven(live(), CRAWL) as app:
        snapshot = app.frame.snapshot
        await app.press("+")
        await app.until("pace 1/s")
        assert app.frame.snapshot is snapshot is app.frame.furthest


async def test_a_place_that_makes_no_sense_is_asked_for_again():
    async with driven(live(), CRAWL) as app:
        await app.answer("g", "soon")
        assert "Give 40%" in app.text
        await app.press("escape")
        await app.answer("g", "50%")
        assert "no known end" in app.text
        await app.press("escape", "right")
        await app.rests_at(10_001)


async def test_the_recorded_pace_skips_long_pauses_and_steps_back():
    ticks = random_ticks(12)
    days = np.repeat([0, 30, -400, 900], 3) * 86400
    write("a.csv", mt4_lines(Batch(START + (days + np.arange(12)) * SECOND, ticks.bid, ticks.ask)))
    async with driven(replay("a.csv"), Pace(10, recorded=True)) as app:
        await app.rests_at(12)
        assert "10× recorded" in app.text


async def test_trials_keep_abreast_through_a_burn_in_at_the_recorded_pace():
    recipe = live(ticks=3000, trials=3)
    recipe = replace(recipe, options=replace(recipe.options, burn_in=50_000))
    async with driven(recipe, Pace(6000, recorded=True)) as app:
        await app.rests_at(3000)
        expected = engine.analyse(recipe.feed(), ticks=3000, trials=3)._snapshot
        assert_same_tables(app.frame.snapshot, expected)


async def test_the_keys_for_the_window_and_the_classes():
    async with driven(replay(ticks=3000)) as app:
        await app.rests_at(3000)
        for keys, window in (("w", 20_000), ([*"W777", "enter"], 777), ("w", None), ("w", 777)):
            await app.press(*keys)
            await app.until(lambda f, n=window: f.snapshot.summary.parameters["window"] == n)
        assert "last 777" in app.text
        await app.press("b")
        await app.until(lambda frame: "by" in frame.snapshot.tables)
        assert "narrow" in app.text and "widen" in app.text


async def test_following_says_that_it_waits():
    lines = mt4_lines(random_ticks(40))
    async with driven(replay("a.csv", follow=True)) as app:
        await app.until("waiting for ticks")
        write("a.csv", [*lines[:20], "junk\n", *lines[20:]])
        await app.until(lambda frame: frame.ticks == 40 and frame.state == "waiting")
        assert "WAITING" in app.text and "skipped 1 bad" in app.text


@pytest.mark.slow
async def test_a_click_or_the_cursor_on_the_timeline_seeks_back_and_forth():
    async with driven(replay(window=5000)) as app:
        await app.rests_at(50_000)
        await app.press("3")
        panel = app.board.current
        for share in (0.3, 0.8):
            column = next(
                column
                for column in range(98)
                if panel.plot.tick_at(panel.picture.point_at(column, 5)) >= share * 50_000
            )
            await app.pilot.click(panel, offset=(column + 1, 6))
            await app.until(lambda f, s=share: f.state == "paused" and abs(f.progress - s) < 0.03)
            ticks = app.frame.ticks
            assert_same_tables(app.frame.snapshot, straight(ticks=ticks, window=5000))
            assert panel.plot.highlight == (ticks - 5000, ticks) and not app.board.maximised
        await app.press("m", "right", "right")
        read_off = re.search(r"tick ([\d,]+),", app.text)[1]
        await app.press("enter")
        await app.rests_at(int(read_off.replace(",", "")))
