import errno
from pathlib import Path

import pandas as pd
import pytest

import engine
import feeds
from tests.conftest import ROOT
from tests.support import contents, mt4_lines, random_ticks, rows_of, write

RELEASED = ROOT / "tests" / "released"


def game(**parameters):
    return engine.analyse(feeds.simulate("mg", seed=1, **parameters), ticks=3000)


def test_results_read_back_to_the_last_bit():
    result = game(adapt="history")
    result.write("out")
    for name in ("lags", "spread", "returns", "waiting", "omega", "latest", "summary"):
        pd.testing.assert_frame_equal(
            engine.load("out").table(name), result.table(name), check_exact=True
        )


def test_no_value_is_an_empty_cell():
    engine.analyse(feeds.simulate("mrr", seed=1), ticks=3).write("out")
    rows = rows_of("out/lags.csv")
    assert (rows[0]["R"], rows[0]["volatility"], rows[5]["C"], rows[1]["C_err"]) == (
        "0.0",
        "",
        "",
        "",
    )


def test_a_later_run_leaves_nothing_of_an_earlier_and_all_of_the_users():
    game(adapt="history").write("out")
    write("out/notes.txt", "mine")
    engine.analyse(feeds.read(write("a.csv", mt4_lines(random_ticks(50))))).write("out")
    tables = {
        f"{n}.csv"
        for n in ["lags", "spread", "returns", "waiting", "latest", "timeline", "summary"]
    }
    assert set(contents("out")) == tables | {"notes.txt", ".datui.json"}


@pytest.mark.parametrize("name", ["lags", "spread", "latest", "omega", "summary"])
@pytest.mark.parametrize("earlier_run", [False, True])
def test_a_table_of_the_users_survives_even_under_datuis_own_header(name, earlier_run):
    result = game(adapt="history")
    result.write("out" if earlier_run else "elsewhere")
    header = next(Path().glob(f"*/{name}.csv")).read_bytes().splitlines()[0]
    mine = write(f"out/{name}.csv", header + b"\n1,2,3\n").read_bytes()
    if earlier_run or name == "summary":
        with pytest.warns(UserWarning, match=f"{name}.csv as {name}.kept.csv"):
            result.write("out")
        assert Path(f"out/{name}.kept.csv").read_bytes() == mine
        pd.testing.assert_frame_equal(engine.load("out").table(name), result.table(name))
    else:
        with pytest.raises(engine.InputError, match=f"{name}.csv is not a result"):
            result.write("out")
        assert contents("out") == {f"{name}.csv": mine}


def test_a_full_disk_leaves_the_earlier_results_whole(monkeypatch):
    game().write("out")
    before, write_bytes = contents("out"), Path.write_bytes

    def fill(path, data):
        if "waiting" in path.name:
            write_bytes(path, data[:5])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, data)

    monkeypatch.setattr(Path, "write_bytes", fill)
    with pytest.raises(engine.InputError, match="No space left on device"):
        game(psi=0).write("out")
    assert contents("out") == before


def test_a_name_cannot_become_a_formula():
    engine.analyse(feeds.read(write("=1+1.csv", mt4_lines(random_ticks(50))))).write("out")
    row = rows_of("out/summary.csv")[0]
    assert row["source"] == row["param_paths"] == "'=1+1.csv"
    assert engine.load("out").summary.source[0] == "=1+1.csv"


@pytest.mark.parametrize(
    "name, text", [("lags.csv", "lag,C\n0,1\n"), ("spread.csv", "a,b\nc\n"), ("summary.csv", "")]
)
def test_damaged_results_are_refused_by_name(name, text):
    game().write("out")
    write(f"out/{name}", text)
    with pytest.raises(engine.InputError, match=name):
        engine.load("out")


def test_results_of_a_later_format_ask_for_an_upgrade():
    game().write("out")
    pd.read_csv("out/summary.csv").assign(format=99).to_csv("out/summary.csv", index=False)
    with pytest.raises(engine.InputError, match="Upgrade"):
        engine.load("out")


def test_what_format_1_stored_still_opens_and_its_columns_remain():
    stored = engine.load(RELEASED / "format-1" / "results")
    replayed = engine.analyse(feeds.read(RELEASED / "format-1" / "recording.csv"), max_lag=5)
    # The stored errors took the blocks of a run to be independent, and today's do not.
    estimates = stored.lags.drop(columns=["C_err", "R_err"])
    pd.testing.assert_frame_equal(replayed.lags[estimates.columns], estimates, rtol=1e-9)
    assert replayed.summary.simulated[0]
    today = engine.analyse(feeds.simulate("mg", seed=1, adapt="history"), ticks=300)
    for path in (RELEASED / "format-1" / "results").glob("*.csv"):
        columns = list(stored.table(path.stem).columns)
        assert len(stored.table(path.stem)) == len(rows_of(path))
        assert set(columns) <= set(today.table(path.stem).columns)
