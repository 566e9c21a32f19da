import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import engine
import feeds
from engine.results.reopen import load_results
from tests.conftest import ROOT, SAMPLE
from tests.support import contents, mt4_lines, random_ticks, rows_of, write
from tui.recipe import words_of

RELEASED = ROOT / "tests" / "released" / "format-1" / "results"
GAME = "live mg --adapt history --ticks 5000 --seed 1 --by move"
RUNS = [
    GAME,
    "live mrr --trials 7 --ticks 3000 --seed 2 --window 2000 --rho 0.3",
    "replay a.csv --every 5s --from 2024-01-08 --zeros carry",
    "replay a.csv --max-lag 3 --ticks 2",
    "demo --ticks 3000",
    "fit flicker a.csv --seed 1 --share 0.32",
]


@pytest.fixture(autouse=True)
def ticks(own_folder):
    for seed, name in enumerate("abc"):
        write(f"{name}.csv", mt4_lines(random_ticks(5000, seed)))


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.mark.parametrize("command", RUNS)
def test_a_stored_run_prints_what_the_run_did_and_names_the_command_that_repeats_it(datui, command):
    printed = re.sub("To see the fit.*\n", "", datui(command, "--plot --out o")[1])
    before = contents(".")
    assert datui("show o --plot")[:2] == (0, printed)
    assert "Response R" in printed and contents(".") == before
    words = words_of(load_results(["o"])["o"].summary)
    again = datui(*map(Path, words[1:]), "--json --out again")[1]
    assert words[1] == command.split()[0] and contents("again") == contents("o")
    assert strict_json(again) == strict_json(datui("show o --json")[1])
    assert list(strict_json(again)) == list(rows_of("o/summary.csv")[0])


@pytest.mark.slow
@pytest.mark.parametrize("command", [RUNS[0], RUNS[2], RUNS[-1]])
def test_a_stored_run_draws_what_the_run_did(datui, command):
    assert datui(command, "--figures --report --out o")[0] == 0
    assert datui("show o --figures --report --out copy")[0] == 0
    assert contents("copy") == contents("o") and {"lambda.png", "report.html"} < {*contents("o")}


@pytest.mark.parametrize(
    "command", ["demo", "live mg", "fit mg a.csv", "show o", "batch a.csv", "paper"]
)
def test_a_dash_is_no_folder(datui, command):
    code, out, err = datui(command, "--out -")
    assert (code, out, "--json" in err, Path("-").exists()) == (2, "", True, False)


@pytest.mark.parametrize(
    "arguments, code, words",
    [
        ("replay o", 1, "datui show o$"),
        ("replay each", 1, "datui show each$"),
        ("show a.csv", 1, "not a folder.*datui replay"),
        ("show nowhere", 1, "no folder nowhere"),
        ("show empty", 1, "holds no results"),
        ("show o --report", 2, "Add --out"),
        ("show o --json --plot", 2, "nothing but JSON"),
        ("show o each --out o", 2, "would replace"),
        ("show each/a --out each", 2, "would replace"),
        ("show each --out each/a", 2, "would replace"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(datui, arguments, code, words):
    datui("replay a.csv --out o")
    datui("batch a.csv b.csv --jobs 1 --out each")
    Path("empty").mkdir()
    before = contents(".")
    found, out, err = datui(arguments)
    assert (found, out, err.count("\n"), contents(".")) == (code, "", 1, before)
    assert re.search(words, err)


def test_ticks_beside_their_results_still_replay(datui):
    write("in/a.csv", Path("a.csv").read_bytes())
    assert [datui("replay in --out in")[0] for _ in range(2)] == [0, 0]


DAMAGES = {
    "cut in a row": lambda text: text[:-3],
    "cut after a row": lambda text: "".join(text.splitlines(True)[:-1]),
    "text for a number": lambda text: re.sub(r",-?\d+\.\d+", ",oops", text, count=1),
    "emptied": lambda text: "",
}


@pytest.mark.parametrize("has_checksums", [True, False])
def test_damage_to_any_table_is_refused_by_name(datui, has_checksums):
    datui(GAME, "--out o")
    if not has_checksums:
        Path("o/.datui.json").unlink()
    for path in sorted(Path("o").glob("*.csv")):
        whole = path.read_text()
        damaged = [damage(whole) for damage in DAMAGES.values()]
        if has_checksums:
            damaged.append(whole.replace("1", "2", 1))
        elif path.stem in ("course", "waiting"):  # A sample of any length, and a table of one row.
            del damaged[1]
        for text in [*damaged, None]:
            path.unlink() if text is None else write(path, text)
            code, out, err = datui("show o")
            assert (code, out, path.name in err, "Unexpected" in err) == (1, "", True, False), err
        write(path, whole)
    assert datui("show o")[0] == 0


def test_python_opens_an_edited_result_with_a_warning(datui):
    datui("replay a.csv --out o")
    write("o/lags.csv", Path("o/lags.csv").read_text().replace("\n0,", "\n0.0,"))
    with pytest.warns(UserWarning, match="lags.csv was cut off or edited"):
        assert len(engine.load("o").lags) == 101


def test_line_ends_that_git_changed_are_no_damage(datui):
    printed = datui("replay a.csv --out o")[1]
    for path in Path("o").glob("*.csv"):
        write(path, path.read_bytes().replace(b"\n", b"\r\n"))
    assert datui("show o")[:2] == (0, printed)


def test_a_result_of_an_earlier_release_opens_and_says_what_it_lacks(datui):
    code, out, err = datui("show --plot", RELEASED)
    assert (code, "earlier release" in out) == (0, True)
    assert re.search("lacks.*verdict.*timeline", err)
    datui("replay a.csv --out o")
    assert datui("show o --out both", RELEASED)[0] == 0
    old = rows_of("both/results.csv")[1]
    assert (old["C1"], old["bend"]) == (rows_of(RELEASED / "lags.csv")[1]["C"], "")


@pytest.mark.slow
@pytest.mark.parametrize("shown", ["old", "bare", "each", "each/a"])
def test_writing_into_the_folder_that_is_shown_only_adds_to_it(datui, shown):
    shutil.copytree(RELEASED, "old")
    shutil.copytree(RELEASED, "bare", ignore=shutil.ignore_patterns(".*"))
    batch = "batch a.csv b.csv --jobs 1 --out each"
    datui(batch)
    before = {name: held for name, held in contents(".").items() if ".datui" not in name}
    for flag in ("--figures", "--report"):
        assert datui("show", shown, "--out", shown, flag)[0] == 0
    assert before.items() < contents(".").items()
    assert {"lambda.png", "report.html"} < {*contents(shown)}
    assert "2 of 2 cases are done" in datui(batch)[2]


def test_a_batch_stands_for_its_cases_and_prints_the_same_table(datui):
    code, printed, _ = datui("batch a.csv b.csv c.csv missing.csv --jobs 1 --out each")
    code, out, err = datui("show each --out o")
    assert (code, out, "1 of 4 cases have no result" in err) == (0, printed, True)
    assert datui("show each/a each/b each/c each/a/../a")[1] == printed
    before = contents("each")
    assert datui("show each --out each")[0] == 0 and contents("each") == before
    written = contents("o")
    del written[".datui.json"]
    assert written.items() < contents("each").items() and len(written) == 4
    for row, own in zip(rows_of("o/results.csv"), rows_of("each/summary.csv"), strict=False):
        assert row.items() < own.items() and row["C1_err"] and row["bend"] and row["fall_err"]
    assert [one["case"] for one in strict_json(datui("show each --json")[1])] == [*"abc"]
    compared = engine.compare({name: engine.analyse(feeds.read(f"{name}.csv")) for name in "abc"})
    pooled = rows_of("o/pooled.csv")
    assert [*pooled[0]] == [*compared.pooled] == ["quantity", "mean", "error", "same_p"]
    np.testing.assert_array_equal(compared.pooled.same_p, [float(row["same_p"]) for row in pooled])
    assert compared.verdict in " ".join(printed.split())


def test_folders_of_one_name_are_told_apart_and_names_stay_text(datui):
    names = ["x/=a_b&%[1]", "y/=a_b&%[1]"]
    for name in names:
        datui("replay --ticks 500 --out", name, SAMPLE)
    assert "not independent" in datui("show --out o", *names)[1]
    assert [row["case"] for row in rows_of("o/results.csv")] == names
    assert r"| x/=a\_b\&%\[1\] |" in Path("o/results.md").read_text(encoding="utf-8")
    latex = Path("o/results.tex").read_text(encoding="ascii")
    assert r"x/=a\_b\&\%{[}1] &" in latex and "simulated" in latex
