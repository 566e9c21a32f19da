"""Spikes, against a plain statement of the rule; and the warnings about what is kept."""

import statistics
import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
import feeds
from engine.running.analysis import Analysis
from engine.settings import Settings
from engine.ticks import SECOND, Batch, join
from feeds.files.clean.suspicions import Suspicions
from feeds.files.feed import FileFeed
from feeds.files.options import ReadOptions
from feeds.stages.batches import chain
from feeds.stages.spikes import Spikes
from tests.feeds.streams import HOUR, csv_lines, followed, piped, record, said, skipped, whole
from tests.support import POINT, START, assert_same_ticks, random_ticks, rows_of, take, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def by_the_rule(ticks):
    """The indices of the ticks that docs/faults.md keeps."""
    mid, spread = ((ticks.bid + ticks.ask) / 2).tolist(), abs(ticks.ask - ticks.bid).tolist()

    def is_jump(size, level, around):
        moves = sorted(filter(None, np.abs(np.diff([mid[i] for i in around]))))[:-2]
        usual_spread = statistics.median_high(spread[i] for i in around)
        usual_move = statistics.median_low(moves or [0])
        return size > 0.003 * level and size / 50 > max(usual_spread, usual_move)

    kept, t = [], 0
    while t < len(mid):
        ahead = list(range(t, min(t + max(6, 11 - len(kept)), len(mid))))
        if not kept:
            size = statistics.median_low(abs(mid[i] - mid[t]) for i in ahead)
            if t < 5 and is_jump(size, mid[t], ahead):
                t += 1
                continue
        elif is_jump(size := abs(mid[t] - mid[kept[-1]]), mid[kept[-1]], kept[-50:] + ahead):
            if back := [i for i in ahead[:6] if abs(mid[i] - mid[kept[-1]]) <= 0.2 * size]:
                t = back[0]
                continue
            if len(ahead) < 6:
                break
        kept.append(t)
        t += 1
    return kept


def scaled(ticks, first, count, factor, sides=("bid", "ask")):
    changed = {side: getattr(ticks, side).copy() for side in sides}
    for prices in changed.values():
        prices[first : first + count] = (
            np.rint(prices[first : first + count] * factor / POINT) * POINT
        )
    return replace(ticks, **changed)


@st.composite
def rough_ticks(draw):
    count = draw(st.integers(8, 120))
    ticks = random_ticks(count, draw(st.integers(0, 999)))
    if draw(st.booleans()):  # A mid that seldom moves.
        ticks = ticks.rows(np.arange(count) // 20)
    for _ in range(draw(st.integers(0, 4))):
        first = draw(st.integers(0, 6) | st.integers(0, count) | st.integers(count - 6, count))
        factor = draw(st.sampled_from([0.1, 0.5, 0.99, 1.002, 1.004, 1.02, 10]))
        sides = ("bid",) if factor < 1 and draw(st.booleans()) else ("bid", "ask")
        ticks = scaled(ticks, first, draw(st.integers(1, 7) | st.just(count)), factor, sides)
    return replace(ticks, time=START + np.arange(count) * SECOND)


@given(rough_ticks(), st.lists(st.integers(1, 9)))
def test_the_rule_holds_for_any_batches(ticks, sizes):
    ticks = replace(ticks, series={"line": np.arange(len(ticks))})

    def through(ends):
        spikes = Spikes(str)
        parts = np.split(np.arange(len(ticks)), ends)
        return chain(
            [*(spikes.drop_spikes(ticks.rows(part)) for part in parts), spikes.end_input()]
        )

    found, kept = through(np.cumsum(sizes, dtype=int)), by_the_rule(ticks)
    assert found.series.get("line", np.empty(0)).tolist() == kept
    assert skipped(found) == len(ticks) - len(kept)
    assert record(found) == record(through([]))


@settings(max_examples=40)
@given(rough_ticks(), st.lists(st.integers(1, 9), min_size=20))
@pytest.mark.slow
def test_a_file_a_pipe_and_a_follower_give_the_same(ticks, sizes):
    # A calm end, so that nothing is left waiting in the follower.
    ticks = join([ticks, ticks.rows(np.full(12, -1))])
    lines, expected = csv_lines(ticks), ticks.rows(by_the_rule(ticks))
    found = whole(write("a.csv", lines), crossed="keep")
    assert_same_ticks(found, expected)
    assert record(followed(lines, sizes, crossed="keep"))[:5] == record(found)[:5]
    assert_same_ticks(piped(lines, crossed="keep"), expected)


TICKS = random_ticks(2000)


@pytest.mark.parametrize("count", [1, 5])
@pytest.mark.parametrize("first", [0, 1, 2, 700, 1995])
@pytest.mark.parametrize(
    "factor, sides", [(10, ("bid", "ask")), (1.005, ("bid", "ask")), (0.01, ("bid",))]
)
def test_a_spike_anywhere_is_dropped_counted_and_named(first, count, factor, sides):
    path = write("a.csv", csv_lines(scaled(TICKS, first, count, factor, sides)))
    found = whole(path, chunk=4096)
    assert_same_ticks(found, TICKS.rows(np.delete(np.arange(2000), slice(first, first + count))))
    assert (skipped(found), len(found.notes)) == (count, count)
    assert f"a.csv line {first + 2:,} as a spike" in said(found)
    assert len(whole(path, spikes="keep")) == 2000


@pytest.mark.parametrize("second", [2, 4, 6])
def test_the_ticks_between_two_early_spikes_are_kept(second):
    found = whole(write("a.csv", csv_lines(scaled(scaled(TICKS, 0, 1, 10), second, 1, 10))))
    assert_same_ticks(found, TICKS.rows(np.delete(np.arange(2000), [0, second])))


def test_each_file_has_its_own_start_and_end():
    later = replace(scaled(TICKS, 0, 2000, 1.01), time=TICKS.time + 24 * HOUR)
    write("in/a.csv", csv_lines(scaled(TICKS, 1999, 1, 0.1)))
    write("in/b.csv", csv_lines(scaled(later, 0, 2, 3)))
    assert_same_ticks(whole("in"), join([TICKS.rows(slice(1999)), later.rows(slice(2, None))]))


@pytest.mark.parametrize("spread", [0, POINT, 2000 * POINT])
def test_large_moves_that_are_usual_are_no_spikes(spread):
    bid = (100_000 + 1000 * np.random.default_rng(1).integers(-3, 4, 2000)) * POINT
    ticks = Batch(TICKS.time, bid, bid + spread)
    assert_same_ticks(whole(write("a.csv", csv_lines(ticks))), ticks)


def test_a_recording_of_a_model_keeps_its_wild_moves():
    wild = scaled(TICKS, 700, 1, 10)
    found = whole(write("a.csv", ["# Simulated by datui\n", *csv_lines(wild)]))
    assert_same_ticks(found, wild)
    assert not found.notes


def test_the_first_ticks_of_a_followed_file_wait_for_the_sixth():
    lines = csv_lines(scaled(TICKS, 0, 2, 10))
    path = write("a.csv", lines[:3])
    feed = FileFeed([str(path)], ReadOptions(), follow=True)
    feed.patience = 600
    batches = feed.batches(threading.Event())
    assert next(batches).is_blank
    write("a.csv", lines[:20])
    assert_same_ticks(next(batches), TICKS.rows(slice(2, 19)))
    batches.close()


def warnings_of(content, settings=None, **options):
    lines = content if isinstance(content, list) else csv_lines(content)
    result = engine.analyse(feeds.read(write("a.csv", lines), **options), **(settings or {}))
    return result.summary.warnings[0] or ""


def test_a_move_that_dominates_is_named_exactly_where_the_result_covers_it():
    gap = replace(
        scaled(TICKS, 700, 2000, 1.01), time=TICKS.time + (np.arange(2000) >= 700) * 48 * HOUR
    )
    moves = np.diff(gap.bid + gap.ask).astype(float) ** 2
    assert f"One move makes {moves.max() / moves.sum():.0%}" in warnings_of(gap)
    assert "a.csv line 702" in warnings_of(gap, {"ticks": 701})
    for limit in ({"ticks": 700}, {"window": 1300}, {"split_gap": "1h"}):
        assert warnings_of(gap, limit) == ""


def test_a_wrong_level_too_long_for_a_spike_is_still_warned_of():
    twice = scaled(scaled(TICKS, 700, 6, 10), 900, 9, 9)
    assert "4 moves make 100% of the variance" in warnings_of(twice)
    assert "line 702" in warnings_of(scaled(TICKS, 700, 1, 10), spikes="keep")


@pytest.mark.parametrize("spikes", ["drop", "keep"])
@pytest.mark.parametrize(
    "run, share, factors",
    [(1, 0.5, [1.2]), (1, 0.05, [90]), (80, 0.5, [1.002]), (1, 0.7, [0.5, 2, 3])],
)
def test_prices_that_alternate_between_levels(run, share, factors, spikes):
    random = np.random.default_rng(2)
    others = random.choice(factors, 2000) ** (random.random(2000) < share)
    factor = others[np.arange(2000) // run]
    bid = np.rint(TICKS.bid * factor / POINT).astype(np.int64) * POINT
    mixed = Batch(TICKS.time, bid, bid + TICKS.ask - TICKS.bid)
    assert "several instruments" in warnings_of(mixed, spikes=spikes)


@given(rough_ticks(), st.lists(st.integers(1, 30)), st.sampled_from([None, 1.5]))
def test_no_split_into_batches_changes_the_warnings(ticks, sizes, split_gap):
    feed = feeds.read(
        write("a.csv", csv_lines(replace(ticks, time=TICKS.time[: len(ticks)]))),
        spikes="keep",
        crossed="keep",
    )
    ticks, chosen = take(feed)[0], Settings(split_gap=split_gap)

    def read(ends):
        analysis = Analysis(chosen, feed.source, [Suspicions])
        for part in np.split(np.arange(len(ticks)), ends):
            analysis.update(ticks.rows(part))
        return vars(analysis.read(feed.source).reading(Suspicions))

    found, at_once = read(np.cumsum(sizes, dtype=int)), read([])
    assert found.pop("ticks_by_place") == at_once.pop("ticks_by_place")
    assert found == pytest.approx(at_once, 1e-12)
    moves = np.diff(ticks.bid + ticks.ask)[np.diff(ticks.time) <= (split_gap or 9) * SECOND]
    assert abs(found["largest"]) == np.abs(moves).max(initial=0)


def test_a_spread_that_is_always_zero():
    assert "spread is zero at 2,000 of 2,000" in warnings_of(replace(TICKS, ask=TICKS.bid))
    often = np.where(np.arange(2000) % 4, TICKS.bid, TICKS.ask)
    assert warnings_of(replace(TICKS, ask=often)) == ""


def test_venues_are_counted_as_far_as_the_result_goes():
    venues = ["N"] * 1500 + ["Q", "N", "q", "P", "N"] * 100
    header, *rows = csv_lines(TICKS, "time,bid,ask,exchange\n")
    lines = [header, *(f"{row[:-1]},{venue}\n" for row, venue in zip(rows, venues, strict=True))]
    assert "N (1,700), Q (200), P (100)" in warnings_of(lines)
    assert "N (1,501), Q (1)." in warnings_of(lines, {"ticks": 1502})
    assert warnings_of(lines, {"ticks": 1500}) == warnings_of(lines, venue="n") == ""
    assert_same_ticks(whole("a.csv", 4096, venue="p"), TICKS.rows(slice(1503, None, 5)))
    with pytest.raises(engine.InputError, match=r"no Z. Give --venue one of N \(1,700\)"):
        whole("a.csv", venue="Z")
    with pytest.raises(engine.InputError, match="no venue column"):
        whole(write("a.csv", csv_lines(TICKS)), venue="s")


def test_inspect_shows_spikes_venues_and_warnings(datui):
    header, *rows = csv_lines(
        scaled(scaled(TICKS, 900, 2000, 1.01), 70, 1, 10), "time,bid,ask,venue\n"
    )
    write("a.csv", [header, *(f"{row[:-1]},{'NP'[i % 2]}\n" for i, row in enumerate(rows))])
    code, out, _ = datui("inspect a.csv")
    assert code == 0
    for words in ("N (1,000), P (1,000)", "line 72 as a spike", "One move makes", "--venue P"):
        assert words in out
    assert datui("replay a.csv --venue P --headless --out o")[0] == 0
    assert rows_of("o/summary.csv")[0]["param_venue"] == "P"
