"""From what a user types or presses to a place in the stream."""

import re

from engine.errors import UsageError
from engine.running.goal import Goal, RunPosition
from engine.running.run import Run
from feeds.files.options import parse_moment
from tui.playback.frame import Frame

EXAMPLES = "40%, a tick such as 25000, a time such as 09:30, or 2024-01-08 09:30"
_NUDGE = 0.05


def parse_target(text: str, frame: Frame) -> Goal:
    text = text.strip()
    if share := re.fullmatch(r"(\d+\.?\d*)\s*%", text):
        if frame.progress is None:
            raise UsageError("This run has no known end. Give a tick or a time.")
        if float(share[1]) > 100:
            raise UsageError("Give a percentage from 0 to 100.")
        return Goal(progress=float(share[1]) / 100)
    if re.fullmatch(r"[0-9][0-9,_]{0,17}", text):
        return Goal(ticks=int(re.sub("[,_]", "", text)))
    now = frame.snapshot and frame.snapshot.summary.end
    if re.match(r"\d\d?:", text) and now:
        text = f"{now[:10]} {text}"
    try:
        goal = Goal(time=parse_moment(text))
    except ValueError:
        raise UsageError(f"Give {EXAMPLES}.") from None
    if not now:
        raise UsageError("There are no times to go by. Give a tick or a percentage.")
    return goal


def is_behind(goal: Goal, frame: Frame) -> bool:
    now = frame.snapshot and frame.snapshot.summary.end
    return goal.lies_before(
        RunPosition(frame.ticks, parse_moment(now) if now else None, frame.progress)
    )


def nudged(run: Run, target: Goal, direction: int) -> Goal:
    """A twentieth of the run on from the target of any seek under way, or else from here."""
    if run.progress is not None and not run.settings.ticks:
        here = run.progress if target.progress is None else target.progress
        return Goal(progress=max(here + direction * _NUDGE, 0))
    ticks = run.ticks if target.ticks is None else target.ticks
    stride = int((run.settings.ticks or 0) * _NUDGE) or max(ticks // 10, 10_000)
    return Goal(ticks=max(ticks + direction * stride, 0))


def resolved(run: Run, goal: Goal) -> Goal:
    """A percentage is of `--ticks` where that ends the run before the input does."""
    limit = run.settings.ticks
    if goal.progress is None:
        return goal
    if goal.progress >= 1:
        return Goal()
    if limit and run.progress == run.ticks / limit:
        return Goal(ticks=round(goal.progress * limit))
    return goal
