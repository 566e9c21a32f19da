import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
import feeds
from engine.ticks import SECOND
from tests.engine.drifting import Given
from tests.support import random_ticks, read, rows_of, snapshot_of


def by_definition(ticks, kind, lags, classes, zeros="keep", split_gap=np.inf):
    """Rows of class, lag, pairs, C and R. `classes` are the lowest values of the bins."""
    stretch = np.append(0, np.cumsum(np.diff(ticks.time) > split_gap * SECOND))
    if zeros == "drop":
        kept = np.append(True, (np.diff(ticks.bid + ticks.ask) != 0) | (np.diff(stretch) > 0))
        ticks, stretch = ticks.rows(kept), stretch[kept]
    mid, spread = ticks.bid + ticks.ask, ticks.ask - ticks.bid
    sign = np.sign(np.diff(mid)) if ticks.signal is None else ticks.signal[:-1].astype(int)
    if kind == "move":
        label = np.array(["narrow", "shift", "widen"])[np.sign(np.diff(spread)) + 1]
    elif kind == "hour":
        label = pd.to_datetime(ticks.time[:-1]).hour.to_numpy()
    elif kind == "size":
        label = 2 ** np.floor(np.log2(ticks.series["size"][:-1] / 1e9))
    else:
        label = classes[np.searchsorted(classes, spread[:-1] / 1e9, side="right") - 1]
        assert (spread[:-1] / 1e9 <= 1.25 * label).all()
    for name, lag in itertools.product(np.unique(label[np.diff(stretch) == 0]), lags):
        t = np.flatnonzero(label == name)
        spans, pairs = (t[t + reach < len(mid)] for reach in (lag, lag + 1))
        spans = spans[stretch[spans] == stretch[spans + lag]]
        pairs = pairs[stretch[pairs] == stretch[pairs + lag + 1]]
        rises = pd.Series(sign[spans] * (mid[spans + lag] - mid[spans]) / 2e9)
        yield name, lag, len(spans), pd.Series(sign[pairs] * sign[pairs + lag]).mean(), rises.mean()


def assert_meets_definition(tables, ticks, kind, lags, **rules):
    by = pd.DataFrame(tables["by"])
    columns = ["class", "lag", "pairs", "C", "R"]
    expected = by_definition(ticks, kind, lags, by["class"].unique(), **rules)
    found = by[by.lag.isin(lags)][columns].reset_index(drop=True)
    expected = pd.DataFrame(expected, columns=columns)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9, atol=1e-15)
    mean = (by.R * by.pairs).groupby(by.lag).sum() / by.groupby("lag").pairs.sum()
    np.testing.assert_allclose(mean, tables["lags"]["R"], 1e-9, 1e-15)


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    kind=st.sampled_from(["move", "spread", "hour", "size"]),
    zeros=st.sampled_from(["keep", "drop"]),
    split_gap=st.sampled_from([1e6, 500]),
)
@pytest.mark.slow
def test_classes_equal_their_definition_in_any_batches(seed, kind, zeros, split_gap):
    random, ticks = np.random.default_rng(seed), random_ticks(700, seed)
    ticks = replace(
        ticks,
        time=ticks.time + np.cumsum(random.random(700) < 0.03) * 1000 * SECOND,
        signal=random.choice(np.array([-1, 1], np.int8), 700) if kind == "size" else None,
        series={"size": random.choice([1, 125, 250, 999, 1000, 2000, 4096], 700) * 10**6},
    )
    cuts = sorted([0, 1, 2, *random.integers(0, 700, 9), 700])
    pieces = [ticks.rows(slice(*ends)) for ends in itertools.pairwise(cuts)]
    rules = {"zeros": zeros, "split_gap": split_gap}
    tables = snapshot_of(*pieces, by=kind, max_lag=12, **rules).tables
    assert_meets_definition(tables, ticks, kind, [1, 2, 12], **rules)


@pytest.mark.parametrize("name", ["usdjpy.csv", "dukascopy_cadjpy.csv"])
@pytest.mark.parametrize("kind", ["move", "spread", "hour"])
def test_classes_of_real_files_equal_their_definition(real, name, kind):
    ticks = read(real / name)[0]
    result = engine.analyse(Given(ticks), by=kind)
    assert_meets_definition(result._snapshot.tables, ticks, kind, [1, 7, 100])


def test_usdjpy_responds_least_at_first_when_its_spread_widens(real, datui):
    printed = datui("replay --by move --headless --out o", real / "usdjpy.csv")[1]
    found = {(row["class"], row["lag"]): float(row["R"]) * 1000 for row in rows_of("o/by.csv")}
    known = {"widen": (0.914, 1.347), "shift": (1.300, 1.558), "narrow": (1.080, 1.256)}
    for name, values in known.items():
        assert (found[name, "1"], found[name, "100"]) == pytest.approx(values, abs=0.0005)
        assert name in printed


@pytest.mark.parametrize("trials", [1, 12])
@pytest.mark.slow
def test_the_errors_of_a_class_are_honest(trials):
    """MRR has one class of spread, whose truth is the whole model's."""
    covered = []
    for seed in range(100):
        feed = feeds.simulate("mrr", seed=seed)
        by = engine.analyse(feed, by="spread", ticks=6000 // trials, max_lag=10, trials=trials)
        by = by.table("by")[1:]
        covered += [
            abs(by.R - 1.5 * (1 - 0.5**by.lag)) < by.R_err,
            abs(by.C - 0.5**by.lag) < by.C_err,
        ]
    assert 0.58 <= np.mean(covered) <= 0.78


@pytest.mark.parametrize("kind, cure", [("size", "--trades"), ("hour", "--by move")])
def test_a_kind_that_cannot_apply_is_refused(kind, cure):
    with pytest.raises(engine.UsageError, match=cure):
        engine.analyse(feeds.simulate("mrr"), by=kind)
