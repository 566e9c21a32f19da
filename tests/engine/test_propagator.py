from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg
from threadpoolctl import threadpool_info, threadpool_limits

import engine
import feeds
from engine.estimators.derived.propagator import propagator
from engine.estimators.error_groups import ErrorGroups
from engine.estimators.lag_curves import LagCurves
from tests.engine.drifting import decaying
from tests.engine.honesty import Calibration
from tests.support import random_ticks, snapshot_of


def solved(correlation, response):
    return np.append(0, np.cumsum(linalg.solve_toeplitz(correlation[:-1], np.diff(response))))


@pytest.mark.parametrize("ticks, max_lag", [(50, 1), (600, 100), (50_000, 700), (600_000, 1500)])
def test_the_propagator_solves_its_equations(ticks, max_lag):
    lags = engine.analyse(decaying(0, ticks, rho=0.3)[0], max_lag=max_lag).lags
    np.testing.assert_allclose(lags.G, solved(lags.C.to_numpy(), lags.R), 1e-7, 1e-9)


@pytest.mark.parametrize("lags", [30, 1500])
def test_its_error_is_how_far_small_deviations_move_the_solution(lags):
    values = {"C": (1 + np.arange(lags + 1.0)) ** -0.6, "R": np.log1p(np.arange(lags + 1.0))}
    nudges = dict(zip("CR", np.random.default_rng(0).normal(0, 1e-8, (2, lags + 1)), strict=True))
    deviations = {name: np.array([nudge, -nudge]) / 2 for name, nudge in nudges.items()}
    groups = ErrorGroups.of_trials(2)
    error = groups.band(propagator(LagCurves(0, values, deviations, groups))[1])
    moved = solved(*(values[name] + nudges[name] for name in "CR")) - solved(*values.values())
    np.testing.assert_allclose(error, np.abs(moved), 1e-3, 1e-11)


@pytest.mark.slow
def test_a_decaying_kernel_comes_back_within_its_errors():
    found = Calibration(decaying, runs=200, ticks=20_000)
    assert 0.60 <= found.covers("G").mean() <= 0.78
    feed, truth = decaying(0, 10**6)
    np.testing.assert_allclose(engine.analyse(feed).lags.G[:30], truth["G"][:30], atol=0.05)


def test_a_singular_system_has_no_value():
    assert engine.analyse(feeds.simulate("mrr", rho=1, seed=1), ticks=2000).lags.G.isna().all()
    ticks = random_ticks(3000)
    still = replace(ticks, bid=np.full(3000, 10**9), ask=np.full(3000, 10**9))
    for max_lag in (100, 1500):
        assert np.isnan(snapshot_of(still, max_lag=max_lag).tables["lags"]["G"]).all()
    assert np.isnan(snapshot_of(random_ticks(50)).tables["lags"]["G"]).all()


def test_no_bit_depends_on_the_threads_of_blas_and_the_callers_setting_stays():
    feed, found = decaying(0, 50_000, rho=0.3)[0], []
    for threads in (1, 4):
        with threadpool_limits(threads):
            before = threadpool_info()
            found.append(engine.analyse(feed, max_lag=700).lags)
            assert threadpool_info() == before
    assert found[0].equals(found[1])
