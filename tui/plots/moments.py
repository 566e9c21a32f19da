"""How far each moment of a fitted model lies from the file's."""

import numpy as np

from engine.fitting.moments import ComparedMoment
from engine.fitting.verdict import both_sides, compared_moments, fit_in_brief, moment_name
from tui.plots.description import FIT, Axis, PanelKind, Plot, Series, View

_BY_CHANCE = 2.0
_SYMBOLS = {"spread_mean": "S", "spread_std": "sd", "volatility": "V"}


def moments(view: View) -> Plot:
    compared = compared_moments(view.main)
    gaps = np.abs([one.z for one in compared])
    labels: dict[float, str] = dict(enumerate(map(_label, compared)))
    x = Axis("moment: C and R by lag, the spread S", short="moment", names=labels, every_name=True)
    y = Axis("gap, errors", from_zero=True)
    ends, level = np.array([-0.5, len(gaps) - 0.5]), np.full(2, _BY_CHANCE)
    series = (
        Series("gap", np.arange(len(gaps), dtype=float), gaps, "bars", width=0.6),
        Series("chance", ends, level, "dotted", FIT),
    )
    captions = [fit_in_brief(view.main)]
    if (gaps > 0).any():
        captions.append(f"worst {moment_name(compared[int(np.nanargmax(gaps))])}")

    def describe(index: int) -> str:
        return f"{moment_name(compared[index])}, {both_sides(view.main, compared[index])}"

    return Plot(MOMENTS.title, x, y, series, tuple(captions), describe=describe)


def _label(moment: ComparedMoment) -> str:
    """Such as C2 for C(2)/C(0)."""
    statistic, _, lag = moment.name.removeprefix("log ").partition(")")[0].partition("(")
    return _SYMBOLS.get(statistic, statistic) + lag


MOMENTS = PanelKind(
    "moments",
    "Moments",
    "main",
    moments,
    "A bar for each number that the fit tries to match. C2 is C(2) / C(0), R1 is R(1), and R2 is "
    "R(2) / R(1). S is the mean spread, sd its standard deviation, and V the volatility. A bar's "
    "height is the gap between the file and the model, in errors.\n\n"
    "If the model is right, about one bar in twenty passes the dotted line by chance. "
    "Neighbouring moments err together, which the verdict allows for.",
    lambda snapshot: "moments" in snapshot.tables,
)
