"""Plots against the tick's number: quotes, and a model's inner state."""

import numpy as np

from engine.results.units import lag_unit
from engine.ticks import Table
from tui.plots.description import FIT, SECOND, Axis, PanelKind, Plot, Series, View

_TICK = Axis("tick", whole_numbers=True)
_RECENT = 200


def _recent(view: View, count: int) -> Table:
    return {name: column[-count:] for name, column in view.main.tables.get("latest", {}).items()}


def tape(view: View) -> Plot:
    if not (ticks := _recent(view, max(2 * view.bars, 40))):
        return Plot(TAPE.title, Axis(""), Axis(""), ())
    # Counting back from the present keeps the axis still while the quotes pass.
    ago, bid, ask = np.arange(1.0 - len(ticks["tick"]), 1), ticks["bid"], ticks["ask"]
    unit = lag_unit(view.main)
    ago *= unit.size
    series = (
        Series("ask", ago, ask, ink=SECOND),
        Series("mid", ago, (bid + ask) / 2, "dotted", FIT),
        Series("bid", ago, bid),
    )
    x = Axis(f"{unit.name} from now", whole_numbers=unit.size % 1 == 0)
    return Plot(TAPE.title, x, Axis("price"), series)


def course(view: View) -> Plot:
    if not (ticks := view.main.tables.get("course")):
        return Plot(COURSE.title, _TICK, Axis(""), ())
    if "moving_average" not in ticks:
        series = [Series("mid", ticks["tick"], (ticks["bid"] + ticks["ask"]) / 2)]
    else:
        average = Series("moving average", ticks["tick"], ticks["moving_average"], "dashed", SECOND)
        series = [average, Series("price", ticks["tick"], ticks["price"])]
    return Plot(COURSE.title, _TICK, Axis("price", log=view.flip_log), tuple(series))


def moves(view: View) -> Plot:
    ticks = view.main.tables["latest"]
    series = Series("return", ticks["tick"][1:], np.diff(ticks["bid"] + ticks["ask"]) / 2)
    return Plot("Latest returns", _TICK, Axis("price"), (series,))


def rewriting(view: View) -> Plot:
    f3 = _recent(view, min(max(2 * view.bars, 40), _RECENT)).get("f3", np.empty(0))
    series = Series("f3", np.arange(1.0 - len(f3), 1), f3)
    x, y = Axis("rounds from now", whole_numbers=True), Axis("f3", view.flip_log, from_zero=True)
    return Plot(REWRITING.title, x, y, (series,))


TAPE = PanelKind(
    "tape",
    "Price tape",
    "detail",
    tape,
    "The latest quotes: the ask above, the bid below, and the mid m = (bid + ask) / 2 between."
    "\n\nWhere the ask and the bid move together, the spread stays as it is. Where one side steps "
    "out and back alone, it takes the mid half as far."
    "\n\nPause with space, and step with the full stop, to see each {tick} arrive.",
    lambda snapshot: "latest" in snapshot.tables,
)
COURSE = PanelKind(
    "course",
    "Price over the run",
    "model",
    course,
    "The price from the first tick to now, evenly sampled.\n\nIn the mean-field model, traders "
    "act with probability exp(-mu |log(price / moving average)|). So the price jumps about while "
    "it is near its average, and freezes when it is far.",
    lambda snapshot: len(snapshot.tables.get("course", ())) > len(("tick", "bid", "ask")),
)
REWRITING = PanelKind(
    "f3",
    "Chance to rewrite f3",
    "model",
    rewriting,
    "f3 = alpha |Ω| / 2^M, the chance that a trader rewrites their table in a round.\n\n"
    "It is highest after a run of rounds that went the same way.",
    lambda snapshot: "f3" in snapshot.tables.get("latest", ()),
)
