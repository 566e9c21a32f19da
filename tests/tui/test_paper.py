from pathlib import Path

import numpy as np
import pytest

from tests.conftest import ROOT
from tests.support import rows_of
from tui.paper.experiments import recipes
from tui.paper.fit_claims import better_fit
from tui.paper.report import findings
from tui.paper.rules import FAILS, HOLDS, UNDECIDED, Claim, Estimate, like_one_run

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


def test_quantities_with_unequal_trials_each_keep_their_own_error():
    estimate = Estimate.of(NOISE, np.tile(NOISE, 4))
    expected = [NOISE.std() / np.sqrt(trials - 1) for trials in (10, 40)]
    np.testing.assert_allclose(estimate.error, expected)


def test_only_by_default_do_the_deciding_games_get_more_trials():
    usual, given = ({name: r.trials for name, r in recipes(1, n, 1000).items()} for n in (None, 7))
    more = [name for name, trials in usual.items() if trials == 300]
    assert more == ["ψ = 0.05", "ψ = 0.1", "latest, f2 = 1", "history, f2 = 1"]
    assert set(usual.values()) == {1, 10, 300} and set(given.values()) == {1, 7}


def test_a_better_fit_must_be_better_by_more_than_noise():
    pairs = [(40, 13), (400, 330), (12, 5), (12, 13)]
    assert [better_fit(*pair) for pair in pairs] == [HOLDS, UNDECIDED, UNDECIDED, FAILS]


def test_the_findings_follow_the_verdicts():
    a, b, c = (
        Claim(name, "3 %", "", v) for name, v in [("A", HOLDS), ("B", FAILS), ("<C>", UNDECIDED)]
    )
    text = findings([a, b], [a, b], [c])
    assert '"A" holds (3 %); "B" does not hold (3 %)' in text
    assert 'models, 1 holds. This does not hold: "B".' in text
    assert 'files, 0 hold. This is undecided: "\\<C\\>".' in text


@pytest.mark.slow
def test_the_whole_paper(datui):
    samples = sorted((ROOT / "sample_data").glob("*.csv"))
    assert datui("paper --seed 1 --trials 10 --out o --data", *samples)[0] == 0
    figures = sorted(Path("o").glob("fig*.png"))
    assert [path.name[3:5] for path in figures] == [f"{n:02}" for n in range(1, 19) if n != 3]
    for figure in figures:
        assert figure.with_suffix(".pdf").exists() and rows_of(figure.with_suffix(".csv"))

    claims, report = rows_of("o/claims.csv"), Path("o/report.md").read_text(encoding="utf-8")
    assert report.count("** |") == len(claims)
    assert "not monotonic" in report.split("|")[0]
    fits = [claim["measured"] for claim in claims if "fit better" in claim["paper"]]
    assert len(fits) == len(samples) and all("none" in fit and "history" in fit for fit in fits)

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
