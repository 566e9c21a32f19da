import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

import engine
import feeds
from engine.results.destination import Destination
from engine.running.run import Run
from tests.conftest import ROOT, SAMPLE
from tests.support import contents, mt4_lines, random_ticks, rows_of, snapshot_of, wait_until, write
from tests.terminal import DATUI
from tui.drawing import figures
from tui.export import save_results
from tui.plots.description import PlottedRun, View

HEADERS = {
    "lags": "lag,C,C_err,R,R_err,volatility,C_mrr,R_mrr",
    "spread": "spread,width,count,probability",
    "returns": "return,width,count,probability,gaussian",
    "waiting": "wait,width,count,probability,exponential,mittag_leffler",
    "summary": "source,ticks,complete,start,end,skipped_crossed,skipped_bad,spread_mean,spread_std,"
    "return_mean,return_variance,rho,theta,departure,departure_p,overshoot,overshoot_err",
}


def test_alone_it_prints_short_help_with_examples(datui):
    code, out, _ = datui()
    assert (code, "datui demo" in out, len(out.splitlines()) < 30) == (0, True, True)


@pytest.mark.parametrize("command", ["demo", "live mg", "live mrr", "live vs"])
def test_without_a_terminal_it_runs_headless_and_says_so(datui, command):
    code, out, err = datui(command)
    folder = Path("datui-out", command.split()[-1])
    assert (code, "headless" in err, "simulated" in out) == (0, True, True)
    for name, header in HEADERS.items():
        assert (folder / f"{name}.csv").read_text().startswith(header)
    summary = rows_of(folder / "summary.csv")[0]
    assert (summary["ticks"], summary["complete"]) == (
        "40000" if command == "demo" else "100000",
        "true",
    )
    assert len(rows_of(folder / "lags.csv")) == 101


def test_the_summary_holds_all_that_is_needed_to_rerun(datui):
    first = datui(
        "live mg --adapt latest --f2 0.5 --zeros carry --split-gap 30m",
        "--trials 3 --ticks 4000 --headless --out a",
    )
    summary = rows_of("a/summary.csv")[0]
    flags = [
        f"--{k[6:].replace('_', '-')} {v}"
        for k, v in summary.items()
        if k.startswith("param_") and v
    ]
    again = datui("live mg --jobs 1 --headless --out b --seed", summary["seed"], *flags)
    assert again[1] == first[1]
    assert contents("a") == contents("b")


@pytest.mark.parametrize(
    "arguments, code, words",
    [
        ("replay usdjpy.csv", 1, "no file usdjpy.csv.*datui demo"),
        ("replay none*.csv", 1, "No file matches"),
        ("replay empty.csv", 1, "is empty"),
        ("replay garbled.csv", 1, "binary"),
        ("inspect garbled.csv", 1, "binary"),
        ("replay untimed.csv --split-gap 1h", 2, "no times"),
        ("replay untimed.csv --from 2024-01-01", 1, "no times"),
        ("replay untimed.csv --from noon", 2, "--from noon: give a date"),
        ("replay untimed.csv --columns bid,size", 2, "--columns"),
        ("replay untimed.csv --encoding hex", 2, "--encoding"),
        ("live mg --agents 1024", 2, "must be odd"),
        ("live mg --agents many", 2, "--agents must be a whole number"),
        ("live mg --memory 30 --agents 1000001", 2, "GiB"),
        ("live mrr --rho 2", 2, "--rho must be a number from -1 to 1"),
        ("live mrr --rho nan", 2, "--rho must be"),
        ("live mrr --psi 1", 2, "No such option"),
        ("live mg --max-lag 100001", 2, "100,000"),
        ("live mg --speed fast", 2, "--speed"),
        ("live mg --speed 2 --rate 5", 2, "one of them"),
        ("live mg --trials 2 --record r.csv", 2, "--record"),
        ("live mg --record untimed.csv", 1, "not a recording"),
        ("live mrr --p0 1 --record r.csv", 1, "--p0"),
        ("live mg --ticks 1e15 --out empty.csv/below", 1, "Cannot write"),
        ("live nothing", 2, "No such command"),
        ("sweep mg --vary rho=1 --out o", 2, "mg has no rho"),
        ("sweep mg --vary agents=3,4 --out o", 2, "must be odd"),
        ("paper --out o --trials 1", 2, "--trials 2"),
    ],
)
def test_a_fault_gets_one_line_and_its_exit_code(datui, arguments, code, words):
    write("empty.csv", "")
    write("garbled.csv", bytes(range(256)) * 9)
    write("untimed.csv", "bid,ask\n1.5,1.6\n1.4,1.6\n")
    found, out, err = datui(arguments)
    assert (found, out, err.count("\n")) == (code, "", 1)
    assert re.search(words, err)
    assert not Path("datui-out").exists()


def test_a_recording_replays_to_the_numbers_of_its_run(datui):
    datui(
        "live mg --seed 1 --signal mid --delta 0.06 --clock poisson",
        "--record r.csv --headless --out live",
    )
    assert "simulated" in datui("replay r.csv --headless --out again")[1]
    live, again = contents("live"), contents("again")
    assert all(live[f"{name}.csv"] == again[f"{name}.csv"] for name in list(HEADERS)[:4])
    assert rows_of("live/summary.csv")[0]["end"] == rows_of("again/summary.csv")[0]["end"]


@pytest.mark.parametrize(
    "name, spreads", [("usdjpy.csv", range(5, 99)), ("constant_spread.csv", [1])]
)
def test_each_sample_is_made_by_the_command_in_its_first_line(datui, name, spreads):
    sample = ROOT / "sample_data" / name
    lines = sample.read_text().splitlines()
    assert "Simulated" in lines[0] and sample.stat().st_size < 2_000_000
    datui(*shlex.split(lines[0].partition("again: datui ")[2]), "--headless --out o")
    assert Path("FILE").read_text().splitlines()[1:] == lines[1:]
    assert len(rows_of("o/spread.csv")) in spreads


def test_inspect_reports_the_layout_and_the_health(datui):
    lines = mt4_lines(random_ticks(50))
    lines[10], lines[20] = "junk\n", "2024/01/08,00:00:20,144.2,144.1\n"
    lines[30] = "2024/01/08,03:00:00,154.000,154.004\n"
    code, out, _ = datui("inspect --spikes keep", write("a.csv", "".join(lines).encode("utf-16")))
    assert code == 0
    for expected in (
        r"encoding +utf-16",
        r"columns +date,time,bid,ask",
        r"digits +3",
        r"2024-01-08 00:00:\d\d  bid 144.002  ask",
        r"rows +50\n +ticks +48",
        r"bad +1 ",
        r"crossed +1 ",
        r"steps back +1\n.* line 32",
        r"long pauses +1 .*\n +3.0 h a.csv line 31",
        r"\+\d+\.\d{4} a.csv line 31",
    ):
        assert re.search(expected, out), out


def test_text_from_a_file_cannot_drive_the_terminal(datui):
    write("a.csv", ["# simulated \x1b[2J\n", *mt4_lines(random_ticks(300)), "\x1b]0;title\x07\n"])
    for command in ("replay", "inspect"):
        _, out, err = datui(command, "a.csv")
        assert "?]0;title?" in out + err
        assert "\x1b" not in out + err


def test_a_figure_says_so_when_only_an_overlay_is_simulated(monkeypatch):
    footnotes = set()
    monkeypatch.setattr(figures, "figure_files", lambda name, grid, text: footnotes.add(text) or {})
    own = snapshot_of(random_ticks(500))
    game = engine.analyse(feeds.simulate("mg", seed=1), ticks=400)._snapshot
    view = View((PlottedRun(own, "own"), PlottedRun(game, "game")))
    save_results(own, Destination(Path("o"), print), view)
    assert footnotes == {"test, mg, partly simulated"}


@pytest.mark.slow
def test_figures_come_in_both_formats_and_go_when_not_asked_for(datui):
    assert (
        datui("replay", write("$x^$.csv", SAMPLE.read_bytes()), "--headless --out o --figures")[0]
        == 0
    )
    for name in ("correlation", "response", "spread", "lambda", "returns", "volatility", "waiting"):
        assert Path(f"o/{name}.pdf").read_bytes().startswith(b"%PDF")
        with Image.open(f"o/{name}.png") as image:
            assert image.width > 1200 and len(image.getcolors(10**6)) > 100
    datui("demo --headless --out o")
    assert not list(Path("o").glob("*.png"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_what_was_computed(datui, number):
    live = "live mrr --seed 1 --p0 1e8 --headless"
    process = subprocess.Popen([DATUI, *f"{live} --ticks 1e15 --out a --record r.csv".split()])
    try:
        wait_until(lambda: Path("r.csv").exists() and Path("r.csv").stat().st_size)
        process.send_signal(number)
        assert process.wait(60) == 130
    finally:
        process.kill()
    summary = rows_of("a/summary.csv")[0]
    assert summary["complete"] == "false"
    datui(live, "--out b --ticks", summary["ticks"])
    assert contents("a")["lags.csv"] == contents("b")["lags.csv"]


def test_two_inputs_of_one_name_each_keep_their_result(datui):
    for count, symbol in ((50, "USDJPY"), (60, "EURUSD"), (70, "EURUSD")):
        path = write(f"{symbol}/ticks.csv", mt4_lines(random_ticks(count)))
        code, _, err = datui("replay --headless", path)
        assert (code, "ticks.kept" in err) == (0, count == 60)
    ticks = {out.name: rows_of(out / "summary.csv")[0]["ticks"] for out in Path().glob("datui*/*")}
    assert ticks == {"ticks": "70", "ticks.kept": "50"}


def test_a_table_that_only_some_runs_write_is_kept_too(datui):
    write("o/latest.csv", "tick,bid,ask\n1,2,3\n")
    code, _, err = datui("live mg --ticks 500 --headless --out o")
    assert (code, "latest.csv as latest.kept.csv" in err) == (0, True)
    assert contents("o")["latest.kept.csv"] == b"tick,bid,ask\n1,2,3\n"


def test_a_folder_that_is_blocked_during_the_run_does_not_cost_the_result(datui, monkeypatch):
    snapshot = Run.snapshot
    monkeypatch.setattr(Run, "snapshot", lambda run: write("o", "mine") and snapshot(run))
    code, out, err = datui("demo --headless --out o")
    assert (code, "C(1)" in out, err.endswith("Results are in o.new\n")) == (1, True, True)
    assert engine.load("o.new").summary.ticks[0] == 40_000 and Path("o").read_text() == "mine"


def test_a_figure_that_fails_does_not_cost_the_tables(datui, monkeypatch):
    monkeypatch.setattr(figures, "figure_files", lambda *_: 1 / 0)
    assert datui("demo --headless --figures --out o")[0] == 1
    assert engine.load("o").summary.ticks[0] == 40_000


def test_each_warning_is_told_once(datui):
    lines = mt4_lines(random_ticks(300))
    lines[100] = "junk\n"
    told = datui("replay --headless", write("a.csv", lines))[2].splitlines()
    assert sum("line 101" in line for line in told) == 1 and len(set(told)) == len(told)


def test_output_that_is_thrown_away_is_no_terminal(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    with Path(os.devnull).open("w") as nowhere:
        command = [sys.executable, "-m", "tui", "demo", "--ticks", "100"]
        done = subprocess.run(command, stdout=nowhere, stderr=subprocess.PIPE, timeout=300)
    assert (done.returncode, b"Ran headless" in done.stderr) == (0, True)
