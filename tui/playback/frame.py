"""What the screen is told about a run."""

from dataclasses import dataclass
from typing import Literal

from engine.results.snapshot import Snapshot
from tui.playback.pace import Pace
from tui.recipe import Recipe

State = Literal[
    "starting", "playing", "paused", "seeking", "waiting", "finished", "failed", "stored"
]


@dataclass(frozen=True)
class Frame:
    """All that the screen shows of the run at one moment."""

    recipe: Recipe
    pace: Pace
    state: State = "starting"
    snapshot: Snapshot | None = None
    ticks: int = 0
    progress: float | None = None
    rate: float = 0.0
    # The snapshot that went furthest, which shows what lies ahead after a seek back.
    furthest: Snapshot | None = None
    failure: Exception | None = None
    # Counts restarts and seeks back, after which the axes are fitted afresh.
    starts: int = 0
    can_rewind: bool = True
    # The longest window that can be shown without reading the ticks again.
    longest_window: int = 0
    is_recording: bool = False

    @property
    def label(self) -> str:
        return self.recipe.label(self.snapshot.summary.source if self.snapshot else None)
