"""Feeds and files made for tests."""

import csv
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import feeds
from engine.running.analysis import Analysis
from engine.running.summarise import summarise
from engine.settings import Settings
from engine.source import Source
from engine.ticks import SECOND, Batch, join

POINT = 10**6
START = 1_704_672_000 * SECOND  # 2024-01-08


def need_workbook_reader():
    if sys.platform == "win32":
        reason = "python-calamine needs bcryptprimitives.dll, which Windows has and Wine 8 lacks"
        pytest.importorskip("python_calamine", reason=reason, exc_type=ImportError)


def random_ticks(count, seed=0):
    """A yen-like walk with a varying spread, about a tick a second."""
    random = np.random.default_rng(seed)
    bid = (144_000 + np.cumsum(random.integers(-2, 3, count))) * POINT
    ask = bid + random.integers(2, 7, count) * POINT
    return Batch(START + np.cumsum(random.integers(0, 3, count)) * SECOND, bid, ask)


def mt4_lines(ticks):
    stamps = ticks.time.astype("datetime64[ns]").astype("datetime64[s]").astype(str)
    return [
        f"{stamp.replace('-', '/').replace('T', ',')},{bid / 1e9:.3f},{ask / 1e9:.3f}\n"
        for stamp, bid, ask in zip(stamps, ticks.bid.tolist(), ticks.ask.tolist(), strict=True)
    ]


def write(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    content = "".join(content) if isinstance(content, list) else content
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def snapshot_of(*batches, **settings):
    chosen, source = Settings(**settings), Source("test")
    analysis = Analysis(chosen, source, longest_window=chosen.window or 0)
    for batch in batches:
        analysis.update(batch)
    return summarise([analysis.read(source, chosen.window)], chosen, True)


def take(feed, count=None):
    """The feed's ticks as one batch, and its notes."""
    batches, seen = [], 0
    for batch in feed.batches(threading.Event()):
        batches.append(batch)
        seen += len(batch)
        if count and seen >= count:
            break
    return join(batches).rows(slice(count)), [note for b in batches for _, note in b.notes]


def read(path, **options):
    return take(feeds.read(path, **options))


def assert_same_ticks(found, expected, times=True):
    for name in ("bid", "ask", "time")[: 2 + times]:
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), name)


def assert_same_tables(one, other):
    for name in ("lags", "spread", "returns", "waiting"):
        for column, values in one.tables[name].items():
            np.testing.assert_array_equal(values, other.tables[name][column], f"{name} {column}")


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def wait_until(condition, timeout=120):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
