"""The job that runs a fit."""

from dataclasses import dataclass

from engine.fitting.fitting import Fitting
from engine.results.snapshot import Snapshot
from tui.playback.child import ChildLostError, Job
from tui.playback.serving import Port


@dataclass(frozen=True)
class FitFrame:
    """What the screen is told about a fit."""

    model: str
    source: str
    # The share of the work that is done, where that is known, and what is being done.
    progress: tuple[float | None, str] = (None, "starting")
    best: Snapshot | None = None


def refusal(job: Job[FitFrame]) -> Exception | None:
    """The job's failure, unless it is the loss of the child and leaves a fit to save."""
    return None if isinstance(job.failure, ChildLostError) and job.state.best else job.failure


def fit(port: Port, fitting: Fitting) -> None:
    published = None

    def publish() -> None:
        nonlocal published
        port.publish(progress=fitting.progress)
        if fitting.best and fitting.best is not published:
            published = fitting.best
            port.publish(best=published.snapshot())

    fitting.run(port.stop, publish)
    publish()
