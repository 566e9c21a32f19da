from datetime import timedelta, timezone
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import engine
import feeds
from tests.support import random_ticks

TICKS = random_ticks(10_000)
FRAME = pd.DataFrame(
    {"bid": TICKS.bid / 1e9, "ask": TICKS.ask / 1e9, "time": TICKS.time.astype("datetime64[ns]")}
)
SIGNS = np.random.default_rng(0).integers(-1, 2, len(FRAME))


def assert_equals_analyse(result, frame, **settings):
    options = {"signal": "column"} if "sign" in frame else {}
    expected = engine.analyse(feeds.from_frame(frame, **options), **settings)
    for name in expected._snapshot.tables:
        pd.testing.assert_frame_equal(result.table(name), expected.table(name), check_exact=True)
    columns = result.summary.columns.drop(["source", "read_as"])
    pd.testing.assert_frame_equal(result.summary[columns], expected.summary[columns])
    assert result.verdict == expected.verdict


@pytest.mark.parametrize(
    "frame, settings",
    [
        (FRAME, {}),
        (FRAME[["bid", "ask"]], {"zeros": "drop", "max_lag": 20}),
        (FRAME.assign(sign=SIGNS), {"by": "move"}),
        (FRAME, {"window": 700, "split_gap": 1, "wait_unit": "seconds"}),
        (FRAME, {"every": "3s"}),
        (FRAME, {"every": "500ms", "ticks": 4000}),
        (FRAME, {"ticks": 4000}),
    ],
)
@pytest.mark.slow
def test_it_equals_analyse_at_any_moment_however_the_ticks_come(frame, settings):
    stream, done = engine.Stream(**settings), 0
    for end, is_single in ((40, True), (41, False), (1000, False), (9500, True), (10_000, False)):
        part, done = frame[done:end], end
        for tick in part.to_dict("records") if is_single else [dict(part.items())]:
            stream.update(**tick)
        assert_equals_analyse(stream.result(), frame[:end], **settings)


@pytest.mark.parametrize(
    "times",
    [
        TICKS.time,
        TICKS.time // 10**3,
        TICKS.time // 10**6,
        TICKS.time / 1e9,
        TICKS.time.astype("datetime64[ns]").astype("datetime64[s]"),
        TICKS.time.astype("datetime64[ns]").astype("datetime64[s]").tolist(),
        FRAME.time.astype(str),
        FRAME.time.dt.tz_localize("UTC").dt.tz_convert(timezone(timedelta(hours=9))),
    ],
)
def test_times_come_in_any_usual_form(times):
    stream = engine.Stream()
    stream.update(FRAME.bid[:50], FRAME.ask[:50], times[:50])
    for index in range(50, 100):
        stream.update(FRAME.bid[index], FRAME.ask[index], times[index])
    assert_equals_analyse(stream.result(), FRAME[:100])


@pytest.mark.parametrize("kind", [np.float32, lambda price: Decimal(str(price))])
def test_prices_keep_their_decimals(kind):
    stream, frame = engine.Stream(), FRAME[["bid", "ask"]][:100]
    bids, asks = ([kind(price) for price in frame[side]] for side in frame)
    stream.update(bids[:50], asks[:50])
    for bid, ask in zip(bids[50:], asks[50:], strict=True):
        stream.update(bid, ask)
    assert_equals_analyse(stream.result(), frame)


@pytest.mark.parametrize(
    "bad",
    [
        (np.nan, 2.0, 5),
        (1.0, np.inf, 5),
        (2.0, 1.0, 5),
        (0, 1, 5),
        ("1", "2", 5),
        (None, 2.0, 5),
        (1.0, [2.0], 5),
        (1.0, 2.0),
        (1.0, 2.0, 5, 1),
        (1.0, 2.0, "noon"),
        (1.0, 2.0, pd.NaT),
        (1.0, 2.0, np.nan),
        (1.0, 2.0, np.datetime64("2500-01-01")),
        ([1.0, 1.0], [2.0], [5, 6]),
        ([1.0, 3.0], [2.0, 2.0], [5, 6]),
        ([[1.0]], [[2.0]], [[5]]),
        ([1.0, 1.0], [2.0, 2.0], [5, None]),
        ([1.0, 1.0], [2.0, 2.0], [5, 5 * 10**10]),
        ([1.0, 1.0], [2.0, 2.0], np.array(["2024", "NaT"], "datetime64[s]")),
    ],
)
def test_bad_input_raises_and_leaves_it_as_it_was(bad):
    stream = engine.Stream()
    stream.update(**FRAME[:99])
    stream.update(**FRAME.iloc[99])
    with pytest.raises(engine.InputError):
        stream.update(*bad)
    stream.update(**FRAME[100:200])
    assert_equals_analyse(stream.result(), FRAME[:200])


def test_a_refused_first_tick_settles_nothing():
    stream = engine.Stream(split_gap=1)
    assert stream.result().summary.ticks[0] == 0 and "Too few" in stream.result().verdict
    with pytest.raises(engine.UsageError, match="no times"):
        stream.update(1.0, 2.0)
    with pytest.raises(engine.InputError, match=r"index 1: .*not 0\.5"):
        stream.update([1, 1], [2, 2], [5, 6], [1, 0.5])
    stream.update(**FRAME[:100])
    assert_equals_analyse(stream.result(), FRAME[:100], split_gap=1)


def test_neither_the_callers_arrays_nor_later_ticks_change_a_result():
    stream, times = engine.Stream(window=50), TICKS.time[:100].astype("datetime64[ns]")
    stream.update(FRAME.bid[:100], FRAME.ask[:100], times)
    times[:] = times[0]
    earlier = stream.result()
    stream.update(**FRAME[100:])
    assert_equals_analyse(earlier, FRAME[:100], window=50)
