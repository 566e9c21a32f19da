import time

import pytest

from tui.playback.cadence import Cadence


@pytest.mark.parametrize(("fps", "snapshot", "frames"), [(22, 2, 22), (0.5, 2, 0.5), (22, 250, 2)])
def test_frames_keep_their_rate_unless_the_ticks_would_starve(monkeypatch, fps, snapshot, frames):
    """A snapshot takes so many milliseconds, and a batch of ticks takes seven."""
    cadence, count, now = Cadence(fps), 0, 1.0
    monkeypatch.setattr(time, "monotonic", lambda: now)
    while now < 201:
        now += 0.007
        if not cadence.until_due:
            began, now, count = now, now + snapshot / 1000, count + 1
            cadence.count_frame(began, snapshot / 1000, count)
    assert count / 200 == pytest.approx(frames, rel=0.02)
