import shlex
from pathlib import Path

import pytest

import engine
import feeds
from tests.conftest import SAMPLE
from tests.support import mt4_lines, random_ticks, rows_of, write
from tui.cli import fit as command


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
