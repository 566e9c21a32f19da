import json
import shlex
from pathlib import Path

import pytest

import engine
import feeds
from engine.results.store import load_snapshot
from tests.conftest import SAMPLE
from tests.support import mt4_lines, random_ticks, rows_of, write
from tui.cli import fit as command
from tui.plots.fitted import view_of
from tui.plots.moments import moments


@pytest.fixture
def recording(datui):
    assert datui("live mrr --seed 2 --ticks 30000 --record r.csv --out live")[0] == 0
    return "r.csv"


@pytest.mark.slow
def test_a_recording_gives_back_its_model_and_the_command_that_shows_it(datui, recording):
    code, out, _ = datui("fit mrr", recording, "--seed 1 --figures --out", Path("o o"))
    assert code == 0 and "mrr is not rejected" in out and "best effort" not in out
    found = {row["parameter"]: row for row in rows_of("o o/fit.csv")}
    assert list(found) == ["theta", "rho", "phi", "sigma"]
    assert list(found["rho"]) == ["parameter", "value", "error", "bound", "loose"]
    assert float(found["rho"]["value"]) == pytest.approx(0.5, abs=0.08)
    (summary,) = rows_of("o o/summary.csv")
    assert (summary["complete"], summary["dof"], summary["seed"]) == ("true", "12", "1")
    assert Path("o o/moments.png").exists() and Path("o o/correlation.pdf").exists()

    same = engine.fit(feeds.read(recording), feeds.simulate("mrr", seed=1))
    assert same.summary.fit_p[0] == float(summary["fit_p"])

    words = shlex.split(out.split("To see the fit: ")[1])
    assert words[:3] == ["datui", "live", "mrr"] and words[-2:] == ["--compare", "o o"]
    assert datui(*map(Path, words[1:]), "--out shown")[0] == 0
    shown, file = (engine.load(folder).lags for folder in ("shown", "o o"))
    for name in ("C", "R"):
        assert max(abs(shown[name] - file[name])[1:6] / file[f"{name}_err"][1:6]) < 4


def test_a_rejected_model_says_what_it_misses_and_flags_reach_both_sides(datui, recording):
    code, out, _ = datui("fit mrr", recording, "--rho 0.1 --ticks 20000 --max-lag 30")
    assert code == 0 and "mrr does not fit" in out and "A best effort" in out
    assert "R(3)/R(1) (" in out.split("misses")[1]
    assert "--rho 0.1" in out and "--signal mid" in out and "--max-lag 30" in out
    (summary,) = rows_of("datui-out/r-fit-mrr/summary.csv")
    assert (summary["ticks"], summary["param_rho"], summary["param_theta"]) == ("20000", "0.1", "")
    assert "best effort" in summary["warnings"]


@pytest.mark.slow
def test_the_game_does_not_fit_the_yen(datui, real):
    code, out, _ = datui("fit mg", real / "usdjpy.csv", "--seed 1 --out o")
    assert code == 0 and "mg does not fit" in out and "C(2)/C(0)" in out and "--digits 3" in out
    found = {row["parameter"]: row["value"] for row in rows_of("o/fit.csv")}
    assert found["gamma_a"] == found["gamma_b"]


def test_an_interrupted_fit_writes_its_best_so_far(datui, monkeypatch):
    def interrupted(fitting, stop):
        best = fitting.run(stop, lambda: fitting.best and fitting.best.simulate and stop.set())
        return best.snapshot()

    monkeypatch.setattr(command, "_headless", interrupted)
    code, out, _ = datui("fit mg", SAMPLE, "--ticks 5000 --out o")
    assert code == 130 and "not judged" in out and "The best so far" in out
    (summary,) = rows_of("o/summary.csv")
    assert (summary["complete"], summary["fit_p"]) == ("false", "")
    assert all(float(row["value"]) > 0 for row in rows_of("o/fit.csv"))


def test_refusals_write_nothing_and_spare_a_file_of_the_users(datui):
    write("few.csv", mt4_lines(random_ticks(500)))
    code, _, err = datui("fit mg few.csv --out o")
    assert code == 1 and "Too few ticks" in err and not Path("o/summary.csv").exists()
    assert datui("fit vs few.csv")[0] == 2
    write("mine/fit.csv", "my notes\n")
    code, _, err = datui("fit mrr", SAMPLE, "--out mine")
    assert code == 1 and "fit.csv" in err and Path("mine/fit.csv").read_text() == "my notes\n"


def test_a_stored_fit_prints_and_draws_as_it_did(datui):
    code, out, _ = datui("fit flicker", SAMPLE, "--ticks 8000 --seed 1 --plot --out o")
    printout = out.partition("To see the fit")[0]
    assert code == 0 and "Share of the moves that are flickers" in printout
    assert datui("show o --plot")[1] == printout
    view = view_of(load_snapshot("o"))
    assert [run.label for run in view.runs] == ["simulated file", "flicker"]
    plot = moments(view)
    assert " ".join(plot.x.names.values()) == "C1 C2 C3 C4 C5 C7 C10 R1 R2 R3 R5 R10 R20 S sd"
    assert plot.x.every_name and "rejected" in plot.captions[0]


def test_a_fit_that_the_first_release_stored_still_opens(datui):
    """It is of simulated ticks, and has neither the model's curves nor the later columns."""
    code, out, _ = datui("show", Path(__file__).with_name("fit_of_0.1.0"), "--plot")
    assert code == 0 and "mrr does not fit" in out and "It misses" in out and "sigma" in out


@pytest.mark.slow
def test_json_and_the_report_carry_the_fit(datui):
    code, out, _ = datui("fit flicker", SAMPLE, "--ticks 8000 --json --report --out o")
    summary, page = json.loads(out), Path("o/report.html").read_text(encoding="utf-8")
    assert code == 0 and (summary["param_model"], summary["dof"]) == ("flicker", 7)
    assert all(words in page for words in (f"chi2 {summary['chi2']:,.1f}", "clustering", "Moments"))
