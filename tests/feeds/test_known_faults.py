"""Small inputs with one fault each, and their right results. They are read in place."""

import re
import shlex
from collections import Counter
from pathlib import Path

import pytest

from tests.conftest import REAL_TICKS
from tests.support import need_workbook_reader, rows_of

COUNTS = {"faults": 44, "more-faults": 28}
TABLES = [REAL_TICKS.parent / folder / "expected.csv" for folder in COUNTS]
CASES = [
    {"folder": table.parent, **row} for table in TABLES if table.exists() for row in rows_of(table)
]
pytestmark = pytest.mark.skipif(not CASES, reason="there is no folder faults beside DATUI_TICKS")


def test_no_case_is_missing():
    assert Counter(case["folder"].name for case in CASES) == COUNTS


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["arguments"])
def test_a_fault_gets_its_result_or_its_words(case, datui, tmp_path, monkeypatch):
    arguments = shlex.split(case["arguments"])
    if arguments[0].endswith(("parquet", "hive", "feather")):
        pytest.importorskip("pyarrow")
    if arguments[0].endswith("xlsx"):
        need_workbook_reader()
    monkeypatch.chdir(case["folder"])
    code, _, said = datui("replay", *arguments, "--headless --out", tmp_path / "o")
    assert code in (0, 1) and "Unexpected" not in said
    for name in (str(tmp_path), *(word for word in arguments if Path(word).exists())):
        said = said.replace(name, "")
    assert re.search(case["says"], said, re.IGNORECASE), said
    assert not (case.get("never") and re.search(case["never"], said, re.IGNORECASE)), said
    if case["ticks"]:
        assert code == 0, said
        summary, lag = rows_of(tmp_path / "o/summary.csv")[0], rows_of(tmp_path / "o/lags.csv")[1]
        assert summary["ticks"] == case["ticks"]
        found = {"spread_mean": summary["spread_mean"], "C1": lag["C"], "R1": lag["R"]}
        for column in filter(case.get, found):
            assert float(found[column]) == pytest.approx(float(case[column]), 1e-8, 0)
        for end in filter(case.get, ("start", "end")):
            assert summary[end] == case[end].removesuffix(".000")
