"""Fitting a model to ticks. `fit_honesty` has the full form of the calibration."""

import re
import threading
from dataclasses import dataclass

import numpy as np
import pytest

import engine
import feeds
from engine.fitting.fitting import FitOptions, Fitting
from engine.fitting.model import QuoteRules
from engine.fitting.weights import Scatter, Weights
from engine.options import option
from engine.settings import Settings
from engine.ticks import Batch
from feeds.models.base import RoundSpan
from feeds.models.minority import MinorityGame
from tests.engine.drifting import Given
from tests.engine.fit_honesty import fits
from tests.engine.fit_limits import sizes, walks
from tests.support import POINT, random_ticks, take

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
GAME = {"beta": 0.02, "psi": 0.25, "gamma_a": 0.006, "gamma_b": 0.006, "delta": 0.04}
MRR = {"theta": 1.5, "rho": 0.5, "phi": 0.1, "sigma": 1}


def fit(feed, model, ticks=10_000, settings=None, **held):
    return engine.fit(feed, feeds.simulate(model, seed=1, **held), ticks=ticks, **(settings or {}))


def found(result):
    return result.table("fit").set_index("parameter")


def assert_recovers(result, truth, to_within):
    table = found(result)
    assert list(table.index) == list(truth)
    for name, value in truth.items():
        assert abs(table.value[name] - value) < 3.5 * table.error[name], name
        assert table.error[name] < to_within * max(value, 0.2 * (name in ("psi", "phi"))), name
    assert result.summary.fit_p[0] > 0.001


@pytest.mark.parametrize("model, runs", [("mrr", 12), ("mg", 6), ("flicker", 12)])
@pytest.mark.slow
def test_errors_cover_the_truth_and_a_true_model_passes(model, runs):
    z, p = zip(*fits(model, range(runs), 10_000), strict=True)
    misses = np.abs([list(one.values()) for one in z])
    assert np.isnan(misses).mean() < 0.5  # Those that are not pinned down.
    misses = misses[~np.isnan(misses)]
    assert np.mean(misses <= 2) >= 0.85
    assert np.mean(np.array(p) < 0.05) <= 0.2
    if model != "mg":  # A game's settling counts as drift, so its errors are wider than need be.
        assert 0.6 < np.sqrt(np.mean(misses**2)) < 1.4


@pytest.mark.parametrize("signal", ["mid", "model"])
def test_mrr_gives_back_rho_from_either_signal(signal):
    result = fit(feeds.simulate("mrr", seed=2, signal=signal), "mrr", 100_000)
    assert_recovers(result, MRR, 0.2)
    assert result.lags.C[1] == pytest.approx(0.15 if signal == "mid" else 0.5, abs=0.02)


@pytest.mark.parametrize(
    "quoted, settings",
    [({}, {}), ({"signal": "mid", "digits": 2}, {"zeros": "drop"})],
)
@pytest.mark.slow
def test_the_game_is_measured_as_the_file_was(quoted, settings):
    feed = feeds.simulate(
        "mg", seed=2, **GAME | {"gamma_a": 0.02, "gamma_b": 0.02, "delta": 0.1}, **quoted
    )
    truth = {name: feed.source.parameters[name] for name in GAME}
    assert_recovers(fit(feed, "mg", 20_000, settings), truth, 0.3)


@pytest.mark.parametrize("psi", [0.089, 0.294])
@pytest.mark.slow
def test_the_jumps_that_psi_gives_the_models_own_signal_do_not_trap_the_search(psi):
    truth = GAME | {"psi": psi}
    assert_recovers(fit(feeds.simulate("mg", seed=2, **truth), "mg", 50_000), truth, 0.3)


@pytest.mark.parametrize("sides", ["one", "both"])
@pytest.mark.slow
def test_flicker_gives_back_its_parameters_and_says_what_they_mean(sides):
    feed = feeds.simulate("flicker", seed=2, signal="mid", sides=sides)
    result = fit(feed, "flicker", 300_000, sides=sides)
    table = found(result)
    assert_recovers(result, {name: feed.source.parameters[name] for name in table.index}, 0.2)
    assert len(table) == 9 and result.summary.dof[0] == 7
    assert table.value["idle"] == 1 - result.lags.C[0]
    share, size = re.search(r"(\S+) ± \S+% of the moves.* about (\S+),", result.verdict).groups()
    assert (float(share), float(size)) == pytest.approx((32, 0.62 * 0.00123), rel=0.1)


@pytest.mark.slow
def test_a_random_walk_is_not_said_to_flicker():
    """A third of flickers among trades that tend to repeat has almost the same moments."""
    assert walks(runs=12) <= 2


def test_the_flicker_search_finds_the_least_of_its_local_minima(real):
    """The values are those of a separate least-squares fit of the closed forms."""
    for seed in (1, 2):
        result = engine.fit(feeds.read(real / "usdjpy.csv"), feeds.simulate("flicker", seed=seed))
        assert result.summary.chi2[0] == pytest.approx(10.6, abs=0.1)
        shape = found(result).value[["share", "clustering", "rho", "depth", "boost"]]
        np.testing.assert_allclose(shape, [0.32, 0.37, 0.19, 0.62, 1.43], atol=0.01)


@pytest.mark.parametrize("model", ["mrr", "mg"])
@pytest.mark.slow
def test_a_best_effort_keeps_the_size_of_the_market(model):
    """Neither model can make so strong a zigzag, nor a mid that rests so often."""
    feed = feeds.simulate("flicker", seed=2, signal="mid", depth=4, rho=0.6, idle=0.5, spread=0.02)
    result = fit(feed, model, 20_000)
    assert result.summary.fit_p[0] < 1e-4 and "is rejected" in result.verdict
    assert sizes(result) == pytest.approx([1, 1], abs=0.25)
    assert ("MRR's spread is constant" in result.verdict) == (model == "mrr")


def test_mrr_says_why_it_cannot_respond_by_more_than_half_the_spread():
    feed = feeds.simulate("flicker", seed=2, share=0, idle=0, step=1, spread=0.5, spread_std=0)
    result = fit(feed, "mrr")
    assert "No parameters can work" in result.verdict and "200% of its spread" in result.verdict
    assert "cannot match" in result.verdict and sizes(result) != pytest.approx([1, 1], abs=0.25)
    assert "No parameters" not in fit(feeds.simulate("mrr", seed=2, phi=0), "mrr", rho=0).verdict


@pytest.mark.slow
def test_the_verdict_says_how_much_drift_widened_the_errors():
    first, second = (
        take(feeds.simulate("flicker", seed=2, rho=rho, signal="mid"), 20_000)[0]
        for rho in (0, 0.4)
    )
    level = first.bid[-1] - second.bid[0]
    bid, ask = (np.append(getattr(first, s), getattr(second, s) + level) for s in ("bid", "ask"))
    drifting = fit(Given(Batch(np.arange(40_000), bid, ask)), "flicker", 40_000)
    steady = fit(Given(first), "flicker", 40_000)
    widening = [one.table("moments").drift_widening[0] for one in (drifting, steady)]
    assert widening[0] > 3 and widening[1] < 1.5
    assert "Drift made the errors" in drifting.verdict and "Drift" not in steady.verdict


def test_diagonal_weights_give_errors_that_allow_for_correlated_moments():
    """The mean of two moments with correlation 0.8 has a variance of 0.9, not of 0.5."""
    weights = Weights(Scatter(np.array([[1, 0.8], [0.8, 1]]), 1e9)).diagonal(np.full(2, np.inf))
    errors = weights.parameter_errors(weights.standardised(np.ones((2, 1))))
    assert errors == pytest.approx([np.sqrt(0.9)])


def test_the_moments_are_those_of_the_tables():
    result = fit(Given(random_ticks(10_000)), "mg")
    lags, summary, table = result.lags, result.summary.iloc[0], result.table("moments")
    expected = [*lags.C[[1, 2, 3, 4, 5, 7, 10]] / lags.C[0], np.log(lags.R[1])]
    expected += [*lags.R[[2, 3, 5, 10, 20]] / lags.R[1]]
    expected += [np.log(summary.spread_mean), np.log(summary.spread_std)]
    np.testing.assert_allclose(table.data, expected)
    np.testing.assert_allclose(table.z, (table.data - table.model) / table.data_err)
    assert list(table.columns) == ["moment", "data", "data_err", "model", "z", "drift_widening"]
    assert summary.dof == 11


@pytest.mark.slow
def test_a_wrong_model_is_rejected_with_a_warning():
    with pytest.warns(UserWarning) as warned:
        result = fit(feeds.simulate("mrr", rho=0.8, theta=8, seed=2, signal="mid"), "mg")
    assert result.summary.fit_p[0] < 1e-4
    assert result.table("moments").set_index("moment").z["C(2)/C(0)"] > 5
    notes = " ".join(str(warning.message) for warning in warned)
    assert "best effort" in notes and "gamma_a ends on its bound" in notes
    assert "no log spread_std" in notes


def test_a_parameter_that_is_given_is_held():
    feed = feeds.simulate("mg", seed=2, **GAME | {"gamma_b": 0.003})
    result = fit(feed, "mg", psi=0.25, gamma_a=0.006)
    assert_recovers(result, {"beta": 0.02, "gamma_b": 0.003, "delta": 0.04}, 0.3)
    summary = result.summary.iloc[0]
    assert (summary.dof, summary.param_psi, summary.param_beta) == (12, 0.25, None)


@pytest.mark.parametrize("rho, fits", [(0.5, True), (0.4, False)])
def test_with_every_parameter_held_a_model_is_only_judged(rho, fits):
    result = fit(feeds.simulate("mrr", seed=2), "mrr", **MRR | {"rho": rho})
    assert result.table("fit").empty and result.summary.dof[0] == 16
    assert (result.summary.fit_p[0] > 0.001) == fits
    result.write("out")
    assert engine.load("out").table("fit").empty


def test_what_the_ticks_cannot_tell_is_named():
    """Without a price that moves, psi has nothing to act on."""
    with pytest.warns(UserWarning, match="do not pin down psi"):
        fit(feeds.simulate("mg", seed=2, beta=0, signal="mid"), "mg", beta=0)


def test_a_held_value_that_makes_the_spread_negative_is_a_miss_and_no_crash():
    result = fit(feeds.simulate("mg", seed=2, signal="mid"), "mg", 3000, delta=0.001)
    assert result.summary.fit_p[0] < 1e-4 and np.isfinite(found(result).value).all()


def test_the_cores_do_not_change_a_fit_and_it_loads_again():
    one, two = (
        fit(feeds.simulate("mg", seed=2), "mg", 3000, {"jobs": jobs, "trials": 2})
        for jobs in (1, 2)
    )
    two.write("out")
    for name in ("fit", "moments", "model_lags"):
        assert one.table(name).equals(engine.load("out").table(name))
    assert engine.load("out").summary.fit_p[0] == one.summary.fit_p[0]


def still(count, moves=0):
    bid = (1000 + np.minimum(np.arange(count), moves)) * POINT
    return Given(Batch(np.arange(count), bid, bid + POINT))


@pytest.mark.parametrize(
    "feed, settings, says",
    [
        (still(1), {}, "Too few ticks"),
        (Given(random_ticks(1999)), {}, "Too few ticks"),
        (still(5000), {}, "never moves"),
        (still(5000), {"zeros": "drop"}, "never moves"),
        (still(5000, moves=50), {}, "50 of them with a sign"),
        (Given(random_ticks(5000)), {"split_gap": 0.5}, "Too few|Raise --split-gap"),
        (Given(random_ticks(5000)), {"max_lag": 19}, "Raise --max-lag"),
        (Given(random_ticks(3000)), {"max_lag": 5000}, "too short for --max-lag 5000"),
        (Given(random_ticks(10_000)), {"max_lag": 5000}, "too short for --max-lag 5000"),
    ],
)
def test_what_cannot_be_fitted_is_refused_before_any_game(feed, settings, says, monkeypatch):
    monkeypatch.delattr(MinorityGame, "draw")
    with pytest.raises((engine.InputError, engine.UsageError), match=says):
        fit(feed, "mg", settings=settings)


def test_a_price_that_cannot_move_is_blamed_on_a_parameter_only_if_one_was_given():
    bid = (1000 + np.arange(5000) % 2) * POINT
    with pytest.raises(engine.InputError, match=r"hardly travels.*Fit another model"):
        fit(Given(Batch(np.arange(5000), bid, bid + POINT)), "mg", adapt="latest")
    with pytest.raises(engine.UsageError, match="given --theta, --sigma,"):
        fit(feeds.simulate("mrr", seed=2, signal="mid", digits=1), "mrr", theta=0, sigma=0)


@pytest.mark.parametrize(
    "model, says", [("mg", "feeds.simulate"), (feeds.simulate("vs"), "no parameters to fit")]
)
def test_only_a_model_with_moments_is_fitted(model, says):
    with pytest.raises(engine.UsageError, match=says):
        engine.fit(still(10), model)


@pytest.mark.parametrize("stage", ["reading", "playing games", "searching again"])
def test_a_stopped_fit_keeps_its_best_and_is_not_judged(stage):
    model, stop = feeds.simulate("mg", seed=1), threading.Event()
    fitting = Fitting(feeds.simulate("mg", seed=2), model, Settings(ticks=10_000), FitOptions(), 1)
    fitted = fitting.run(stop, lambda: fitting.progress[1].startswith(stage) and stop.set())
    snapshot = fitted.snapshot()
    assert not snapshot.summary.complete and snapshot.summary.extra["fit_p"] is None
    assert len(snapshot.tables["fit"]["value"]) == (0 if stage == "reading" else 5)
    assert np.isnan(snapshot.tables["fit"]["error"]).all()


def test_a_requoted_game_is_the_game_that_those_parameters_play():
    played = MinorityGame(adapt="history", **GAME | {"gamma_b": 0.02})
    rounds = next(played.play(np.random.default_rng(3), iter([2000])))
    (draws,) = MinorityGame(adapt="history").draw(np.random.default_rng(3), [RoundSpan(2000, True)])
    for name in ("bid", "spread", "signal", "flow"):
        np.testing.assert_allclose(getattr(played.requote(draws), name), getattr(rounds, name))


def test_a_long_game_is_sampled_from_end_to_end():
    model = feeds.simulate("mg", seed=1, agents=101)
    whole, some = (
        np.concatenate([part["excess"] for part in model.draw(0, 20_000, kept) if part])
        for kept in (20_000, 2000)
    )
    np.testing.assert_array_equal(some, whole.reshape(20, 1000)[:, 450:550].ravel())
    # Nor is it the game of a recording with the same seed.
    assert np.mean(take(model, 20_000)[0].series["A"] == whole) < 0.5


@pytest.mark.parametrize("rho", [-0.6, 0.5])
def test_the_closed_forms_for_the_signs_of_the_mid(rho):
    feed = feeds.simulate("mrr", rho=rho, seed=0, signal="mid")
    lags = engine.analyse(feed, ticks=1_000_000, max_lag=20).lags
    expected = feed.model.expected(QuoteRules(1, signed=False))
    for name in ("C", "R", "volatility"):
        assert max(abs(lags[name] - expected[name])[1:] / lags[f"{name}_err"][1:]) < 4


def test_a_noisy_covariance_is_allowed_for():
    """Least squares in 15 Gaussian moments and 4 parameters, with weights from 30 samples."""
    random, rejects, covers = np.random.default_rng(0), [], []
    slopes = random.standard_normal((15, 4))
    for _ in range(1000):
        weights = Weights(Scatter(np.cov(random.standard_normal((15, 31))), 30))
        design = weights.standardised(slopes)
        estimate, (chi2,), *_ = np.linalg.lstsq(
            design, weights.standardised(random.normal(size=15))
        )
        rejects.append(weights.p_value(chi2, 11) < 0.05)
        covers.append(np.abs(estimate) < weights.parameter_errors(design))
    assert 0.03 < np.mean(rejects) < 0.07
    assert 0.65 < np.mean(covers) < 0.72


def test_a_new_setting_reaches_the_simulated_side():
    @dataclass(frozen=True)
    class Extended(Settings):
        flavour: int = option(0, "A setting that the fit has never heard of.")

    data, model = feeds.simulate("mrr", seed=1), feeds.simulate("mrr", seed=2)
    settings = Extended(ticks=3000, window=2500, flavour=7)
    simulated = Fitting(data, model, settings, FitOptions(), 1).run().simulate()
    assert simulated.summary.parameters["flavour"] == 7
    assert simulated.summary.parameters["window"] is None
