"""The units in which plots and text give prices and lags, and what help calls a tick."""

from typing import NamedTuple

from engine.results.snapshot import Snapshot

# A normalised plot divides each of these curves by the first lag of that one.
NORMALISED_BY = {"R": "R", "volatility": "volatility", "R_before": "R", "G": "R"}


class Unit(NamedTuple):
    size: float
    name: str

    @property
    def word(self) -> str:
        return self.name.split()[0]


def price_unit(snapshot: Snapshot) -> Unit:
    """Points, the last decimal place of the quotes, where they lie on a grid."""
    point = snapshot.summary.point or 0
    if 1e-9 < point < 1 and (snapshot.summary.spread_mean or 0) < 10_000 * point:
        return Unit(point, f"points of {point:.9f}".rstrip("0"))
    return Unit(1.0, "price")


def lag_unit(snapshot: Snapshot | None) -> Unit:
    """What one lag is: a tick, a market order, or so many seconds."""
    parameters = snapshot.summary.parameters if snapshot else {}
    if every := parameters.get("every"):
        return Unit(every, "seconds")
    traded = parameters.get("signal") in ("trade", "lee-ready")
    return Unit(1.0, "orders" if traded else "ticks")


def ticks_name(snapshot: Snapshot) -> str:
    """What the run counts."""
    return lag_unit(snapshot).name.replace("seconds", "samples")


def lag_text(snapshot: Snapshot, lag: float) -> str:
    """Such as `5`, or `50 s`."""
    unit = lag_unit(snapshot)
    return f"{lag * unit.size:.10g}{' s' * (unit.name == 'seconds')}"


def help_terms(snapshot: Snapshot | None) -> dict[str, str]:
    """The words of a help text that depend on the run."""
    unit, summary = lag_unit(snapshot), snapshot.summary if snapshot else None
    signal = "e(t) is the sign of the mid's next move: +1 up, -1 down, 0 if it stays."
    if unit.name == "orders":
        signal = "Each tick is one market order, and e(t) is +1 if it bought and -1 if it sold."
    elif summary and summary.from_model and summary.parameters.get("signal") != "mid":
        signal = "e(t) is the model's own signal: +1 for buying and -1 for selling."
    elif summary and summary.parameters.get("signal") == "column":
        signal = "e(t) is the file's own column of signs: +1 for buying and -1 for selling."
    tick = unit.name[:-1]
    if unit.name == "seconds":
        tick = f"interval of {unit.size:g} s"
        signal += f" The quote is sampled once in each {tick}."
    return {"lags": unit.name, "tick": tick, "signal": signal}
