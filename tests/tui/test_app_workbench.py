import os
import re
from pathlib import Path

import numpy as np
import pyte
import pytest
import textual.actions

import engine
import feeds
from engine.results.verdict import verdict
from tests.support import mt4_lines, random_ticks, rows_of, write
from tests.tui.driver import CRAWL, driven, live, replay
from tui.playback.pace import Pace
from tui.plots.description import PlottedRun
from tui.screen.app import Datui
from tui.screen.keys import ALL_KEYS, BINDINGS

SNAPSHOTS = Path(__file__).with_name("snapshots")


@pytest.fixture(autouse=True)
def true_colour(monkeypatch):
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setenv("TERM", "xterm-256color")


@pytest.mark.parametrize(
    "name, size, keys",
    [
        ("main", (80, 24), []),
        ("detail", (200, 60), ["v"]),
        ("ascii", (80, 24), ["a", "tab", "m", "right"]),
    ],
)
async def test_snapshots(name, size, keys):
    """DATUI_SNAPSHOTS=update rewrites them; look at the difference before committing it."""
    async with driven(replay(), size=size) as app:
        await app.rests_at(50_000)
        await app.press(*keys)
        text = "\n".join(line.rstrip() for line in app.text.splitlines()[:-1]) + "\n"
    if os.environ.get("DATUI_SNAPSHOTS") == "update":
        (SNAPSHOTS / f"{name}.txt").write_text(text, encoding="utf-8")
    assert text == (SNAPSHOTS / f"{name}.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "recipe, own",
    [
        (live(ticks=3000, adapt="history"), ["P(Ω)", "f3", "σ_A"]),
        (live("vs", 3000), ["moving average"]),
    ],
)
async def test_the_views(recipe, own):
    async with driven(recipe) as app:
        await app.rests_at(3000)
        main, detail = (
            ["Sign corr", "Response", "Spread", "λ-sc"],
            ["tape", "Gaussian", "Volat", "Waiting"],
        )
        for key, titles in (
            ("v", detail),
            ("v", ["spread", "C(1)", "R(1)", "Timeline ━"]),
            ("v", ["ropagator"]),
            ("v", ["Press b"]),
            ("v", own),
            ("v", main),
            ("6", own),
            ("2", detail),
            ("1", main),
        ):
            await app.press(key)
            assert all(title in app.text for title in titles), app.text


@pytest.mark.parametrize("size", [(80, 24), (30, 20)])
@pytest.mark.slow
async def test_a_click_on_a_tab_shows_its_view(size):
    async with driven(live(ticks=3000), size=size) as app:
        await app.rests_at(3000)
        for tab, title in ((" 2 ", "Price tape"), (" 6 ", "Price over"), (" 1 ", "Sign corr")):
            assert title not in app.text
            await app.pilot.click(offset=(app.text.splitlines()[2].index(tab) + 1, 2))
            await app.until(title)


async def test_a_view_outlasts_a_restart_and_gives_way_to_a_source_without_it():
    write("a.csv", mt4_lines(random_ticks(30)))
    async with driven(live(), CRAWL) as app:
        await app.press("6", "r")
        await app.rests_at(0)
        await app.press("full_stop")
        await app.until("Price over")
        await app.answer("o", "a.csv")
        await app.until("λ-scatter")
        assert "Model" not in app.text


async def test_every_view_can_be_shown_before_the_first_tick():
    async with driven(replay(), CRAWL) as app:
        await app.press("r")
        await app.rests_at(0)
        seen = set()
        for _ in range(6):
            await app.press("v")
            seen |= {panel.kind.name for panel in app.board.shown}
        assert {"correlation", "tape"} <= seen and "no ticks yet" in app.text


async def test_the_whole_verdict_can_be_read_at_every_size():
    async with driven(replay()) as app:
        await app.rests_at(50_000)
        summary = app.frame.snapshot.summary
        for size in ((44, 15), (80, 24), (160, 48), (190, 50)):
            await app.pilot.resize_terminal(*size)
            await app.pilot.pause()
            below = " ".join(" ".join(app.text.splitlines()[app.board.region.bottom :]).split())
            assert " ".join(verdict(summary)) in below


async def test_a_model_shows_no_date():
    async with driven(live(ticks=3000), size=(190, 50)) as app:
        await app.rests_at(3000)
        for key in "123456i":
            await app.press(key)
            assert "2000-" not in app.text


@pytest.mark.slow
async def test_every_repaint_shows_one_snapshot(monkeypatch):
    """What is sent to the terminal is emulated, and read after each write."""
    screen, seen = pyte.Screen(190, 30), []
    stream = pyte.Stream(screen)

    def display(app, _, update):
        if update is not None:
            stream.feed(update.render_segments(app.console).replace("\n", "\r\n"))
            seen.append(re.findall(r"C\(1\) +(-?\d\.\d+)", "\n".join(screen.display)))

    monkeypatch.setattr(Datui, "_display", display)
    async with driven(live(), Pace(), size=(190, 30)) as app:
        await app.until(lambda _: len({found[0] for found in seen if len(found) == 2}) > 15)
    assert all(len(set(found)) <= 1 for found in seen)


async def test_a_maximised_panel_reads_off_exact_values():
    async with driven(replay()) as app:
        await app.rests_at(50_000)
        lags = app.frame.snapshot.tables["lags"]

        def reads(lag):
            return (
                f"= {lag} ticks: measured {lags['C'][lag]:.9g} ± {lags['C_err'][lag]:.3g}"
                in app.text
            )

        for key, lag in (
            ("m", 1),
            ("right", 2),
            ("shift+right", 12),
            ("left", 11),
            ("end", 100),
            ("home", 1),
        ):
            await app.press(key)
            assert reads(lag), app.text
        assert "Spread" not in app.text
        await app.pilot.hover("#correlation", offset=(98, 10))
        await app.pilot.pause()
        assert reads(100)
        await app.press("escape")
        await app.pilot.click("#lambda")
        await app.pilot.pause()
        assert f"lag 1: C {lags['C'][1]:.9g}" in app.text and "Spread" not in app.text
        await app.press("shift+tab")
        assert "Spread" in app.text and "λ-scatter" not in app.text
        await app.press("enter")
        assert "Response" in app.text and "λ-scatter" in app.text


async def test_lag_zero_log_axes_and_the_theme():
    async with driven(replay()) as app:
        await app.rests_at(50_000)
        assert app.plot("lambda").series[0].lags[0] == 1
        await app.press("0", "l", "t")
        assert app.plot("lambda").series[0].lags[0] == app.plot("correlation").series[0].x[0] == 0
        assert not app.plot("correlation").x.log and app.plot("response").x.log
        assert {s.style.bgcolor.name for s in app.board.current.render_line(0)} == {"#fcfcfa"}


async def test_another_scale_is_normalised_unasked_and_one_key_undoes_that():
    other = engine.analyse(feeds.simulate("mrr", seed=1, phi=0.5), ticks=3000)._snapshot
    async with driven(replay(), compared=[PlottedRun(other, "[b]old")]) as app:
        await app.rests_at(50_000)
        for is_normalised in (True, False, True):
            assert "[b]old" in app.text
            assert ("normalised; n undoes" in app.text) == is_normalised
            firsts = [series.y[0] for series in app.plot("response").series[:2]]
            assert (firsts == [1, 1]) == is_normalised
            await app.press("n")
        await app.press("n")
        for series in app.plot("spread").series:
            assert np.average(series.x, weights=series.y) == pytest.approx(1, abs=0.002)


async def test_one_scale_is_normalised_only_when_asked():
    async with driven(replay()) as app:
        await app.rests_at(50_000)
        await app.press("p")
        assert "normalised" not in app.text and app.plot("response").series[0].y[0] != 1
        await app.press("n")
        assert "normalised" in app.text and "n undoes" not in app.text
        assert app.plot("response").series[0].y[0] == 1


async def test_a_files_tabs_have_no_gap_and_its_status_no_comment():
    async with driven(replay(), size=(160, 24)) as app:
        await app.rests_at(50_000)
        status, _, tabs = app.text.splitlines()[:3]
        assert "simulated" in status and "#" not in status
        assert re.findall(r"\d", tabs) == list("12345")


@pytest.mark.slow
async def test_a_feed_that_fails_leaves_the_plots_up_and_saving_works():
    write("a.csv", [*mt4_lines(random_ticks(2000)), "[red]junk\n"])
    write("datui-out/a/mine.txt", "")
    async with driven(replay("a.csv", strict=True)) as app:
        await app.until("FAILED")
        assert "a.csv line 2,001: [red]junk" in app.text and "MRR fit" in app.text
        await app.press("s")
        await app.until("Saved CSV files and figures")
        assert "a-2" in app.text
    summary = rows_of("datui-out/a-2/summary.csv")[0]
    assert (summary["ticks"], summary["complete"]) == ("2000", "false")
    assert Path("datui-out/a-2/lambda.pdf").exists()


async def test_keys_that_do_not_apply_say_why():
    async with driven(replay(), CRAWL) as app:
        await app.press("6")
        await app.until("no model view")


async def test_help_explains_the_focused_panel_and_lists_every_key():
    async with driven(replay(), CRAWL, size=(100, 60)) as app:
        await app.press("shift+tab", "question_mark")
        assert "has two legs" in app.text
        assert all(key.title in app.text for key in ALL_KEYS)
        await app.press("escape")
        assert "has two legs" not in app.text


@pytest.mark.slow
async def test_the_palette_finds_actions_by_name_and_does_what_their_keys_do():
    async with driven(replay(), CRAWL) as app:
        await app.pick("Step one", "key: .")
        await app.rests_at(2)
        for typed, key, effect in (
            ("Detail view", "key: 2", "Price tape"),
            ("Faster", "key: +", "pace 1/s"),
            ("Normalise", "key: n", "normalised"),
            ("Go to", "key: g", "Type 40%"),
        ):
            assert effect not in app.text
            await app.pick(typed, key)
            await app.until(effect)


async def test_every_key_has_an_action_and_no_key_two():
    async with driven(replay(), CRAWL) as app:
        for binding in BINDINGS:
            place, name, _ = textual.actions.parse(binding.action)
            assert hasattr(app.app if place == "app" else app.app.workbench, f"action_{name}")
    keys = [key for binding in BINDINGS for key in binding.key.split(",")]
    assert len(keys) == len(set(keys))


@pytest.mark.slow
async def test_any_size_while_ticks_arrive():
    """Each size is filled to its edges, and none disturbs the run."""
    random = np.random.default_rng(0)
    sizes = [(1, 1), (2, 2), (1, 50), (200, 1), (3, 5), (44, 15), (16, 8), (200, 60)]
    sizes += random.integers([30, 12], [120, 40], (8, 2)).tolist()
    async with driven(live(adapt="history"), Pace(30), size=(1, 1)) as app:
        for index, (width, height) in enumerate(sizes):
            await app.pilot.resize_terminal(width, height)
            await app.press(
                *[["v"], ["m"], ["question_mark", "escape"], ["e", "escape"]][index % 4]
            )
            await app.until(lambda frame, before=app.frame.ticks: frame.ticks > before)
            lines = app.text.split("\n")
            assert [len(line) for line in lines] == [width] * height
            if width >= 30 and height >= 12 and app.board.shown:
                assert "PLAYING" in lines[0] and app.board.current.kind.title[:12] in app.text
                bottom = lines[app.board.region.bottom - 1]
                assert bottom[0] in "╰┗" and bottom[-1] in "╯┛", app.text
        await app.pilot.resize_terminal(80, 24)
        await app.press("1", "escape", "space")
        await app.until("PAUSED")
        await app.answer("g", "3000")
        await app.rests_at(3000)
        numbers = app.plot("response").captions[0]
        assert numbers in app.text and "λ-scatter" in app.text
    async with driven(live(ticks=3000, adapt="history"), size=(80, 24)) as app:
        await app.rests_at(3000)
        assert numbers in app.text
