import time

import pytest

from tui.playback.cadence import Cadence


@pytest.mark.parametrize(
    ("snapshot", "drawings", "frames"),
    [
        (0.002, [0.005], 26),
        (0.225, [0.0], 2),
        (0.015, [0.03], 10),
        (0.002, [0.005, 0.005, 0.005, 0.005, 0.5], 26),  # Now and then, a dialog opens.
    ],
)
def test_frames_come_as_often_as_their_cost_allows(monkeypatch, snapshot, drawings, frames):
    cadence, count, now = Cadence(unpaced=True), 0, 0.0
    monkeypatch.setattr(time, "monotonic", lambda: now)
    for millisecond in range(20_000):
        now = 1 + millisecond / 1000
        if cadence.is_due:
            cadence.count_frame(now, snapshot, count)
            cadence.count_drawing(drawings[count % len(drawings)])
            count += 1
    assert count / 20 == pytest.approx(frames, rel=0.02)
