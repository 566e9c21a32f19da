"""When frames are due, and how fast the ticks came between them."""

import statistics
import time
from collections import deque

# A paced run may be watched for long, and over a slow connection. Unpaced, each frame has news.
_PACED_FRAME_SECONDS, _UNPACED_FRAME_SECONDS = 1 / 12, 1 / 26
# Taking and drawing snapshots holds up the ticks, so it gets at most this share of the time. With
# long lags, a long window or a slow machine, there are fewer frames.
_FRAME_SHARE = 0.45
_COURTESY_SECONDS = 0.1


class Cadence:
    def __init__(self, unpaced: bool) -> None:
        self._rest_ends = 0.0
        self._drawing = deque([0.0] * 5, maxlen=5)
        self.start_afresh(unpaced)

    @property
    def resting_for(self) -> float:
        return max(self._rest_ends - time.monotonic(), 0)

    @property
    def is_due(self) -> bool:
        """A frame that answers an order does not wait for the end of a rest."""
        return not self._next_frame or time.monotonic() >= max(self._next_frame, self._rest_ends)

    @property
    def until_due(self) -> float:
        return min(max(self._next_frame - time.monotonic(), 0), self._period)

    @property
    def rate(self) -> float:
        """Ticks a second over the latest frames."""
        (then, before), (now, ticks) = self._counts[0], self._counts[-1]
        return (ticks - before) / (now - then) if now > then else 0.0

    def rest(self) -> None:
        self._rest_ends = time.monotonic() + _COURTESY_SECONDS

    def start_afresh(self, unpaced: bool) -> None:
        """Forget the rate, and make the next frame due at once."""
        self._period = _UNPACED_FRAME_SECONDS if unpaced else _PACED_FRAME_SECONDS
        self._counts: deque[tuple[float, int]] = deque(maxlen=16)
        self._next_frame = 0.0

    def count_drawing(self, seconds: float) -> None:
        self._drawing.append(seconds)

    def count_frame(self, began: float, seconds: float, ticks: int) -> None:
        """A frame at so many ticks was begun then, and its snapshot took that processor time."""
        # A frame that came late does not delay the next.
        due = max(min(self._next_frame, began), began - self._period / 2) + self._period
        cost = seconds + statistics.median(self._drawing.copy())
        self._next_frame = max(due, began + cost / _FRAME_SHARE)
        self._counts.append((began, ticks))
