from pathlib import Path

import numpy as np
import pytest

from tests.conftest import ROOT
from tests.support import rows_of
from tui.paper.rules import FAILS, HOLDS, UNDECIDED, Estimate, like_one_run

NOISE = np.array([-1.5, -1, -0.5, -0.2, 0, 0, 0.2, 0.5, 1, 1.5])


@pytest.mark.parametrize(
    "mean, scatter, positive, zero",
    [
        (1, 0.1, HOLDS, FAILS),
        (0, 0.01, FAILS, HOLDS),
        (0.05, 1, UNDECIDED, UNDECIDED),
        (-1, 0.1, FAILS, FAILS),
    ],
)
def test_each_rule_can_give_each_verdict(mean, scatter, positive, zero):
    estimate = Estimate.of(mean + scatter * NOISE)
    assert (estimate.positive(0.02), estimate.zero(0.05)) == (positive, zero)


def test_a_figure_from_one_run_is_judged_by_the_scatter_of_runs():
    cases = [(1.02, 0.01), (1.2, 0.01), (1.2, 1)]
    verdicts = [like_one_run(value, 1 + scatter * NOISE, 0.1) for value, scatter in cases]
    assert verdicts == [HOLDS, FAILS, UNDECIDED]


def test_the_whole_paper(datui):
    samples = sorted((ROOT / "sample_data").glob("*.csv"))
    assert datui("paper --seed 1 --out o --data", *samples)[0] == 0
    figures = sorted(Path("o").glob("fig*.png"))
    assert [path.name[3:5] for path in figures] == [f"{n:02}" for n in range(1, 19) if n != 3]
    for figure in figures:
        assert figure.with_suffix(".pdf").exists() and rows_of(figure.with_suffix(".csv"))

    claims, report = rows_of("o/claims.csv"), Path("o/report.md").read_text(encoding="utf-8")
    assert report.count("** |") == len(claims)

    def verdict(words):
        (found,) = (claim["verdict"] for claim in claims if words in claim["paper"])
        return found

    # Those that theory settles, or that the reference puts many errors from the threshold.
    for words in (
        "θ (1 - C(l))",
        "0.44295",
        "beyond lag 1",
        "price's move",
        "Adaptation makes",
        "lengthens",
        "gives no λ",
    ):
        assert verdict(words) == HOLDS, words
    for words in (
        "volatility",
        "sgn A as signal",
        "large amplitudes",
        "constant_spread.csv (simulated): returns",
    ):
        assert verdict(words) == FAILS, words

    runs = {row["case"]: row for row in rows_of("o/summary.csv")}
    assert (runs["ψ = 0"]["ticks"], runs["ψ = 0"]["param_trials"]) == ("100010", "10")
    sigma = next(claim["measured"] for claim in claims if "0.44295" in claim["paper"])
    assert sigma.startswith(f"{float(runs['ψ = 0']['sigma_A']):.4f}")
