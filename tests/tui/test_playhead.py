"""Seeking and changing settings, on the playhead alone: no screen, no process and no clock."""

import contextlib
from pathlib import Path

import numpy as np
import pytest

import engine
from engine.running.analysis import Analysis
from engine.running.goal import Goal
from engine.ticks import SECOND
from tests.conftest import SAMPLE
from tests.support import assert_same_tables, mt4_lines, random_ticks, read, write
from tests.tui.driver import live, replay
from tui.playback.frame import Frame
from tui.playback.pace import Pace
from tui.playback.playhead import Playhead
from tui.playback.targets import is_behind, parse_target


def paused(recipe, record=None):
    head = Playhead(recipe, Pace(), record and recipe.recorder(record))
    head.step()
    arrive(head)
    return contextlib.closing(head)


def arrive(head):
    while head.target:
        head.advance(Goal())
    return head.run.ticks


def frame_of(head):
    return Frame(
        head.recipe, head.pace, head.state, head.snapshot(), head.run.ticks, head.run.progress
    )


def go(head, typed):
    head.seek(parse_target(typed, frame_of(head)))
    return arrive(head)


def assert_straight(head):
    """Its numbers are those of a run that went straight to where it stands."""
    settings = head.recipe.settings.values() | {"ticks": head.run.ticks}
    assert_same_tables(head.snapshot(), engine.analyse(head.recipe.feed(), **settings)._snapshot)


def test_after_any_seek_the_numbers_are_those_of_a_straight_run():
    times = read(SAMPLE)[0].time
    by_two, by_five = (int(np.sum(times <= times[0] + hours * 3600 * SECOND)) for hours in (2, 5))
    with paused(replay()) as head:
        for typed, ticks in (("30000", 30_000), ("05:00", by_five), ("2000-01-03 02:00", by_two)):
            was_behind = is_behind(parse_target(typed, frame_of(head)), frame_of(head))
            assert was_behind == (ticks < head.run.ticks)
            assert go(head, typed) == ticks
            assert_straight(head)
        go(head, "50%")
        for direction, share in ((1, 0.55), (-1, 0.5), (-2, 0.4)):
            head.nudge(direction)
            assert arrive(head) / len(times) == pytest.approx(share, abs=0.005)
            assert_straight(head)
        assert (go(head, "100%"), head.state) == (len(times), "finished")


@pytest.mark.parametrize("recipe", [replay(ticks=8000), live(ticks=8000)], ids=["file", "model"])
def test_a_percentage_is_of_the_ticks_asked_for(recipe):
    with paused(recipe) as head:
        assert go(head, "25%") == 2000
        head.nudge(1)
        assert arrive(head) == 2400


def test_the_window_grows_past_what_was_kept_and_goes_again():
    with paused(replay()) as head:
        go(head, "45000")
        for size, starts in ((20_000, 1), (777, 1), (40_000, 2), (None, 2)):
            head.set_window(size)
            assert (arrive(head), head.starts) == (45_000, starts)
            assert_straight(head)


def test_going_back_records_no_tick_twice():
    with paused(live(), Path("r.csv")) as head:
        assert [go(head, typed) for typed in ("500", "200", "800")] == [500, 200, 800]
    np.testing.assert_array_equal(np.diff(read("r.csv")[0].time), [SECOND] * 799)


@pytest.mark.parametrize(
    "recipe, kinds",
    [(replay(), ["move", "spread", "hour", "move"]), (live(), ["move", "spread", "move"])],
    ids=["file", "model"],
)
def test_the_classes_that_apply_come_in_turn_and_keep_the_place(recipe, kinds):
    with paused(recipe) as head:
        go(head, "9000")
        for kind in kinds:
            head.next_classes()
            assert (arrive(head), head.recipe.settings.by, head.state) == (9000, kind, "paused")
            assert_straight(head)


def test_a_seek_back_reads_only_from_the_nearest_checkpoint(monkeypatch):
    write("a.csv", mt4_lines(random_ticks(400_000)))
    monkeypatch.setattr("feeds.files.reading._CHUNKS_APART", 1)
    estimated, update = [], Analysis.update
    with paused(replay("a.csv")) as head:
        go(head, "100%")
        monkeypatch.setattr(
            Analysis, "update", lambda *a: estimated.append(len(a[1])) or update(*a)
        )
        assert go(head, "390000") == 390_000
        assert 0 < sum(estimated) < 200_000
        assert_straight(head)


def test_going_back_from_a_failure_plays_again():
    write("a.csv", [*mt4_lines(random_ticks(2000)), "junk\n"])
    with paused(replay("a.csv", strict=True)) as head:
        go(head, "100%")
        assert head.state == "failed"
        assert (go(head, "500"), head.state) == (500, "paused")
