import functools

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import engine
import feeds
from engine.estimators.derived.departure import examine_line
from engine.estimators.derived.mrr import fit_theta
from engine.estimators.error_groups import ErrorGroups
from engine.estimators.lag_curves import LagCurves, first_lag_deviations
from tests.engine import definition
from tests.engine.drifting import gliding, switching
from tests.engine.honesty import Calibration, mrr, sixths
from tests.support import random_ticks, snapshot_of


def assert_honest(found, low=0.60, high=0.76):
    for name in found.z:
        assert low <= found.covers(name).mean() <= high, name


@pytest.mark.parametrize("rho", [-0.5, 0.1, 0.5])
@pytest.mark.slow
def test_the_errors_are_honest_in_a_steady_market(rho):
    found = Calibration(functools.partial(mrr, rho=rho), runs=200, ticks=20_000)
    # Three standard errors of 200 runs about 68%.
    assert_honest(found, 0.58, 0.78)
    assert 0.62 <= found.covers("R").mean() <= 0.75
    assert 0 < found.share("departure_p", 0.05) <= 0.08
    assert found.share("drift_p", 0.01) <= 0.03
    assert 1 < found.widening <= 1.15
    # R truly falls from lag 1 if rho is negative, and never otherwise.
    falls = found.share("fall_p", 0.05)
    assert falls == 1 if rho < 0 else falls <= 0.10


@pytest.mark.slow
def test_the_errors_are_honest_when_pauses_cut_the_stream_into_stretches_as_short_as_the_lags():
    found = Calibration(functools.partial(mrr, rho=0.5), runs=200, ticks=20_000, split_gap=4.5)
    assert_honest(found, 0.58, 0.78)
    assert found.share("departure_p", 0.05) <= 0.10


@pytest.mark.slow
def test_the_errors_across_trials_are_honest():
    found = Calibration(functools.partial(mrr, rho=0.5), runs=100, ticks=3000, trials=10)
    assert_honest(found, 0.54, 0.80)
    assert found.share("departure_p", 0.05) <= 0.10


@pytest.mark.parametrize("market", [functools.partial(gliding, tau=10_000), switching])
@pytest.mark.slow
def test_the_errors_are_honest_in_a_drifting_market(market):
    found = Calibration(market, runs=200, ticks=100_000)
    for name in ("C", "R", "volatility"):
        assert 0.60 <= found.covers(name).mean() <= 0.80, name
        assert found.covers(name, errors=2)[0] >= 0.85, name
    assert found.share("departure_p", 0.05) <= 0.09
    assert found.share("drift_p", 0.01) >= 0.85


def test_neighbouring_sixths_of_real_files_agree(real):
    z = sixths(real)
    assert np.mean(z <= 1) >= 0.45
    assert np.mean(z > 3) <= 0.17


def test_drift_makes_a_band_no_rougher_than_its_blocks_do():
    lags = engine.analyse(gliding(0, 4000)[0]).lags[10:]
    # With 49 independent blocks, neighbouring lags' errors of C differ by about 14%.
    assert np.diff(np.log(lags.C_err)).std() < 0.2
    assert np.abs(np.diff(np.log(lags.R_err))).max() < 0.1


def test_the_covariance_has_the_errors_on_its_diagonal():
    deviations = np.random.default_rng(0).normal(size=(40, 3)).cumsum(axis=0)
    deviations -= deviations.mean(axis=0)
    groups = ErrorGroups.of_blocks(np.full(40, 1 / 40), deviations[:, :1])
    np.testing.assert_allclose(
        np.diag(groups.covariance(deviations)), groups.error(deviations) ** 2
    )
    plain = ErrorGroups.of_trials(40).covariance(deviations)
    np.testing.assert_allclose(plain, 40 * np.cov(deviations.T))
    assert (np.diag(groups.covariance(deviations)) > 4 * np.diag(plain)).all()


def test_the_error_of_the_mean_spread_is_that_of_independent_spreads():
    ticks = random_ticks(50_000)
    spreads = (ticks.ask - ticks.bid) / 1e9
    expected = spreads.std() / np.sqrt(len(spreads))
    # 49 blocks give an error to about 10%.
    assert snapshot_of(ticks).summary.spread_mean_err == pytest.approx(expected, rel=0.3)


@pytest.mark.parametrize("count", [2048, 2049, 9000])
def test_the_timeline_is_the_run_block_by_block_whatever_the_window(count):
    ticks = random_ticks(count)
    table = pd.DataFrame(snapshot_of(ticks, window=500).tables["timeline"])
    assert 32 <= len(table) <= 64
    assert table.first_tick.tolist() == [0, *table.ticks.cumsum()[:-1]]
    assert table.ticks.sum() == count
    (mid, sign), times = next(definition.stretches(ticks)), pd.to_datetime(ticks.time)
    for row in table.itertuples():
        own = np.arange(row.first_tick, row.first_tick + row.ticks)
        assert (pd.Timestamp(row.start), pd.Timestamp(row.end)) == (times[own[0]], times[own[-1]])
        assert row.mid == pytest.approx(mid[own].mean() / 2e9)
        assert row.spread_mean == pytest.approx((ticks.ask - ticks.bid)[own].mean() / 1e9)
        steps, pairs = own[own > 0] - 1, own[own > 1] - 1
        assert pytest.approx(np.abs(np.diff(mid))[steps].mean() / 2e9) == row.R1
        assert pytest.approx(np.mean(sign[pairs] * sign[pairs - 1])) == row.C1


def test_trials_have_no_drift_to_test():
    summary = engine.analyse(feeds.simulate("mrr", seed=1), ticks=20_000, trials=2).summary
    assert summary.drift_p[0] is None
    assert summary.theta_err[0] > 0


def test_a_residual_that_drifts_about_zero_does_not_break_the_line():
    random, lags, rejects = np.random.default_rng(0), np.arange(21), []
    for _ in range(300):
        pulls = {name: random.normal(0, 1e-4, (48, 21)) for name in "CR"}
        pulls["R"][:, 2] += signal.lfilter([2e-4], [1, -0.7], random.normal(size=100))[-48:]
        values = {"C": 0.5**lags + pulls["C"].sum(0), "R": 1 - 0.5**lags + pulls["R"].sum(0)}
        deviations = {name: each - each.mean(axis=0) for name, each in pulls.items()}
        groups = ErrorGroups.of_blocks(np.full(48, 1 / 48), first_lag_deviations(deviations))
        theta = fit_theta(values["C"], values["R"])
        tests = (
            LagCurves(10**5, values, deviations, g) for g in (groups, ErrorGroups.of_trials(48))
        )
        rejects.append([examine_line(curves, theta).departure_p < 0.05 for curves in tests])
    as_blocks, as_if_independent = np.mean(rejects, axis=0)
    assert as_blocks <= 0.09 < as_if_independent
