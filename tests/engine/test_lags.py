import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import tidynamics
from hypothesis import given
from hypothesis import strategies as st

from engine.estimators import lag_sums
from engine.estimators.lags import Lags
from engine.machine.compiled import kernel
from engine.running.analysis import Analysis
from engine.settings import Settings
from engine.source import Source
from engine.ticks import SECOND, Batch
from tests.engine import definition
from tests.support import POINT, assert_same_tables, random_ticks, snapshot_of

SOURCE = Source("test")


def assert_meets_definition(curves, ticks, lags, **rules):
    expected = definition.curves(ticks, lags, **rules)
    for name, values in curves.values.items():
        np.testing.assert_allclose(values[lags], expected[name], 1e-9, 1e-18, err_msg=name)


def test_a_case_to_check_by_hand():
    price = np.array([10, 11, 13, 12]) * 10**9
    lags = snapshot_of(Batch(np.arange(4), price, price), max_lag=4).tables["lags"]
    np.testing.assert_allclose(lags["C"], [1, 0, -1, np.nan, np.nan])
    np.testing.assert_allclose(lags["R"], [0, 4 / 3, 2, 2, np.nan])
    np.testing.assert_allclose(lags["volatility"], [np.nan, 2, 2.5, 4 / 3, np.nan])


def test_a_bid_down_and_an_ask_up_is_no_move():
    bid, ask = np.array([144_721, 144_720]) * POINT, np.array([144_727, 144_728]) * POINT
    assert snapshot_of(Batch(np.arange(2), bid, ask)).tables["lags"]["C"][0] == 0


@given(
    seed=st.integers(0, 10**6),
    sizes=st.lists(st.sampled_from([0, 1, 1, 1, 2, 3, 7, 31, 64, 200]), min_size=1, max_size=14),
    max_lag=st.integers(1, 40),
    zeros=st.sampled_from(["keep", "drop", "carry"]),
    pauses=st.sampled_from([0, 0.01, 0.3]),
    own_signal=st.booleans(),
)
def test_streaming_equals_the_definition_at_every_prefix(
    seed, sizes, max_lag, zeros, pauses, own_signal
):
    random, count = np.random.default_rng(seed), sum(sizes)
    ticks = random_ticks(count, seed)
    ticks = replace(
        ticks,
        time=ticks.time + np.cumsum(random.random(count) < pauses) * 100 * SECOND,
        signal=random.integers(-1, 2, count).astype(np.int8) if own_signal else None,
    )
    rules = {"zeros": zeros, "split_gap": 50 if pauses else None}
    analysis = Analysis(Settings(max_lag=max_lag, **rules), SOURCE)
    for start, end in itertools.pairwise([0, *np.cumsum(sizes)]):
        analysis.update(ticks.rows(slice(start, end)))
        curves = analysis.read(SOURCE).reading(Lags)
        assert_meets_definition(curves, ticks.rows(slice(end)), range(max_lag + 1), **rules)


@pytest.mark.parametrize("max_lag, count", [(400, 60_000), (5000, 200_000), (3000, 2500)])
@pytest.mark.parametrize("pauses", [0, 1e-4, 1e-2])
def test_long_lags_equal_the_definition(max_lag, count, pauses):
    ticks = random_ticks(count, 1)
    jumps = np.cumsum(np.random.default_rng(2).random(count) < pauses) * 100 * SECOND
    ticks = replace(ticks, time=ticks.time + jumps)
    analysis = Analysis(Settings(max_lag=max_lag, split_gap=50), SOURCE)
    analysis.update(ticks)
    lags = [0, 1, 2, 99, 399, max_lag // 2, max_lag - 1, max_lag]
    assert_meets_definition(analysis.read(SOURCE).reading(Lags), ticks, lags, split_gap=50)


@pytest.mark.parametrize("max_lag", [100, 1000])
@pytest.mark.parametrize("level, spike", [(0, 1000), (10**18, 1)])
def test_a_wild_tick_or_a_high_price_costs_no_precision(max_lag, level, spike):
    ticks = random_ticks(150_000)
    ticks = replace(ticks, bid=ticks.bid + level, ask=ticks.ask + level)
    ticks.ask[70_000] *= spike
    analysis = Analysis(Settings(max_lag=max_lag), SOURCE)
    analysis.update(ticks)
    assert_meets_definition(analysis.read(SOURCE).reading(Lags), ticks, [1, 2, 50, max_lag])


@pytest.mark.parametrize("max_lag", [100, 600])
@pytest.mark.parametrize("seed", range(3))
def test_the_split_into_batches_changes_no_bit(seed, max_lag):
    random, ticks = np.random.default_rng(seed), random_ticks(90_000, seed)
    ticks = replace(ticks, ask=ticks.ask + random.integers(0, POINT, len(ticks)))
    cuts = [0, *np.sort(random.integers(0, len(ticks), 40)), len(ticks)]
    pieces = [ticks.rows(slice(*ends)) for ends in itertools.pairwise(cuts)]
    whole, split = snapshot_of(ticks, max_lag=max_lag), snapshot_of(*pieces, max_lag=max_lag)
    assert_same_tables(whole, split)
    assert whole.summary == split.summary


def test_correlation_and_volatility_agree_with_tidynamics():
    ticks = random_ticks(20_000)
    mid = ticks.bid + ticks.ask
    lags = snapshot_of(ticks).tables["lags"]
    np.testing.assert_allclose(lags["C"], tidynamics.acf(np.sign(np.diff(mid)))[:101], atol=1e-12)
    displacement = tidynamics.msd((mid - mid[0]) / 2e9)[1:101]
    np.testing.assert_allclose(lags["volatility"][1:], displacement / np.arange(1, 101), 1e-8)


def test_a_window_is_a_run_over_the_last_ticks():
    ticks = random_ticks(30_000)
    pieces = [ticks.rows(slice(start, start + 170)) for start in range(0, 30_000, 170)]
    windowed = snapshot_of(*pieces, window=4321)
    assert_same_tables(windowed, snapshot_of(ticks.rows(slice(-4321, None))))
    assert windowed.summary.ticks == 30_000


def test_memory_does_not_grow_with_the_stream():
    analysis, held = Analysis(Settings(), SOURCE, longest_window=5000), []
    analysis.update(random_ticks(1000))
    tracemalloc.start()
    for seed in range(60):
        analysis.update(random_ticks(50_000, seed))
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] < held[5] + 200_000


def test_a_break_that_the_feed_marks_is_like_a_long_pause():
    ticks = random_ticks(5000)
    breaks = (np.random.default_rng(0).random(5000) < 0.01).astype(np.uint8)
    paused = replace(ticks, time=ticks.time + np.cumsum(breaks, dtype=np.int64) * 100 * SECOND)
    assert_same_tables(
        snapshot_of(replace(ticks, breaks=breaks)), snapshot_of(paused, split_gap=50)
    )


@pytest.mark.parametrize("grid", [1, 10**4, 10**6, 10**8])
@pytest.mark.parametrize("largest", [3, 200, 5000])
def test_summing_in_32_bits_changes_no_bit(grid, largest):
    random = np.random.default_rng([grid, largest])
    move = random.integers(-largest, largest + 1, 4120) * float(grid)
    move[:2000] *= 2  # The first moves suggest a coarser grid than the later ones keep to.
    sign, (found, expected) = np.sign(move), np.zeros((2, lag_sums.ROWS, 25))
    lag_sums.add_chunk(sign, move, np.zeros(4096, np.uint8), 0, found)
    for tile in range(0, 4096, 1024):
        in_64_bits(sign[tile : tile + 1048], move[tile : tile + 1048], expected)
    np.testing.assert_array_equal(found[: lag_sums.PAIRS], expected[: lag_sums.PAIRS])


@kernel()
def in_64_bits(sign, move, block):
    lag_sums._add_directly(sign, move, 24, 1.0, block)
