"""How far each moment of a fitted model lies from the file's."""

import re

import numpy as np

from engine.results.numbers import number
from tui.plots.description import FIT, Axis, PanelKind, Plot, Series, View

_BY_CHANCE = 2.0


def moments(view: View) -> Plot:
    table = view.main.tables["moments"]
    names, gaps = table["moment"].tolist(), np.abs(table["z"])
    # Each statistic has its initial under the first of its moments.
    firsts: dict[str, float] = {}
    for index, name in enumerate(names):
        firsts.setdefault(re.split(r"[(_]", name.removeprefix("log "))[0], index)
    initials = {index: name[0].upper() for name, index in firsts.items()}
    x = Axis(f"moments of {' / '.join(firsts)}", short="moment", names=initials)
    y = Axis("gap, errors", from_zero=True)
    ends, level = np.array([-0.5, len(names) - 0.5]), np.full(2, _BY_CHANCE)
    series = (
        Series("gap", np.arange(len(names), dtype=float), gaps, "bars", width=0.6),
        Series("chance", ends, level, "dotted", FIT),
    )
    captions = (f"worst {names[int(np.nanargmax(gaps))]}",) if (gaps > 0).any() else ()

    def describe(index: int) -> str:
        data, model = (number(table[side][index], digits=3) for side in ("data", "model"))
        return f"{names[index]}, file {data}, model {model}"

    return Plot(MOMENTS.title, x, y, series, captions, describe=describe)


MOMENTS = PanelKind(
    "moments",
    "Moments",
    "main",
    moments,
    "A bar for each number that the fit tries to match: C(l) / C(0), the size and shape of R, "
    "and the spread. Its height is the gap between the file and the model, in errors.\n\n"
    "If the model is right, about one bar in twenty passes the dotted line by chance. "
    "Neighbouring moments err together, which the verdict allows for.",
    lambda snapshot: "moments" in snapshot.tables,
)
