import numpy as np
import pytest
from scipy import optimize

import engine
import feeds
from engine.estimators.derived.mrr import fit_rho
from tests.support import random_ticks, snapshot_of


@pytest.mark.parametrize("rho", [-0.97, -0.3, 0.02, 0.6, 0.995])
def test_rho_is_the_least_squares_solution(rho):
    lags = np.arange(101)
    correlation = 0.8 * (rho**lags + (lags > 0) * np.random.default_rng(0).normal(0, 0.01, 101))
    best = optimize.least_squares(
        lambda r: correlation[1:] / correlation[0] - r ** lags[1:], rho, xtol=1e-14, ftol=1e-14
    )
    assert fit_rho(correlation) == pytest.approx(best.x[0], abs=1e-7)


def test_theta_departure_and_overshoot_follow_their_definitions():
    result = engine.analyse(feeds.simulate("mg", seed=1, signal="mid", digits=3), ticks=20_000)
    lags, summary = result.lags, result.summary.iloc[0]
    drop, response = lags.C[0] - lags.C[1:], lags.R[1:]
    theta = np.linalg.lstsq(drop.to_numpy()[:, None], response)[0][0]
    assert summary.theta == pytest.approx(theta)
    assert summary.departure == pytest.approx(
        max(abs(response - theta * drop)) / (theta * lags.C[0])
    )
    assert summary.overshoot == pytest.approx(1 - response[100] / response.max())
    np.testing.assert_allclose(lags.C_mrr, lags.C[0] * summary.rho**lags.lag)
    np.testing.assert_allclose(lags.R_mrr, theta * lags.C[0] * (1 - summary.rho**lags.lag))


def test_the_line_test_finds_a_line_that_is_broken():
    summary = engine.analyse(feeds.simulate("mg", seed=0, signal="mid")).summary
    assert summary.departure_p[0] < 0.01


def test_real_usdjpy_is_off_the_line(real):
    summary = engine.analyse(feeds.read(real / "usdjpy.csv")).summary.iloc[0]
    assert 0.2 < summary.departure < 0.3
    assert summary.departure_p < 0.01


def test_few_ticks_give_no_errors_and_no_verdict():
    snapshot = snapshot_of(random_ticks(150))
    assert np.isnan(snapshot.tables["lags"]["R_err"]).all()
    assert snapshot.summary.departure_p is None
    assert snapshot.summary.theta > 0


def test_trials_give_their_mean_and_its_standard_error():
    feed = feeds.simulate("mg", seed=3)
    each = [engine.analyse(feed.trial(k), ticks=5000) for k in range(4)]
    together = engine.analyse(feed, ticks=5000, trials=4)
    responses = np.array([result.lags.R for result in each])
    np.testing.assert_allclose(together.lags.R, responses.mean(axis=0))
    np.testing.assert_allclose(together.lags.R_err, responses.std(axis=0, ddof=1) / 2)
    assert together.summary.sigma_A[0] == pytest.approx(
        np.mean([r.summary.sigma_A[0] for r in each])
    )
    assert together.spread["count"].sum() == 20_000
    assert len(set(responses[:, 1])) == 4
