"""What every estimator must do, and that a new estimator or model needs one line to be listed."""

import itertools
import pickle
from dataclasses import dataclass, make_dataclass

import numpy as np
import pandas as pd
import pytest

import engine
import feeds
from engine.estimators.base import Estimator, Report
from engine.estimators.listing import ESTIMATORS
from engine.options import option
from engine.results.store import load_snapshot
from engine.running.analysis import Analysis
from engine.running.summarise import summarise
from engine.settings import Settings
from engine.source import Trace
from engine.ticks import SECOND
from feeds.models import MODELS
from feeds.models.base import Model, Rounds, signs
from tests.support import START, random_ticks, rows_of, take

# Between them these settings put every listed estimator to work.
SETTINGS = [
    Settings(max_lag=20),
    Settings(max_lag=300),
    Settings(max_lag=5, zeros="drop", window=1500, split_gap=5, by="spread"),
]
FEED = feeds.simulate("mg", seed=1, adapt="history", digits=3, clock="poisson", signal="mid")


def traded_feed():
    """Quotes with trades bring all the estimators that files have of their own."""
    ticks = random_ticks(6001)
    times = pd.to_datetime(np.arange(6001) + START // SECOND, unit="s")
    quotes = pd.DataFrame({"time": times, "bid": ticks.bid / 1e9, "ask": ticks.ask / 1e9})
    trades = pd.DataFrame({"time": times + pd.Timedelta("1ms"), "price": quotes.ask, "size": 1})
    return feeds.from_frame(quotes, trades)


# Each estimator, with a feed that it runs on.
FEED_OF = dict.fromkeys(ESTIMATORS, FEED) | {
    kind: feed
    for feed in (traded_feed(), *(feeds.simulate(name, seed=1) for name in MODELS))
    for kind in feed.estimators
}
each_estimator = pytest.mark.parametrize("kind", FEED_OF)


def test_every_estimator_in_the_source_is_held_to_the_contract():
    kinds = Estimator.__subclasses__()
    kinds += [child for kind in kinds for child in kind.__subclasses__()]
    assert {kind for kind in kinds if "tests" not in kind.__module__} == set(FEED_OF)


def snapshots(kind, cuts, reading=False):
    """The estimator runs beside the others, as its report may draw on theirs."""
    feed = FEED_OF[kind]
    ticks = take(feed, 6000)[0]
    chosen = [settings for settings in SETTINGS if kind.applies(settings, feed.source)]
    assert chosen
    for settings in chosen:
        analysis = Analysis(
            settings, feed.source, [*ESTIMATORS, *feed.estimators], longest_window=2000
        )
        for start, end in itertools.pairwise(cuts):
            analysis.update(ticks.rows(slice(start, end)))
            if reading:
                analysis.read(feed.source, settings.window)
        measurement = analysis.read(feed.source, settings.window)
        assert kind in measurement.readings
        yield measurement, settings


def assert_same(one, other, names=None):
    assert one.summary == other.summary
    for name in names or one.tables:
        np.testing.assert_equal(dict(other.tables[name]), dict(one.tables[name]), name)


def assert_same_runs(some, others):
    for (one, settings), (other, _) in zip(some, others, strict=True):
        assert_same(summarise([one], settings, True), summarise([other], settings, True))


@each_estimator
@pytest.mark.parametrize("seed", range(3))
def test_neither_the_split_into_batches_nor_reading_changes_a_bit(kind, seed):
    random = np.random.default_rng([seed, list(FEED_OF).index(kind)])
    cuts = sorted([0, 0, 1, 2, *random.integers(0, 6000, 12), 6000])
    assert_same_runs(snapshots(kind, [0, 6000]), snapshots(kind, cuts, reading=seed > 0))


@each_estimator
def test_later_ticks_leave_a_reading_as_it_was(kind):
    feed = FEED_OF[kind]
    settings = next(s for s in SETTINGS if kind.applies(s, feed.source))
    analysis, ticks = (
        Analysis(settings, feed.source, [*ESTIMATORS, *feed.estimators]),
        take(feed, 6000)[0],
    )
    analysis.update(ticks.rows(slice(1000)))
    reading = analysis.read(feed.source).reading(kind)
    before = pickle.dumps(reading)
    analysis.update(ticks.rows(slice(1000, None)))
    assert pickle.dumps(reading) == before


@each_estimator
@pytest.mark.parametrize("ticks", [0, 1, 2, 6000])
def test_any_stream_even_an_empty_one_comes_back_from_files(kind, ticks):
    # Only a model can be run in trials.
    counts = [1, 2] if FEED_OF[kind].source.from_model else [1]
    for (measurement, settings), trials in itertools.product(snapshots(kind, [0, ticks]), counts):
        # Trials may come from other processes.
        sent = pickle.loads(pickle.dumps(measurement.slimmed_for_pooling()))
        snapshot = summarise([sent] * trials if trials > 1 else [measurement], settings, True)
        engine.Result(snapshot).write("out")
        assert snapshot.summary.ticks == ticks
        assert_same(snapshot, load_snapshot("out"), snapshot.summary.tables.split())


class Rises(Estimator):
    """A toy: how often the mid went up, and how often not."""

    def __init__(self, settings, source):
        self.counts = np.zeros(2, np.int64)

    def update(self, ticks, steps):
        self.counts += np.bincount(steps.returns > 0, minlength=2)

    def read(self):
        return self.counts.copy()

    @classmethod
    def pool(cls, trials):
        return sum(trials)

    @classmethod
    def report(cls, reading, context):
        table = {"way": np.array(["not up", "up, by any amount"], object), "count": reading}
        return Report({"rises": table}, {"rise_count": int(reading[1])})


@dataclass(frozen=True)
class Saw(Model):
    """A toy: a price that climbs and drops."""

    name = "saw"
    teeth: int = option(4, "Rounds from one drop to the next.", low=2)

    def traces(self):
        return (Trace("phase", table="phases"),)

    def play(self, random, sizes):
        for size in sizes:  # Each is a multiple of 4.
            phase = np.arange(size) % self.teeth
            yield Rounds(10.0 + phase, np.ones(size), signs(phase), signs(phase), {"phase": phase})


@pytest.fixture
def toys(monkeypatch):
    ESTIMATORS.append(Rises)
    monkeypatch.setitem(MODELS, "saw", Saw)
    yield
    ESTIMATORS.remove(Rises)


@pytest.mark.parametrize("trials", [1, 3])
def test_a_toy_estimator_and_a_toy_model_each_take_one_line(toys, datui, trials):
    assert datui("live saw --ticks 401 --headless --out o --trials", trials)[0] == 0
    assert [row["count"] for row in rows_of("o/rises.csv")] == [
        f"{100 * trials}",
        f"{300 * trials}",
    ]
    loaded = engine.load("o")
    assert loaded.table("rises").way.tolist() == ["not up", "up, by any amount"]
    assert loaded.table("phases")["count"].tolist() == [n * trials for n in (101, 100, 100, 100)]
    assert loaded.summary.rise_count[0] == 300 * trials
    windowed = engine.analyse(feeds.simulate("saw"), ticks=401, window=41, trials=trials)
    assert windowed.summary.rise_count[0] == 30 * trials


@pytest.mark.parametrize("jobs", [1, 2])
def test_many_feeds_give_what_each_gives_alone(jobs):
    ticks = take(FEED, 3000)[0]
    frame = pd.DataFrame({"bid": ticks.bid / 1e9, "ask": ticks.ask / 1e9})
    models = {f"psi {psi}": feeds.simulate("mg", psi=psi, seed=2) for psi in (0.1, 0)}
    for trials, named in ((3, models), (1, {"frame": feeds.from_frame(frame), **models})):
        results = engine.analyse_many(named, trials, jobs, ticks=2000, max_lag=7)
        assert list(results) == list(named)
        for name, feed in named.items():
            alone = engine.analyse(feed, trials=trials, ticks=2000, max_lag=7)
            assert_same(alone._snapshot, results[name]._snapshot)


def test_a_fault_in_one_of_many_feeds_names_it():
    bad = feeds.from_frame(pd.DataFrame({"bid": [1.0], "ask": [1.1]}))
    with pytest.raises(engine.InputError, match=r"^short: .*one tick"):
        engine.analyse_many({"fine": FEED, "short": bad}, ticks=100)


def test_an_estimator_that_cannot_pool_trials_says_so(toys, monkeypatch):
    monkeypatch.delattr(Rises, "pool")
    with pytest.raises(NotImplementedError, match="Rises needs a pool method"):
        engine.analyse(feeds.simulate("saw"), ticks=401, trials=2)


@pytest.mark.parametrize("name", ["window", "trials", "digits"])
def test_a_model_parameter_named_like_a_setting_is_refused(monkeypatch, name):
    field = (name, int, option(3, "A clash."))
    monkeypatch.setitem(MODELS, "saw", make_dataclass("Clash", [field], bases=(Saw,), frozen=True))
    with pytest.raises(engine.UsageError, match=f"parameter {name} is also a setting. Rename"):
        feeds.simulate("saw")
