"""The installed command in a real pseudo-terminal."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.conftest import SAMPLE
from tests.support import contents, mt4_lines, random_ticks, rows_of, write
from tests.terminal import DATUI, Terminal

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX pseudo-terminal"),
]


def assert_restored(terminal):
    assert terminal.modes() == terminal.modes_before
    for entered, left in ((b"?1049h", b"?1049l"), (b"?25l", b"?25h"), (b"?1003h", b"?1003l")):
        assert terminal.raw.rfind(left) > terminal.raw.rfind(entered) >= 0
    assert b"Traceback" not in terminal.raw


def test_it_starts_pauses_resizes_and_quits_and_its_command_repeats_the_run(datui):
    datui("live mg --seed 1 --ticks 2000 --headless --out earlier")
    with Terminal(
        "live", "mg", "--psi", 0.05, "--out", "shown", "--compare", "earlier"
    ) as terminal:
        terminal.wait_for(r"ticks  ")
        terminal.press(" ")
        terminal.wait_for("PAUSED")
        terminal.resize(1, 1)
        terminal.resize(200, 60)
        terminal.wait_for(lambda text: "Numbers" in text and "simulated earlier" in text)
        terminal.press("q")
        assert terminal.finish() == 0
        assert_restored(terminal)
        words = terminal.parting_words()
    assert "C(1)" in words
    datui(re.search(r"this run: datui (.*)", words)[1], "--headless --out again")
    assert contents("shown")["lags.csv"] == contents("again")["lags.csv"]


@pytest.mark.parametrize("how", ["\x03", signal.SIGTERM, getattr(signal, "SIGHUP", None)])
def test_an_interruption_saves_and_restores(how):
    with Terminal("demo", "--rate", 300, "--out", "o") as terminal:
        terminal.wait_for("PLAYING")
        terminal.press(how) if how == "\x03" else terminal.process.send_signal(how)
        assert terminal.finish() == 130
        assert_restored(terminal)
    assert rows_of("o/summary.csv")[0]["complete"] == "false"


@pytest.mark.parametrize(
    "arguments, shown",
    [
        ("live mg --speed max", "PLAYING"),
        ("demo --speed max", "FINISHED"),
        ("live mrr --p0 1e8 --ticks 1e15 --headless", r"[1-9][\d,]+ ticks"),
    ],
)
def test_a_dropped_connection_saves_and_leaves_no_process(arguments, shown):
    with Terminal(*arguments.split(), "--out", "o") as terminal:
        terminal.wait_for(lambda text: re.search(shown, text))
        children = psutil.Process(terminal.process.pid).children()
        terminal.hang_up()
        terminal.process.wait(60)
    assert not any(child.is_running() for child in children)
    assert int(rows_of("o/summary.csv")[0]["ticks"]) > 0


def test_the_screen_is_drawn_even_if_errors_are_redirected():
    with Terminal("-c", f"exec {DATUI} demo 2>log", program="sh") as terminal:
        terminal.wait_for("PLAYING")
        terminal.press("q")
        assert terminal.finish() == 0


def test_a_file_that_is_not_ticks_ends_the_screen_with_its_message():
    with Terminal("replay", write("a.csv", "no ticks\n")) as terminal:
        assert terminal.finish() == 1
        assert_restored(terminal)
        assert "bid and an ask" in terminal.parting_words()


def test_the_keyboard_works_while_ticks_are_piped_in():
    with Terminal("replay", "-", stdin=subprocess.PIPE) as terminal:
        terminal.process.stdin.write("".join(mt4_lines(random_ticks(7))).encode())
        terminal.process.stdin.flush()
        terminal.wait_for(lambda text: "7 ticks" in text and "WAITING" in text)
        terminal.press("r")
        terminal.wait_for("cannot be read again")
        terminal.press("q")
        assert terminal.finish() == 0
        assert_restored(terminal)


def test_ascii_and_no_colour():
    with Terminal("demo", "--speed", "max", "--ascii", env={"NO_COLOR": "1"}) as terminal:
        terminal.wait_for("FINISHED")
        terminal.press("?")
        terminal.wait_for("Keys: play")
        assert terminal.raw.isascii()
        colours = re.findall(rb"[34]8;2;(\d+);(\d+);(\d+)", terminal.raw)
        assert all(red == green == blue for red, green, blue in colours)


def test_the_linux_console_gets_ascii():
    with Terminal("demo", "--speed", "max", env={"TERM": "linux", "COLORTERM": ""}) as terminal:
        terminal.wait_for("FINISHED")
        assert terminal.raw.isascii()


def test_the_screens_own_process_loads_no_compiler_whatever_is_asked_of_it():
    path = Path(write("a.csv", mt4_lines(random_ticks(3000))))
    script = "import sys; from tui.cli.main import run; run(sys.argv[1:]); print(*sys.modules)"
    # The shell's <(...) names a descriptor, which the child must inherit.
    command = f"exec {sys.executable} -c '{script}' replay <(cat a.csv) --speed max --fps 5"
    with Terminal("-c", command, program="bash", size=(100, 60)) as terminal:
        for keys, shown in (
            ("", "3,000 ticks"),
            ("o", "Open a"),
            (f"{path.absolute()}\r", "FINISHED   a.csv"),
            ("e", "max-lag"),
            ("9\r", "max-lag=9"),
            ("i", "Health"),
            ("i", "λ-scatter"),
            ("s", "Saved CSV"),
        ):
            terminal.press(keys)
            terminal.wait_for(shown)
        terminal.press("q")
        assert terminal.finish() == 0
        loaded = terminal.parting_words().split()
    assert "textual" in loaded and "numba" not in loaded


def test_a_piped_fit_is_saved_and_shown_again():
    with SAMPLE.open() as ticks, Terminal("fit", "mrr", "-", "--out", "o", stdin=ticks) as terminal:
        fitted = terminal.wait_for(lambda text: "FINISHED" in text and "chi2" in text)
        terminal.press("q")
        assert terminal.finish() == 0
        assert_restored(terminal)
    with Terminal("show", "o") as terminal:
        terminal.wait_for(lambda text: text.splitlines()[-6:] == fitted.splitlines()[-6:])
        terminal.press("q")
        assert terminal.finish() == 0


def test_headless_shows_progress_only_on_a_terminal():
    with Terminal("replay", SAMPLE, "--headless") as terminal:
        assert terminal.finish() == 0
        assert "━".encode() in terminal.raw and b"50,000 ticks" in terminal.raw
