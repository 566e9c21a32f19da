"""Descriptions of the plots. A new panel is a `PanelKind`, and a line in `KINDS`."""

from engine.results.snapshot import Snapshot
from tui.plots import classes, distributions, impact, lags, moments, tapes, timeline
from tui.plots.description import PanelKind

# A page's panels fill it in this order.
KINDS = (
    lags.CORRELATION,
    lags.RESPONSE,
    distributions.SPREAD,
    lags.SCATTER,
    moments.MOMENTS,
    tapes.TAPE,
    distributions.RETURNS,
    lags.VOLATILITY,
    distributions.WAITING,
    tapes.COURSE,
    distributions.ATTENDANCE,
    distributions.OMEGA,
    tapes.REWRITING,
    timeline.TIMELINE,
    impact.BOTH_SIDES,
    impact.PROPAGATOR,
    impact.MEMORY,
    classes.CORRELATION,
    classes.RESPONSE,
    classes.SHARE,
    classes.TREND,
)


def kinds_for(snapshot: Snapshot) -> list[PanelKind]:
    return [kind for kind in KINDS if kind.applies(snapshot)]
