from pathlib import Path

import numpy as np
import pytest

import engine
from tests.conftest import ROOT
from tests.engine.verdict_honesty import mrr_moves, quoted
from tests.support import rows_of
from tui.paper.data_claims import data_claims
from tui.paper.experiments import recipes
from tui.paper.fit_claims import better_fit
from tui.paper.report import opening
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
    assert set(usual.values()) == {1, 10, 100, 300} and set(given.values()) == {1, 7}


def test_a_better_fit_must_be_better_by_more_than_noise():
    pairs = [(40, 13), (400, 330), (12, 5), (12, 13)]
    assert [better_fit(*pair) for pair in pairs] == [HOLDS, UNDECIDED, UNDECIDED, FAILS]


def test_the_findings_follow_the_verdicts():
    central = Claim("", "", "", FAILS, sentence="It draws no λ.")
    outcomes = {"a": HOLDS, "b": FAILS, "c": FAILS, "d": UNDECIDED}
    others = [Claim("", "", "", outcome, subject) for subject, outcome in outcomes.items()]
    assert opening([central, *others], {}) == [
        "It draws no λ.",
        "Of the 4 other claims about the models, 1 holds. The rerun contradicts b and c. "
        "It cannot decide d.",
    ]


def test_a_control_is_the_same_game_with_a_constant_spread():
    made = recipes(1, 2, 3000)
    game, control = (
        engine.analyse(made[name].feed(), ticks=3000) for name in ("ψ = 0.1", "ψ = 0.1, γ = 0")
    )
    assert game.summary.spread_std[0] > 0 == control.summary.spread_std[0]
    assert game.lags.C.equals(control.lags.C)


def test_unrelated_noise_on_the_spread_does_not_break_the_line():
    random = np.random.default_rng(0)
    moves = mrr_moves(random, 0.5, random.standard_normal(100_000))
    result = engine.analyse(quoted(moves, random.integers(1000, 3000, 100_000)))
    verdicts = {claim.paper: claim.verdict for claim in data_claims(result._snapshot)}
    assert verdicts["simulated (simulated): with a stochastic spread, the line is broken"] == FAILS


@pytest.mark.slow
def test_the_whole_paper(datui):
    samples = [ROOT / "sample_data" / name for name in ("constant_spread.csv", "usdjpy.csv")]
    assert datui("paper --seed 1 --trials 10 --out o --data", *samples)[0] == 0
    figures = sorted(Path("o").glob("fig*.png"))
    assert [path.name[3:5] for path in figures] == [f"{n:02}" for n in range(1, 19) if n != 3]
    for figure in figures:
        assert figure.with_suffix(".pdf").exists() and rows_of(figure.with_suffix(".csv"))

    claims, report = rows_of("o/claims.csv"), Path("o/report.md").read_text(encoding="utf-8")
    assert report.count("** |") == len(claims)
    assert "The stochastic spread does not cause the λ: R falls" in report.split("|")[0]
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
        "spread causes the λ",
        "constant_spread.csv (simulated): returns",
    ):
        assert verdict(words) == FAILS, words

    runs = {row["case"]: row for row in rows_of("o/summary.csv")}
    assert (runs["ψ = 0"]["ticks"], runs["ψ = 0"]["param_trials"]) == ("100010", "10")
    sigma = next(claim["measured"] for claim in claims if "0.44295" in claim["paper"])
    assert sigma.startswith(f"{float(runs['ψ = 0']['sigma_A']):.4f}")
