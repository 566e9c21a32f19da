"""The form, opening another source, and the report."""

import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from textual import events

import engine
import feeds
from feeds.files import health
from tests.conftest import SAMPLE
from tests.support import assert_same_tables, mt4_lines, random_ticks, read, rows_of, write
from tests.terminal import Terminal
from tests.tui.driver import CRAWL, driven, live, replay
from tui.plots.description import PlottedRun

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def analysed(path, reading=None, **settings):
    return engine.analyse(feeds.read(path, **reading or {}), **settings)._snapshot


def tick_file(name, count):
    return write(name, mt4_lines(random_ticks(count)))


async def test_the_form_validates_and_restarts_under_a_pinned_overlay():
    async with driven(live(ticks=4000), size=(160, 40)) as app:
        await app.rests_at(4000)
        before = app.plot("correlation").series[0].y
        await app.press("p", "e")
        assert "Number of traders" in app.text
        await app.press("4", "enter")
        assert "agents must be odd" in app.text
        await app.press("1", "down", "x", "enter")
        assert "memory must be a whole number" in app.text
        await app.press("backspace", "3", "enter")
        await app.until(lambda frame: frame.starts == 2 and frame.state == "finished")
        expected = engine.analyse(feeds.simulate("mg", seed=1, agents=41, memory=3), ticks=4000)
        assert_same_tables(app.frame.snapshot, expected._snapshot)
        assert "mg agents=41 memory=3" in app.text and "mg @4,000" in app.text
        np.testing.assert_array_equal(app.plot("correlation").series[1].y, before)
        await app.press("c")
        assert "@4,000" not in app.text


async def test_a_files_settings_change_in_the_form_and_its_place_is_kept():
    async with driven(replay(), CRAWL) as app:
        await app.answer("g", "7000")
        await app.rests_at(7000)
        await app.press("e", "2", "0", "down", "down")
        assert "[keep] drop  carry" in app.text
        await app.press("right")
        assert "keep [drop] carry" in app.text
        await app.pilot.click("#fields", offset=(28, 3))
        await app.press("enter")
        await app.until(lambda frame: frame.starts == 2 and frame.state == "paused")
        expected = analysed(SAMPLE, ticks=7000, max_lag=20, zeros="carry")
        assert_same_tables(app.frame.snapshot, expected)
        assert "max-lag=20 zeros=carry" in app.text


@pytest.mark.parametrize("recipe", [replay(split_gap="90s", window=50), live("mrr"), live("vs")])
@pytest.mark.slow
async def test_an_untouched_form_changes_nothing(recipe):
    async with driven(recipe, CRAWL) as app:
        await app.press("e", "enter")
        await app.until("λ-scatter")
        await app.press("full_stop")
        await app.rests_at(2)
        assert (app.frame.recipe, app.frame.starts) == (recipe, 1)


async def test_a_field_is_edited_like_any_line_of_text():
    async with driven(replay(), CRAWL) as app:
        await app.press("e")
        field = app.app.screen.fields[0]
        for keys, text in (
            (["left", "2"], "2100"),
            (["end", "backspace", "left", "delete", "5"], "215"),
            (["down", "up", "7"], "7"),
            (["ctrl+u"], None),
        ):
            await app.press(*keys)
            assert field.given == text
        app.app.post_message(events.Paste("33"))
        await app.until(lambda _: field.given == "33")
        await app.press("up")
        await app.until(app.app.screen.fields[-1].parameter.flag[2:])


async def test_a_setting_that_the_file_cannot_take_is_refused_in_the_form():
    write("a.csv", ["bid,ask\n", *(f"1.{i % 7},1.8\n" for i in range(50))])
    async with driven(replay("a.csv")) as app:
        await app.rests_at(50)
        await app.press("e")
        await app.fill("split_gap", "1m")
        await app.until("has no times")
        await app.press("escape")
        assert "FINISHED" in app.text and app.frame.starts == 1


@pytest.mark.slow
async def test_opening_a_file_and_a_model_keeps_the_pins_and_the_estimates():
    tick_file("a.csv", 300)
    other = tick_file("more/[red]b.csv", 500)
    if sys.platform != "win32":
        Path("loop").symlink_to("loop")
    async with driven(replay("a.csv", max_lag=9, ticks=200)) as app:
        await app.rests_at(200)
        pinned = app.plot("response").series[0].y
        await app.press("p", "o")
        assert all(name in app.text for name in ("a.csv", "more", "minority game"))
        await app.press(*"mor", "enter", *"B.c")
        assert "[red]b.csv" in app.text
        await app.press("enter")
        await app.rests_at(500)
        assert_same_tables(app.frame.snapshot, analysed(other, max_lag=9))
        np.testing.assert_array_equal(app.plot("response").series[1].y, pinned)
        await app.answer("o", "mrr")
        await app.until(lambda frame: frame.ticks and frame.snapshot.summary.source == "mrr")
        assert "simulated" in app.text and "a.csv max-lag=9 @200" in app.text


async def test_a_pattern_opens_as_one_stream():
    lines = mt4_lines(random_ticks(90))
    write("days/1.csv", lines[:40])
    write("days/2.csv", lines[40:])
    async with driven(live(ticks=10)) as app:
        await app.answer("o", "days/*.csv")
        await app.rests_at(90)


@pytest.mark.slow
async def test_a_refused_file_leaves_the_run_alone_and_opens_with_the_right_settings():
    write("bare.csv", [f"7,1.{i % 7},9,1.8\n" for i in range(60)])
    write("words.txt", "no ticks\n")
    async with driven(live(), CRAWL, record=Path("r.csv")) as app:
        await app.answer("o", "words")
        await app.until("bid and an ask")
        await app.press("escape", "full_stop")
        await app.rests_at(2)
        assert "recording" in app.text
        await app.press("o", *"bare", "ctrl+o")
        await app.fill("columns", "-,bid,-,ask")
        await app.until("The recording ends here")
        await app.answer("g", "100%")
        await app.rests_at(60)
        assert_same_tables(app.frame.snapshot, analysed("bare.csv", {"columns": "-,bid,-,ask"}))
    assert len(read("r.csv")[0]) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX pseudo-terminal")
@pytest.mark.slow
def test_out_stays_with_the_first_source_and_each_has_its_summary():
    tick_file("a.csv", 300)
    tick_file("b.csv", 500)
    with Terminal("replay", "a.csv", "--out", "o") as terminal:
        for keys, shown in (("", "FINISHED"), ("o", "Open a"), ("b.c\r", "500 ticks")):
            terminal.press(keys)
            terminal.wait_for(shown)
        terminal.press("s")
        terminal.wait_for("Saved CSV")
        terminal.press("q")
        assert terminal.finish() == 0, terminal.parting_words()
        words = terminal.parting_words()
    assert "datui replay a.csv" in words and "datui replay b.csv" in words
    assert rows_of("o/summary.csv")[0]["ticks"] == "300"
    assert rows_of("datui-out/b/summary.csv")[0]["ticks"] == "500"


async def test_warnings_stay_and_the_report_has_them_all_and_what_inspect_says(datui):
    lines = mt4_lines(random_ticks(300))
    write("a.csv", [*lines[:9], "[red]junk\n", *lines[9:]])
    write("b.csv", [*lines, "rubbish\n", *lines[-1:]])
    (own,), (others,) = analysed("a.csv").notes, analysed("b.csv").notes
    compared = [PlottedRun(analysed("b.csv"), "old")]
    async with driven(replay("a.csv"), size=(80, 24), compared=compared) as app:
        await app.rests_at(300)
        assert f"2 warnings (i): {own[:50]}" in app.text
        await app.pilot.resize_terminal(100, 70)
        await app.press("i")
        await app.until("Health")
        assert own[:80] in app.text and f"old: {others[:80]}" in app.text
        shown = app.text
    for line in datui("inspect a.csv")[1].splitlines()[:25]:
        assert line[:80] in shown


async def test_keys_work_while_the_report_reads_and_closing_it_stops_the_reading(monkeypatch):
    stopped, examine = threading.Event(), health.examine

    def slowly(feed, stop, report):
        report(0.4, 0)
        if stop.wait(60):
            stopped.set()
        return examine(feed, stop, report)

    monkeypatch.setattr(health, "examine", slowly)
    async with driven(replay(), CRAWL) as app:
        await app.press("i")
        await app.until("Reading… 40%")
        await app.press("escape", "full_stop")
        await app.rests_at(2)
        assert stopped.wait(10)


async def test_a_finished_file_is_read_to_its_end_again_in_clock_time():
    async with driven(replay()) as app:
        await app.rests_at(50_000)
        await app.press("minus", "e")
        await app.fill("every", "10s")
        await app.until(lambda frame: frame.starts == 2 and frame.state == "finished")
        assert_same_tables(app.frame.snapshot, analysed(SAMPLE, every="10s"))
        assert "every=10s" in app.text and f"{app.frame.ticks:,} samples" in app.text
