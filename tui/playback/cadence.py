"""When frames are due, and how fast the ticks came between them."""

import time
from collections import deque

# A paced run may be watched for long, and over a slow connection. Unpaced, each frame has news.
PACED_FPS, UNPACED_FPS = 12, 21


class Cadence:
    """The first frame is due at once."""

    def __init__(self, fps: float) -> None:
        self._period, self._next_frame = 1 / fps, 0.0
        self._counts: deque[tuple[float, int]] = deque(maxlen=16)

    @property
    def until_due(self) -> float:
        return max(self._next_frame - time.monotonic(), 0)

    @property
    def rate(self) -> float:
        """Ticks a second over the latest frames."""
        (then, before), (now, ticks) = self._counts[0], self._counts[-1]
        return (ticks - before) / (now - then) if now > then else 0.0

    def count_frame(self, began: float, seconds: float, ticks: int) -> None:
        """A frame at so many ticks was begun then, and its snapshot took that processor time."""
        # A frame that came late does not delay the next.
        due = max(self._next_frame, began - self._period) if self._counts else began
        # With very long lags a snapshot outlasts the period, and the ticks would never get a turn.
        self._next_frame = max(min(due, began) + self._period, began + 2 * seconds)
        self._counts.append((began, ticks))
