import numpy as np
import pytest
from scipy import special

from engine.estimators.derived.waiting_laws import WaitingLaw
from engine.ticks import SECOND, Batch
from tests.support import POINT, random_ticks, snapshot_of


def assert_waits(table, waits):
    assert table["count"].sum() == len(waits)
    for centre, width, count in zip(table["wait"], table["width"], table["count"], strict=True):
        assert count == np.sum(np.abs(waits - centre) < width / 2)


def mittag_leffler(count, scale, beta, seed):
    """Kozubowski and Rachev's formula."""
    u, v = np.random.default_rng(seed).random((2, count))
    stretch = np.sin(beta * np.pi) / np.tan(beta * np.pi * v) - np.cos(beta * np.pi)
    return -scale * np.log(u) * stretch ** (1 / beta)


def test_waits_between_moves_of_the_mid():
    ticks = random_ticks(5000)
    moves = np.flatnonzero(np.diff(ticks.bid + ticks.ask)) + 1
    assert_waits(snapshot_of(ticks).tables["waiting"], np.diff(moves))
    in_seconds = snapshot_of(ticks, wait_unit="seconds").tables["waiting"]
    assert_waits(in_seconds, np.diff(ticks.time[moves]) / SECOND)


def test_waits_between_narrow_spreads():
    ticks = random_ticks(5000)
    narrow = np.flatnonzero(ticks.ask - ticks.bid < 3 * POINT)
    assert_waits(snapshot_of(ticks, spread_cap=0.003).tables["waiting"], np.diff(narrow))


def test_no_wait_spans_a_split():
    price = np.arange(1, 7) * POINT
    ticks = Batch(np.array([0, 1, 3, 5000, 5001, 5005]) * SECOND, price, price)
    table = snapshot_of(ticks, wait_unit="seconds", split_gap="30m").tables["waiting"]
    assert table["wait"].tolist() == [2, 4]


def test_the_law_meets_its_closed_form_at_one_half():
    edges = np.array([0, 0.01, 0.5, 1, 3, 100, 1e6])
    expected = -np.diff(special.erfcx(np.sqrt(edges / 2)))
    np.testing.assert_allclose(
        WaitingLaw(2, 0.5).probability(edges[:-1], edges[1:]), expected, 1e-5
    )


@pytest.mark.parametrize("scale, beta", [(3, 0.8), (1.5, 0.95), (20, 0.7), (4, 1.0)])
def test_the_fit_recovers_whole_number_waits(scale, beta):
    waits = np.ceil(mittag_leffler(8000, scale, beta, seed=1)).clip(max=10**6).astype(int)
    mid = np.repeat(np.arange(len(waits)) % 2 + 1, waits) * POINT
    summary = snapshot_of(Batch(np.arange(len(mid)), mid, mid), max_lag=1).summary
    # About four standard errors of 8,000 waits.
    assert summary.wait_mittag_leffler_beta == pytest.approx(beta, abs=0.025)
    assert summary.wait_mittag_leffler_scale == pytest.approx(scale, rel=0.08)
    # Rounded up, an exponential wait is geometric, whose best fit is known.
    geometric = -1 / np.log(1 - 1 / waits[1:-1].mean())
    assert summary.wait_exponential_scale == pytest.approx(
        geometric, rel=0.01 if beta == 1 else 0.2
    )


@pytest.mark.parametrize("step", [SECOND, SECOND // 1000])
@pytest.mark.parametrize("scale, beta", [(2, 0.9), (5, 0.7)])
def test_the_fit_recovers_waits_rounded_by_a_clock(scale, beta, step):
    waits = np.rint(mittag_leffler(100_000, scale, beta, seed=2).clip(max=1e8) * SECOND / step)
    mid = (np.arange(len(waits)) % 2 + 1) * POINT
    ticks = Batch(np.cumsum(waits.astype(np.int64) * step), mid, mid)
    summary = snapshot_of(ticks, wait_unit="seconds").summary
    assert summary.wait_mittag_leffler_beta == pytest.approx(beta, abs=0.008)
    assert summary.wait_mittag_leffler_scale == pytest.approx(scale, rel=0.025)
