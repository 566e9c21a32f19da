import numpy as np
import pytest
from scipy import stats

import engine
import feeds
from engine.results.comparison import Comparison
from engine.results.pooling import pool
from engine.results.summary import Summary
from tests.engine.alike import false_alarms
from tests.support import mt4_lines, random_ticks, write


def summaries(values, errors, **others):
    pairs = zip(values, errors, strict=True)
    return [Summary("x", 10, C1=value, C1_err=error, **others) for value, error in pairs]


def runs(model="mrr", count=3, first_seed=1, **parameters):
    seeds = range(first_seed, first_seed + count)
    markets = {str(seed): feeds.simulate(model, seed=seed, **parameters) for seed in seeds}
    return engine.analyse_many(markets, jobs=1, ticks=20_000)


@pytest.mark.parametrize("scatter", [0.1, 5])
def test_pooling_follows_its_definition(scatter):
    random = np.random.default_rng(0)
    values, errors = random.normal(0, scatter, 6), random.uniform(0.5, 2, 6)
    (found,) = pool(summaries([*values, None, 7], [*errors, 1, None]))
    chi2 = np.sum(((values - np.average(values, weights=errors**-2)) / errors) ** 2)
    error = max(stats.sem(values), np.sqrt(np.sum(errors**2)) / 6)
    assert found[1:4] == pytest.approx((values.mean(), error, stats.chi2.sf(chi2, 5)))


def test_two_means_of_trials_get_welchs_t_test():
    trials = np.random.default_rng(0).normal([[0], [2]], [[1], [3]], (2, 4))
    (found,) = pool(summaries(trials.mean(1), stats.sem(trials, 1), parameters={"trials": 4}))
    assert found.same_p == pytest.approx(stats.ttest_ind(*trials, equal_var=False).pvalue)


def test_a_difference_is_named_and_a_weak_test_is_not_agreement():
    alike = engine.compare(runs()).verdict
    assert "No difference is clear" in alike and "could hide a gap of 0.0" in alike
    assert "independent" not in alike
    differing = engine.compare(runs() | runs(count=1, first_seed=9, rho=0.3)).verdict
    assert "differ by more than their errors in C(1) (0.3" in differing
    short = {name: Summary("x", 2) for name in "ab"}
    assert "too few ticks" in Comparison(short).sentences()[0]


def test_prices_on_different_scales_are_not_pooled():
    yen = engine.analyse(feeds.read(write("a.csv", mt4_lines(random_ticks(5000)))))
    compared = engine.compare(runs(count=1) | {"yen": yen})
    assert {"C1", "bend"} <= {*compared.pooled.quantity} and "different scales" in compared.verdict
    assert not {"R1", "spread_mean"} & {*compared.pooled.quantity}
    assert "differ in --signal" in compared.verdict


def test_falls_differ_only_if_their_ranges_do():
    def same_p(*falls):
        details = {"fall_err": 0.005, "fall_p": 0.001}
        return pool([Summary("x", 9, fall=a, fall_limit=b, **details) for a, b in falls])[0].same_p

    assert same_p((0.05, 0.25), (0.2, 0.22)) > 0.9
    assert same_p((0.05, 0.08), (0.2, 0.22)) < 0.001


def test_a_notebook_shows_the_verdict_and_the_users_text_stays_text():
    result = engine.analyse(feeds.read(write("a&b'.csv", mt4_lines(random_ticks(5000)))))
    shown = result._repr_html_()
    assert "a&amp;b&#x27;.csv" in shown and "<td>C(1)</td>" in shown
    assert result.verdict[:25] in shown and "first lags" in result.verdict
    assert "<b>" not in engine.compare({"<b>": result, "c": result})._repr_html_()


@pytest.mark.slow
def test_alike_runs_are_seldom_called_different():
    shares = false_alarms([5000] * 5)
    assert 0.02 <= shares["C1"] <= 0.1 and max(shares.values()) <= 0.1
