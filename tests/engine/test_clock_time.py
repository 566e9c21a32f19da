import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
import feeds
from engine.running.clock_time import Sampled
from engine.ticks import SECOND, Batch, join
from tests.engine import definition
from tests.engine.drifting import Given
from tests.support import assert_same_ticks, mt4_lines, random_ticks, read, take, write


class InPieces(Given):
    def __init__(self, ticks, cuts):
        super().__init__(ticks)
        self.cuts = sorted([0, *cuts, len(ticks)])

    def batches(self, stop):
        return (self.ticks.rows(slice(*ends)) for ends in itertools.pairwise(self.cuts))


def resampled(ticks, every, longest=3600):
    """By pandas, each stretch between long pauses on its own."""
    frame = pd.DataFrame({"bid": ticks.bid, "ask": ticks.ask}, pd.to_datetime(ticks.time))
    stretch = np.append(0, np.cumsum(np.diff(ticks.time) > longest * SECOND))
    parts = [
        part.resample(pd.Timedelta(seconds=every), origin="epoch").last().ffill().astype(np.int64)
        for _, part in frame.groupby(stretch)
    ]
    found = pd.concat(parts)
    breaks = np.concatenate([np.arange(len(part)) == 0 for part in parts]).astype(np.uint8)
    breaks[0] = 0
    return Batch(found.index.asi8, found.bid.to_numpy(), found.ask.to_numpy(), breaks=breaks)


@given(
    seed=st.integers(0, 10**6),
    every=st.sampled_from([0.001, 0.25, 1, 7, 60]),
    cuts=st.lists(st.integers(0, 200), max_size=8),
)
@pytest.mark.slow
def test_samples_equal_pandas_resampling_in_any_batches(seed, every, cuts):
    random, ticks = np.random.default_rng(seed), random_ticks(200, seed)
    pauses = np.cumsum(random.random(200) < 0.02) * 500 * SECOND
    ticks = replace(ticks, time=ticks.time + pauses + np.sort(random.integers(0, SECOND, 200)))
    found, expected = (
        take(Sampled(InPieces(ticks, cuts), every, 100))[0],
        resampled(ticks, every, 100),
    )
    assert_same_ticks(found, expected)
    np.testing.assert_array_equal(found.breaks, expected.breaks)
    assert found.series["quotes"].sum() == 200


def test_lags_of_a_real_file_are_those_of_its_resampling(real):
    result = engine.analyse(feeds.read(real / "usdjpy.csv"), every="2s")
    samples = resampled(read(real / "usdjpy.csv")[0], 2)
    for name, values in definition.curves(samples, range(101)).items():
        np.testing.assert_allclose(result.lags[name], values, 1e-9, 1e-18)
    assert result.summary[["ticks", "rows"]].iloc[0].tolist() == [len(samples), 100_000]


def test_a_stray_time_does_not_stop_the_clock():
    seconds = np.array([0, 2, 1, 3, 10**6, 4, 5])
    price = np.arange(1, 8)
    found = take(Sampled(Given(Batch(seconds * SECOND, price, price)), 1, None))[0]
    assert (found.time // SECOND).tolist() == [0, 1, 2, 3, 4, 5]
    assert found.bid.tolist() == [1, 1, 3, 5, 6, 7]
    assert not found.breaks.any()


@given(
    at=st.integers(1, 198),
    error=st.sampled_from([-(10**5), -900, -20, 20, 900, 10**5]),
    cuts=st.lists(st.integers(0, 200), max_size=30),
)
def test_one_wrong_time_counts_as_that_of_the_tick_before(at, error, cuts):
    ticks = random_ticks(200)
    wrong, mended = ticks.time.copy(), ticks.time.copy()
    wrong[at], mended[at] = wrong[at] + error * SECOND, mended[at - 1]
    found, notes = take(Sampled(InPieces(replace(ticks, time=wrong), cuts), 1, None))
    assert_same_ticks(found, resampled(replace(ticks, time=mended), 1))
    assert ["backwards" in note for note in notes] == [True]
    assert (found.series["quotes"].sum(), found.series["steps_back"].sum()) == (200, 1)


@pytest.mark.parametrize("seconds", [30, 3590, 3700])
def test_a_clock_that_is_set_back_starts_the_sampling_afresh(seconds):
    ticks = random_ticks(400)
    ticks = replace(ticks, time=ticks.time - (np.arange(400) >= 250) * seconds * SECOND)
    parts = [resampled(ticks.rows(rows), 2) for rows in (slice(250), slice(250, None))]
    found, notes = take(Sampled(Given(ticks), 2, None))
    assert_same_ticks(found, join(parts))
    assert np.flatnonzero(found.breaks).tolist() == [len(parts[0])]
    assert ["set back" in note for note in notes] == [True]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_steps_back_and_pauses_are_counted_on_the_ticks():
    ticks = random_ticks(600)
    order = np.arange(600).reshape(-1, 2)[:, ::-1].ravel()
    ticks = replace(ticks, time=ticks.time + (np.arange(600) >= 300) * 7200 * SECOND).rows(order)
    feed = feeds.read(write("a.csv", mt4_lines(ticks)))
    summary = engine.analyse(feed, every="10s").summary.iloc[0]
    back = np.sum(np.diff(ticks.time) < 0)
    assert (summary.steps_back, summary.long_pauses) == (back, 1)
    assert f"backwards at {back} of 600 ticks" in summary.warnings


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_days_that_pauses_keep_apart_are_warned_of_with_the_cure():
    ticks = random_ticks(1200)
    ticks = replace(ticks, time=ticks.time + np.arange(1200) // 40 * 86400 * SECOND)
    feed = feeds.read(write("a.csv", mt4_lines(ticks)))
    warnings = engine.analyse(feed, every="1d").summary.warnings[0]
    assert "29 of the 30 samples" in warnings and "--split-gap" in warnings
    cured = engine.analyse(feed, every="1d", split_gap="4d")
    assert "--split-gap" not in (cured.summary.warnings[0] or "")
    closes = ticks.rows(slice(39, None, 40))
    assert cured.lags.R[1] == pytest.approx(np.abs(np.diff(closes.bid + closes.ask)).mean() / 2e9)


def test_skipped_rows_are_still_counted_and_named():
    lines = mt4_lines(random_ticks(300))
    path = write("a.csv", [*lines[:100], "rubbish\n", *lines[100:], "more rubbish\n"])
    with pytest.warns(UserWarning, match="line (101|302)"):
        summary = engine.analyse(feeds.read(path), every="1ms").summary.iloc[0]
    assert (summary.rows, summary.skipped_bad) == (302, 2)


def test_what_has_no_clock_or_signs_of_its_own_is_refused():
    with pytest.raises(engine.UsageError, match="--signal mid"):
        engine.analyse(feeds.simulate("mrr"), every="5s")
    frame = pd.DataFrame({"bid": [1.0, 1.001, 1.0], "ask": [1.002, 1.003, 1.002]})
    with pytest.raises(engine.UsageError, match="no times, which --every"):
        engine.analyse(feeds.from_frame(frame), every="5s")
