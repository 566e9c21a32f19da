"""The bend, the fall and the zigzag against their definitions, and the words that they get."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import engine
import feeds
from engine.estimators.derived.bend import examine_bend
from engine.estimators.error_groups import ErrorGroups
from engine.estimators.lag_curves import LagCurves
from engine.results.numbers import number, p_text, percent
from engine.results.summary import Summary
from engine.results.verdict import brief_verdict, has_lambda, verdict
from engine.ticks import SECOND, Batch
from tests.conftest import ROOT, SAMPLE
from tests.engine import verdict_honesty as honesty
from tests.engine.drifting import Given
from tests.support import POINT, random_ticks, rows_of, snapshot_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def summary_of(feed, **settings):
    return engine.analyse(feed, **settings)._snapshot.summary


def words(summary):
    return " ".join(verdict(summary))


def zigzags_by_definition(stretches):
    products = np.zeros((3, 4))
    for ticks in stretches:
        bid, ask = np.diff(ticks.bid), np.diff(ticks.ask)
        bid, ask = bid[bid + ask != 0], ask[bid + ask != 0]
        series = (np.sign(bid + ask), (ask - bid) / (abs(ask) + abs(bid)), np.ones(len(bid)))
        products += [[one[lag:] @ one[:-lag] for lag in range(1, 5)] for one in series]
    return -(products[:2] / products[2]) @ [1, -3, 3, -1] / 8


@pytest.mark.parametrize("seed", range(3))
def test_bend_and_zigzag_equal_their_definitions(seed):
    ticks = random_ticks(5000, seed)
    snapshot = snapshot_of(ticks, max_lag=20)
    summary, (c, r) = snapshot.summary, (snapshot.tables["lags"][name][1:7] for name in "CR")
    slope = min(np.polyfit(c, r, 1)[0], 0)
    assert summary.bend == pytest.approx(np.abs(r - r.mean() - slope * (c - c.mean())).max() / r[0])
    assert (c[0], r[0]) == (summary.C1, summary.R1)
    assert [summary.zigzag, summary.zigzag_spread] == pytest.approx(zigzags_by_definition([ticks]))
    response = snapshot.tables["lags"]["R"]
    assert summary.fall == pytest.approx(
        1 - response[summary.fall_to] / response[summary.fall_from]
    )


def test_the_zigzag_keeps_to_its_window_and_spans_no_pause():
    ticks = random_ticks(5000)
    ticks = replace(ticks, time=ticks.time + (np.arange(5000) >= 4000) * 900 * SECOND)
    summary = snapshot_of(ticks, window=3000, split_gap=60).summary
    expected = zigzags_by_definition([ticks.rows(slice(2000, 4000)), ticks.rows(slice(4000, None))])
    assert [summary.zigzag, summary.zigzag_spread] == pytest.approx(expected)


def test_the_bends_p_value_is_hotellings_at_the_best_angle():
    random, trials = np.random.default_rng(0), 20
    c = 0.5 ** np.arange(7) + random.normal(0, 0.02, (trials, 7))
    r = 2 - 1.5 * c + random.normal(0, 0.03, (trials, 7)) + 0.02 * (np.arange(7) == 3)
    x, y = c[:, 1:2] - c[:, 2:], (r[:, 2:] - r[:, 1:2]) / r[:, 1].mean()
    each = [y * np.cos(angle) - x * np.sin(angle) for angle in np.linspace(0, np.pi / 2, 2000)]
    least = min(trials * e.mean(0) @ np.linalg.solve(np.cov(e.T), e.mean(0)) for e in each)
    values = {"C": c.mean(0), "R": r.mean(0)}
    deviations = {"C": (c - c.mean(0)) / trials, "R": (r - r.mean(0)) / trials}
    found = examine_bend(LagCurves(10**9, values, deviations, ErrorGroups.of_trials(trials)))
    expected = stats.f.sf(least * (trials - 4) / (4 * (trials - 1)), 4, trials - 4)
    assert found["bend_p"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_a_ratios_error_is_the_scatter_of_the_ratio_between_trials():
    game = feeds.simulate("mg", seed=1)
    lags = engine.analyse(game, ticks=5000, trials=30, max_lag=6).lags
    each = np.array(
        [engine.analyse(game.trial(k), ticks=5000, max_lag=6).lags.R for k in range(30)]
    )
    expected = stats.sem(each / each[:, 1:2])
    np.testing.assert_allclose(lags.R_ratio_err, expected, rtol=0.1, atol=1e-12)


@pytest.mark.parametrize(
    "name, bend, line, zigzag, zigzag_spread",
    [
        ("usdjpy.csv", 0.164399, "bent", 0.058955, 0.079751),
        ("lean_xauusd", 0.206898, "bent", 0.060905, -0.002358),
        ("lean_eurusd", 0.216827, "bent", 0.049982, 0.083355),
        ("EURUSD", 0.047578, "bent", 0.126884, 0.154129),
        ("darwinex_ws30.csv", 0.017848, "straight", 0.081247, 0.192183),
    ],
)
def test_real_files_meet_the_reference(real, name, bend, line, zigzag, zigzag_spread):
    summary = summary_of(feeds.read(real / name))
    found = [summary.bend, summary.zigzag, summary.zigzag_spread]
    assert found == pytest.approx([bend, zigzag, zigzag_spread], abs=1e-6)
    assert summary.line == line


@pytest.mark.slow
def test_the_line_of_a_real_file_does_not_depend_on_the_longest_lag(real):
    for row in rows_of(real / "expected.csv"):
        symbol = row["options"].removeprefix("--symbol ") or None
        feed = feeds.read(real / row["file"], symbol=symbol)
        first, *others = (summary_of(feed, max_lag=lags) for lags in (10, 100, 1000))
        for other in others:
            assert (other.line, other.bend_p) == (first.line, pytest.approx(first.bend_p)), row


def test_golds_fall_is_found_where_it_is(real):
    summary = summary_of(feeds.read(real / "lean_xauusd"))
    assert re.search(r"R falls 42 ± \d+% from lag 1 to 2 .* there is a λ", words(summary))
    assert "both quotes swinging together" in words(summary)


def test_a_recording_of_mrr_is_straight():
    summary = summary_of(feeds.read(ROOT / "sample_data" / "constant_spread.csv"))
    assert "straight to within" in words(summary) and has_lambda(summary) is not True


@pytest.mark.parametrize("both", [False, True])
def test_one_sides_flicker_is_told_from_a_swing_of_both_quotes(both):
    random = np.random.default_rng(0)
    flickers = random.random(20_000) < 0.6
    mid = 10**6 + np.cumsum(2 * random.choice([-1, 1], 20_000) * ~flickers)
    out = np.cumsum(flickers) % 2
    bid, ask = (mid + out, mid + 4 + out) if both else (mid, mid + 4 + 2 * out)
    said = words(summary_of(Given(Batch(np.arange(20_000) * SECOND, bid * POINT, ask * POINT))))
    assert "The signs zigzag" in said
    assert ("both quotes" in said, "flicker takes part" in said) == (both, not both)


@pytest.mark.parametrize("moves", [[0], [1], [1, -1], [2, 2, -1], [1, 0, 0, -1]])
def test_a_market_without_chance_gets_no_fall_that_it_does_not_have(moves):
    bid = (10**6 + np.cumsum(np.resize(moves, 3000))) * POINT
    snapshot = snapshot_of(Batch(np.arange(3000) * SECOND, bid, bid + POINT))
    response = snapshot.tables["lags"]["R"][1:]
    falls = np.max(np.maximum.accumulate(response) - response) > 0.1 * response[0]
    assert ("R falls" in words(snapshot.summary)) == falls


@pytest.mark.parametrize(
    "settings, said",
    [
        ({"max_lag": 5}, "needs six lags"),
        ({"ticks": 100}, "Too few ticks"),
        ({"ticks": 3000, "trials": 3}, "--trials 7"),
    ],
)
def test_without_a_test_the_verdict_says_what_it_needs(settings, said):
    summary = summary_of(feeds.simulate("mrr", seed=1), **settings)
    assert said in verdict(summary)[0] and "straight" not in words(summary)
    assert has_lambda(summary) is None


def test_a_result_of_the_first_release_says_what_it_lacks():
    summary = engine.load(ROOT / "tests/released/format-1/results")._snapshot.summary
    assert "earlier release" in words(summary)


WEAK = Summary(
    "weak", 5000, C1=0.1, C1_err=0.01, R1=1, R1_err=0.1, bend=0.33, bend_err=0.2, bend_p=0.4,
    line="unclear", fall=0.2, fall_err=0.2, fall_from=2, fall_to=9, fall_p=0.5, fall_limit=0.6,
    zigzag=0.02, zigzag_err=0.05,
)  # fmt: skip


def test_a_weak_test_is_never_worded_as_agreement():
    assert not re.search("straight to|no λ|not zigzag|does not fall", words(WEAK))
    assert brief_verdict(WEAK)[1] == "λ undecided"


@pytest.mark.parametrize(
    "changes, expected, said",
    [
        ({"fall_p": 0.001}, True, "there is a λ"),
        ({"fall_p": 0.001, "C1": -0.1}, False, "negative, so there is no λ"),
        ({"fall_p": 0.001, "C1": 0.02}, None, "not clearly positive"),
        ({"fall_p": 0.03}, None, "R may fall 20 ± 20% from lag 2 to 9"),
        ({"fall_limit": 0.015}, False, "does not fall by over 1.5%"),
        ({"C1": 0, "C1_err": 0.001}, False, "about zero, so there is no λ"),
    ],
)
def test_a_lambda_needs_both_its_legs(changes, expected, said):
    summary = replace(WEAK, **changes)
    assert has_lambda(summary) is expected and said in words(summary)


def test_drift_is_given_by_its_size_and_a_settling_game_by_name():
    random, repeats = np.random.default_rng(0), np.repeat([0.35, 0.45, 0.55, 0.65], 16_384)
    signs = np.cumprod(np.where(random.random(len(repeats)) < repeats, 1, -1))
    summary = summary_of(honesty.quoted(signs))
    assert [summary.C1_low, summary.C1_high] == pytest.approx([-0.3, 0.3], abs=0.03)
    assert re.search(
        r"market changes: C\(1\) ranges from -0\.\d\d to 0\.\d\d.*timeline", words(summary)
    )
    assert "still settling" in words(summary_of(feeds.simulate("mg", seed=1)))
    assert len(verdict(summary_of(feeds.read(SAMPLE), ticks=3000))) == 3


@pytest.mark.slow
def test_the_games_mean_has_a_lambda():
    summary = summary_of(feeds.simulate("mg", seed=1), trials=100)
    assert has_lambda(summary) and summary.fall == pytest.approx(0.063, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", honesty.STRAIGHT)
def test_a_straight_market_is_seldom_called_bent_or_falling(name):
    found = honesty.summaries(name, 200, 2000, max_lag=30)
    assert honesty.share_below(found, "bend_p") <= 0.1
    if name in honesty.STRAIGHT_AND_RISING:
        assert honesty.share_below(found, "fall_p") <= 0.08


@pytest.mark.slow
def test_the_flicker_markets_bend_is_found_in_2000_ticks():
    assert honesty.share_below(honesty.summaries("Flicker", 200, 2000, max_lag=6), "bend_p") >= 0.85


def test_numbers_have_one_form():
    found = [number(6.625e-06), number(1.23e-05, 4e-09), number(12345.6), number(-1e-3, 0.2)]
    assert found == ["0.000006625", "0.0000123000 ± 0.0000000040", "12,346", "0.00 ± 0.20"]
    assert [percent(0.164, 0.026), percent(0.0058, 0.0004)] == ["16 ± 3%", "0.58 ± 0.04%"]
    assert [p_text(p) for p in (1e-9, 0.0099, 0.0499)] == ["p < 0.001", "p = 0.009", "p = 0.04"]
