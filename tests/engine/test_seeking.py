import numpy as np
import pytest

from engine.results.store import csv_files
from engine.running import checkpoints
from engine.running.goal import Goal
from engine.running.run import Run
from engine.settings import Settings
from engine.ticks import Batch
from tests.engine.drifting import Given
from tests.support import random_ticks

COUNT, PIECE = 60_000, 500


class Bookmarked(Given):
    given = 0

    def batches(self, stop):
        return self.resume(0, stop)

    def resume(self, bookmark, stop):
        for start in range(bookmark, COUNT, PIECE):
            ticks, end = self.ticks.rows(slice(start, start + PIECE)), start + PIECE
            self.given += PIECE
            yield Batch(ticks.time, ticks.bid, ticks.ask, progress=(start / COUNT, end / COUNT))
            yield Batch(bookmark=end, notes=((0, f"note {start // 20_000}"),))


def reach(run, goal):
    run.jump_towards(goal)
    while not run.advance(goal):
        pass
    return csv_files(run.snapshot())


@pytest.mark.parametrize("settings", [{}, {"window": 3000, "by": "move"}, {"every": 2}])
def test_a_seek_either_way_rereads_little_and_equals_a_straight_run(settings, monkeypatch):
    monkeypatch.setattr(checkpoints, "_MOST", 40)
    ticks, settings = random_ticks(COUNT), Settings(max_lag=10, **settings)
    feed = Bookmarked(ticks)
    goals = [Goal(progress=0.9), Goal(ticks=700), Goal(time=int(ticks.time[41_234]))]
    goals += [Goal(ticks=int(n)) for n in np.random.default_rng(0).integers(1, 25_000, 3)]
    with Run(feed, settings, read_ahead=False, seekable=True) as run:
        whole = reach(run, Goal())
        for goal in [*goals, Goal(ticks=20_000)]:
            feed.given = 0
            with Run(Bookmarked(ticks), settings) as straight:
                assert reach(run, goal) == reach(straight, goal)
            assert feed.given <= 0.05 * COUNT
        assert reach(run, Goal()) == whole


def test_checkpoints_stay_within_their_memory(monkeypatch):
    monkeypatch.setattr(checkpoints, "_MOST_BYTES", 20 << 20)
    with Run(Bookmarked(random_ticks(COUNT)), Settings(), seekable=True) as run:
        reach(run, Goal())
        assert 5 << 20 < sum(len(one.state) for one in run._checkpoints._kept) <= 20 << 20
