import itertools
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import engine
import feeds
from feeds.models import MODELS
from feeds.models.feed import ModelFeed
from feeds.models.minority_rounds import Game, Rules
from tests.conftest import ROOT
from tests.feeds import literal
from tests.support import assert_same_ticks, take

# sigma_A, C(1), C(2), and R(1), R(2), R(10), R(100) in 1e-3: the mean of 40 independent games.
REFERENCE = [
    ({"psi": 0}, [0.447, -0.004, -0.003, 3.51, 3.49, 3.49, 3.34]),
    ({"psi": 0.05}, [0.447, 0.098, -0.003, 3.53, 3.95, 3.95, 3.77]),
    ({"psi": 0.1}, [0.447, 0.172, -0.003, 3.59, 4.35, 4.33, 4.14]),
    ({"psi": 0, "adapt": "latest"}, [0.474, 0.103, 0.003, 3.72, 4.37, 4.39, 4.09]),
    ({"psi": 0, "adapt": "latest", "f2": 0.9}, [0.474, 0.105, 0.003, 3.72, 4.37, 4.39, 4.11]),
    ({"psi": 0, "adapt": "history"}, [0.462, 0.048, 0.024, 3.63, 3.93, 4.25, 3.94]),
    ({"psi": 0, "adapt": "history", "f2": 0.9}, [0.461, 0.048, 0.024, 3.63, 3.92, 4.25, 3.97]),
]
# Of one game. None is given for R(10), which gets that of R(100).
SCATTER = np.array([0.007, 0.015, 0.015, 0.06, 0.13, 0.3, 0.3])


@pytest.mark.parametrize("rho", [-0.9, -0.1, 0.1, 0.5])
def test_mrr_meets_its_closed_forms(rho):
    result = engine.analyse(feeds.simulate("mrr", rho=rho, seed=0), ticks=2_000_000)
    table, lag = result.lags[1:], np.arange(1, 101)
    assert max(abs(table.C - rho**lag) / table.C_err) < 4.5
    assert max(abs(table.R - 1.5 * (1 - rho**lag)) / table.R_err) < 4.5
    assert table.R_err.max() < 0.03
    volatility = 1 + 1.5**2 * (1 - rho**2 - 2 * rho * (1 - rho**lag) / lag)
    np.testing.assert_allclose(table.volatility, volatility, rtol=0.03)
    np.testing.assert_allclose(result.table("theory").volatility[1:], volatility)
    for name in ("R_before", "G"):
        gaps = table[name] - result.table("theory")[name][1:]
        assert max(abs(gaps) / table[f"{name}_err"]) < 4.5
    assert result.spread.spread.tolist() == [3.2]
    assert result.summary.rho[0] == pytest.approx(rho, abs=0.003)
    assert result.summary.theta[0] == pytest.approx(1.5, rel=0.03)


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"signal": "mid", "idle": 0.6, "rho": -0.5, "boost": 0.4, "depth": 2.5},
        {"share": 0.8, "clustering": 0.9, "rho": 0.8, "boost": 3, "sides": "both"},
        {"share": 0, "idle": 0, "step": 2, "spread": 5, "spread_std": 0},
        {"share": 0.5, "clustering": 0, "rho": 0, "boost": 1, "depth": 0.05, "signal": "mid"},
    ],
)
def test_flicker_meets_its_closed_forms(parameters):
    feed = feeds.simulate("flicker", seed=0, **parameters)
    result = engine.analyse(feed, ticks=2_000_000, max_lag=30)
    table, theory = result.lags, result.table("theory")
    assert table.C[0] == pytest.approx(theory.C[0], abs=0.002)
    for name in ("C", "R", "R_before"):
        assert max((abs(table[name] - theory[name]) / table[f"{name}_err"])[1:]) < 4.5
    assert table.C_err.max() < 0.003
    np.testing.assert_allclose(table.volatility, theory.volatility, rtol=0.02)


def test_a_flicker_of_both_sides_keeps_the_mids_and_leaves_the_spread_alone():
    one, both = (
        take(feeds.simulate("flicker", seed=3, spread_std=0, sides=sides), 20_000)[0]
        for sides in ("one", "both")
    )
    np.testing.assert_array_equal(one.bid + one.ask, both.bid + both.ask)
    np.testing.assert_array_equal(one.signal[:-1], np.sign(np.diff(one.bid + one.ask)))
    assert set(both.ask - both.bid) == {5_270_000}
    assert set(one.ask - one.bid) == {5_270_000, 5_270_000 + 2 * 762_600}
    for side in (one.bid, one.ask):  # Each side has its turn to flicker alone.
        assert 0.1 < np.mean(abs(abs(np.diff(side)) - 2 * 762_600) <= 1) < 0.2


def test_rounded_flicker_quotes_keep_their_mids_and_their_idle_ticks():
    one, both = (
        take(feeds.simulate("flicker", seed=3, digits=4, step=0.00125, sides=sides), 20_000)[0]
        for sides in ("one", "both")
    )
    assert not np.any([one.bid % 10**5, one.ask % 10**5])
    np.testing.assert_array_equal(one.bid + one.ask, both.bid + both.ask)
    np.testing.assert_array_equal(one.signal[:-1], np.sign(np.diff(one.bid + one.ask)))


def test_only_a_flicker_of_one_side_makes_the_spread_zigzag():
    one, both = (
        engine.analyse(feeds.simulate("flicker", seed=3, sides=sides)) for sides in ("one", "both")
    )
    assert one.lags.equals(both.lags)
    one, both = one.summary.iloc[0], both.summary.iloc[0]
    assert one.zigzag_spread > 10 * one.zigzag_spread_err
    assert abs(both.zigzag_spread) < 3 * both.zigzag_spread_err < both.zigzag / 5


def test_the_demo_sample_has_the_bend_and_the_lambda_of_its_closed_forms(datui):
    sample = ROOT / "sample_data" / "flicker.csv"
    first, *ticks = sample.read_text().splitlines()
    datui(*shlex.split(first.partition("again: datui ")[2]), "--headless --out o")
    assert "Simulated" in first and Path("FILE").read_text().splitlines()[1:] == ticks
    theory = engine.load("o").table("theory")
    result = engine.analyse(feeds.read(sample))
    summary = result.summary.iloc[0]
    assert summary.line == "bent" and "there is a λ" in result.verdict
    assert abs(summary.C1 - theory.C[1]) < 3 * summary.C1_err
    fall = 1 - theory.R[summary.fall_to] / theory.R[summary.fall_from]
    assert abs(summary.fall - fall) < 3 * summary.fall_err
    slope, intercept = np.polyfit(theory.C[1:7], theory.R[1:7], 1)
    bend = max(abs(theory.R - slope * theory.C - intercept)[1:7]) / theory.R[1]
    assert slope < 0 and abs(summary.bend - bend) < 3 * summary.bend_err


@pytest.mark.parametrize("parameters, expected", REFERENCE)
@pytest.mark.slow
def test_the_game_meets_the_reference(parameters, expected):
    result = engine.analyse(feeds.simulate("mg", seed=0, **parameters), ticks=100_010, trials=40)
    lags, summary = result.lags, result.summary.iloc[0]
    found = np.array([summary.sigma_A, *lags.C[[1, 2]], *lags.R[[1, 2, 10, 100]] * 1000])
    # Four standard errors of the difference of two means of 40.
    np.testing.assert_array_less(abs(found - expected), 4 * SCATTER * np.sqrt(2 / 40))
    assert summary.spread_mean == pytest.approx(0.0371, abs=0.00005)
    assert summary.spread_std == pytest.approx(0.0052, abs=0.00005)


@pytest.mark.parametrize(
    "model, parameters, expected",
    [
        ("mrr", {"signal": "mid"}, 0.15),
        ("mg", {"signal": "mid", "psi": 0}, -0.14),
        ("mg", {"signal": "flow"}, 0),
    ],
)
def test_the_signal_decides_the_correlation(model, parameters, expected):
    result = engine.analyse(feeds.simulate(model, seed=0, **parameters), trials=10)
    assert result.lags.C[1] == pytest.approx(expected, abs=0.02)


@pytest.mark.slow
def test_the_crowd_coordinates_best_near_the_critical_ratio():
    squares = {}
    for memory in range(5, 13):
        feed = feeds.simulate("mg", seed=0, agents=301, memory=memory, psi=0, burn_in=300_000)
        squares[2**memory / 301] = (
            engine.analyse(feed, ticks=50_000, trials=8).summary.sigma_A[0] ** 2
        )
    assert 0.34 < min(squares, key=squares.get) < 0.5
    found = [squares[2**memory / 301] for memory in (5, 7, 9, 12)]
    np.testing.assert_allclose(found, [2.5, 0.15, 0.44, 0.89], rtol=0.25)


@pytest.mark.parametrize(
    "agents, strategies", [(101, 1), (1025, 2), (4095, 2), (4097, 2), (1001, 3), (4099, 4)]
)
@pytest.mark.slow
def test_the_fast_game_makes_the_same_moves_as_the_literal_one(agents, strategies):
    """A short memory makes crowds, and scores far beyond what the narrow leads can hold."""
    game = Game(np.random.default_rng(0), agents, 3, strategies, Rules(0, 0.0, 0.0, 1.0, 0.0))
    tables, scores = game.tables.T.copy(), np.zeros((agents, strategies), np.int64)
    excess, omega = game.play(3000)
    history = (omega[0] + 7) // 2
    for total in excess:
        assert literal.decide(tables, scores, history)[0] == total
        history = history // 2 + 4 * (total > 0)


def test_scores_beyond_32_bits_still_decide():
    game = Game(np.random.default_rng(0), 101, 2, 2, Rules(0, 0.0, 0.0, 1.0, 0.0))
    scoring = game._scoring
    scoring.scores[:] = np.random.default_rng(1).integers(-3, 4, (2, 101)) * 2**31 + 2**40
    scoring.moved[0] = scoring.limit
    tables, scores = game.tables.T.copy(), scoring.scores.T.copy()
    for total, omega in zip(*game.play(2000), strict=True):
        assert literal.decide(tables, scores, (omega + 3) // 2)[0] == total


def statistics(bid, ask, signal):
    spread, move = ask - bid, np.diff(bid + ask) / 2
    products = [signal**2, signal[1:] * signal[:-1], signal[2:] * signal[:-2], signal[:-1] * move]
    quantiles = [*np.quantile(spread, [0.1, 0.5, 0.9]), *np.quantile(abs(move), [0.5, 0.95])]
    return np.round([*map(np.mean, products), *quantiles, spread.std()], 8)


@pytest.mark.parametrize(
    "name, parameters",
    [
        ("mrr", {"rho": -0.4}),
        ("mg", {"agents": 3, "memory": 2, "gamma_b": 0.02, "delta": 0.1}),
        ("mg", {"agents": 51, "memory": 4, "strategies": 3, "zeta": 0.5}),
        ("mg", {"agents": 51, "memory": 5, "adapt": "latest", "f1": 0.1, "f2": 0.5}),
        ("mg", {"agents": 51, "memory": 5, "adapt": "latest", "f1": 0.5, "f2": 0.02}),
        ("mg", {"agents": 51, "memory": 4, "adapt": "history", "alpha": 0.2, "f2": 0.9}),
        ("vs", {"agents": 400, "mu": 30, "tau": 20}),
    ],
)
@pytest.mark.slow
def test_each_fast_model_agrees_in_distribution_with_its_literal_version(name, parameters):
    model, fast, slow = MODELS[name](**parameters), [], []
    for seed in range(30):
        ticks = take(feeds.simulate(name, seed=seed, **parameters), 1000)[0]
        fast.append(statistics(ticks.bid / 1e9, ticks.ask / 1e9, ticks.signal.astype(float)))
        rounds = getattr(literal, name)(model, 1000, np.random.default_rng(seed))
        slow.append(statistics(*np.array(list(rounds)).T))
    chances = stats.mannwhitneyu(fast, slow, method="asymptotic").pvalue
    differ = np.ptp(fast + slow, axis=0) > 0
    # 70 comparisons in all, so chance alone fails this less than once in a hundred.
    assert chances[differ].min() > 1e-4


@pytest.mark.parametrize(
    "name, parameters",
    [
        ("mrr", {"clock": "poisson"}),
        ("mg", {"agents": 3, "zeta": 0.3, "adapt": "history", "alpha": 0.5, "f2": 0.3}),
        ("mg", {"burn_in": 777}),
        ("vs", {"tau": 50}),
        ("flicker", {"share": 0.7}),
    ],
)
def test_a_seed_gives_the_same_ticks_whatever_the_batch_size(name, parameters, monkeypatch):
    usual = take(feeds.simulate(name, seed=5, **parameters), 10_000)[0]
    monkeypatch.setattr(ModelFeed, "sizes", lambda _: itertools.cycle([1, 13, 700]))
    small = take(feeds.simulate(name, seed=5, **parameters), 10_000)[0]
    assert_same_ticks(small, usual)
    np.testing.assert_array_equal(small.signal, usual.signal)
    assert (take(feeds.simulate(name, seed=6, **parameters), 10_000)[0].bid != usual.bid).any()


def test_burn_in_drops_the_first_rounds():
    whole = take(feeds.simulate("mg", seed=1), 12_000)[0]
    late = take(feeds.simulate("mg", seed=1, burn_in=9000), 3000)[0]
    assert_same_ticks(late, whole.rows(slice(9000, None)))


def test_omega_and_f3_follow_from_the_demand():
    result = engine.analyse(feeds.simulate("mg", seed=1, adapt="history"), ticks=1000)
    latest = result.table("latest")
    omega = np.convolve(np.sign(latest.A), 2 ** np.arange(9)[::-1], "valid")[:-1]
    np.testing.assert_array_equal(latest.omega[9:], omega)
    np.testing.assert_allclose(latest.f3, 0.01 * abs(latest.omega) / 512)
    assert result.table("omega")["count"].sum() == 1000
    assert result.summary.sigma_A[0] == pytest.approx(np.std(latest.A))


def test_the_moving_average_is_of_the_last_tau_prices():
    latest = engine.analyse(feeds.simulate("vs", seed=1, tau=30), ticks=500).table("latest")
    np.testing.assert_allclose(latest.moving_average, latest.price.rolling(30, 1).mean(), 1e-9)


def test_too_much_bias_is_warned_of():
    with pytest.warns(UserWarning, match="not below sigma_A"):
        engine.analyse(feeds.simulate("mg", seed=1, psi=0.9), ticks=20_000)


@pytest.mark.parametrize(
    "name, parameters", [("vs", {"agents": 2, "mu": 0}), ("mg", {"beta": 1e6, "psi": 1e6})]
)
def test_a_price_that_runs_away_is_an_error(name, parameters):
    with pytest.raises(engine.InputError, match="out of range"):
        engine.analyse(feeds.simulate(name, seed=1, **parameters))


@pytest.mark.parametrize("trials, expected", [(1, 1), (2, 0)])
def test_only_a_game_that_runs_alone_takes_a_further_thread(monkeypatch, trials, expected):
    calls = []
    monkeypatch.setattr("feeds.models.minority.in_advance", lambda items: calls.append(1) or items)
    engine.analyse(feeds.simulate("mg", seed=1), ticks=100, trials=trials)
    assert len(calls) == expected
