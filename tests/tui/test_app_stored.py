"""Stored results on screen."""

from pathlib import Path

import pytest

from engine.results.reopen import load_results
from tests.conftest import ROOT
from tests.support import contents, mt4_lines, random_ticks, write
from tests.tui.driver import driven, live, replay
from tui.playback.stored import Stored


def stored(*folders):
    return Stored(results=tuple(load_results(folders).items()))


async def every_view(app):
    """The text of each view, below the status."""
    texts = []
    for _ in app.board.pages:
        texts.append(app.text.splitlines()[2:])
        await app.press("v")
    return texts


@pytest.mark.parametrize(
    "recipe",
    [replay(ticks=9000, by="move", window=5000), live(ticks=3000, trials=2, adapt="history")],
    ids=["file", "model"],
)
@pytest.mark.slow
async def test_a_stored_run_looks_like_the_run_itself(datui, recipe):
    datui(*map(Path, recipe.words()), "--headless --out o")
    async with driven(recipe, size=(120, 36)) as app:
        await app.until("FINISHED")
        own = await every_view(app)
    async with driven(stored("o"), size=(120, 36)) as app:
        await app.until("STORED")
        assert await every_view(app) == own


async def test_keys_that_need_ticks_say_why_and_saving_gives_the_same_files(datui, monkeypatch):
    monkeypatch.setattr("tui.screen.workbench.can_draw_figures", lambda: False)
    datui("live mrr --seed 1 --ticks 2000 --headless --out o")
    async with driven(stored("o")) as app:
        for key in " .-+u[]grwWbe":
            app.app.clear_notifications()
            await app.press(key)
            assert ["no ticks" in note.message for note in app.app._notifications] == [True], key
        await app.press("s")
        await app.until("Saved CSV")
    assert contents("datui-out/o") == contents("o")


@pytest.mark.slow
async def test_many_results_come_six_at_a_time_and_each_can_be_reached(datui):
    rhos = ",".join(f"0.{digit}" for digit in range(1, 10))
    datui(f"sweep mrr --vary rho={rhos} --seed 1 --ticks 500 --jobs 1 --out many")
    names = list(load_results(["many"]))

    def shown():
        view = app.app.workbench.view(app.frame)
        return [run.label for run in view.runs]

    async with driven(live(ticks=10), size=(160, 30)) as app:
        await app.answer("o", "many")
        await app.until("Result 1 of 9 is in front, with the next 5")
        assert shown() == names[:6] and len(app.plot("response").series) == 6
        assert all(name in app.text.splitlines()[3] for name in names[:6])
        await app.press("[")
        await app.until("Result 9 of 9")
        assert shown() == [names[8], *names[:5]]
        await app.answer("g", "0.4")
        await app.until("Result 4 of 9")
        await app.answer("g", "nothing")
        assert "from 1 to 9" in app.text
        await app.press("escape")
        await app.pilot.resize_terminal(80, 24)
        await app.until("with the next 2")
        write("a.csv", mt4_lines(random_ticks(300)))
        await app.press("p", "o", *"a.csv", "enter")
        await app.rests_at(300)
        assert shown() == ["a.csv", f"{names[3]} @500"]


async def test_a_damaged_folder_is_refused_in_the_list(datui):
    datui("live mrr --seed 1 --ticks 500 --headless --out kept")
    Path("kept/lags.csv").write_text("lag\n")
    async with driven(live(ticks=10)) as app:
        await app.answer("o", "kept")
        await app.until("lags.csv was cut off")


@pytest.mark.parametrize(
    "lags",
    sorted((ROOT / "tests/released").rglob("lags.csv")),
    ids=lambda path: "/".join(path.parts[-3:-1]),
)
async def test_results_of_earlier_releases_open_in_every_view_and_say_what_they_lack(lags):
    async with driven(stored(lags.parent), size=(180, 40)) as app:
        assert len(await every_view(app)) >= 3
        await app.press("i")
        await app.until("lacks")
