"""C and R for each class of ticks, as --by divides them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.results.numbers import number, percent
from engine.results.snapshot import Snapshot
from engine.results.units import lag_text, lag_unit, price_unit, ticks_name
from engine.ticks import Floats, Ints, Table
from tui.plots.curves import (
    Divisor,
    curve,
    lag_axis,
    response_axis,
    response_divisor,
    run_curves,
    shown_lags,
    unscaled,
)
from tui.plots.description import DATA, SECOND, Axis, PanelKind, Plot, Series, View

# A class with a smaller share of the ticks than this is mostly noise, and would hide the rest.
_RARE = 0.005
_MOST_NAMED = 6
# Many curves in a small panel are a blur, so neighbours are pooled. Its width is counted in bars.
_BARS_PER_CURVE, _BARS_FOR_ALL = 11, 100


@dataclass(frozen=True)
class _Classes:
    # by.csv, with a row for each class and a column for each lag.
    table: Table
    names: list[str]
    # The axis on which `values` lie. Classes that are named by words stand at 0, 1, 2 and so on.
    axis: Axis
    values: Floats
    shares: Floats

    @property
    def common(self) -> Ints:
        """The indices of the classes that are large enough to plot, and to have an error."""
        large = self.shares >= min(_RARE, self.shares.max())
        sound = large & np.isfinite(self.table["R_err"][:, 1])
        return np.flatnonzero(sound if sound.any() else large)

    def extremes(self, name: str, column: str, lag: int, size: float) -> tuple[str, ...]:
        """Captions on where a value is most and least, and on the classes left out."""
        values, errors = (self.table[key][:, lag] / size for key in (column, f"{column}_err"))
        known = [index for index in self.common if np.isfinite(values[index])]
        ranked = sorted(known, key=values.__getitem__)
        ends = [(f"max {name}", ranked[-1]), ("min", ranked[0])] if ranked else []
        captions = [
            f"{end} {number(values[index], abs(errors[index]))} at {self.names[index]}"
            for end, index in ends
        ]
        rare = len(self.names) - len(self.common)
        return (*captions, *[f"{rare} rare left out"] * (rare > 0))

    def pooled(self, members: Ints, column: str) -> tuple[str, Table]:
        """The name and the curve of neighbouring classes taken as one."""
        first, last = members[0], members[-1]
        if first == last:
            return self.names[first], {key: rows[first] for key, rows in self.table.items()}
        pairs = self.table["pairs"][members]
        total = np.where(pairs.any(axis=0), pairs.sum(axis=0), np.nan)
        mean = np.nansum(pairs * self.table[column][members], axis=0) / total
        name = f"{self.names[first]}-{self.names[last]}"
        return name, {"lag": self.table["lag"][first], column: mean}


def _classes(snapshot: Snapshot) -> _Classes | None:
    rows = snapshot.tables.get("by")
    if not rows or not rows["pairs"].sum():
        return None
    count = np.count_nonzero(rows["lag"] == rows["lag"][0])
    table = {name: column.reshape(count, -1) for name, column in rows.items()}
    kind, classes = snapshot.summary.parameters["by"], table["class"][:, 0]
    if classes.dtype.kind not in "iuf":
        values, names = np.arange(count, dtype=float), list(map(str, classes))
        reaches, named = (-0.5, count - 0.5), dict(zip(values, names, strict=True))
        axis = Axis("move of the spread", short="spread", reaches=reaches, names=named)
    else:
        values, axis = (
            classes.astype(float),
            Axis(kind, log=kind == "size", whole_numbers=kind == "hour"),
        )
        if kind == "spread":
            # On a grid of prices, a class's lower edge may be a spread that never occurs.
            unit = price_unit(snapshot)
            values = table["spread_mean"][:, 0] / unit.size
            axis = Axis(f"spread, {unit.name}", short="spread")
        # Sizes are powers of two.
        names = [
            f"1/{1 / value:.0f}" if kind == "size" and 0 < value < 1 else number(value, digits=3)
            for value in values
        ]
    return _Classes(table, names, axis, values, table["pairs"][:, 0] / table["pairs"][:, 0].sum())


def _curves(view: View, classes: _Classes, column: str, divisor: Divisor, y: Axis) -> Plot:
    common, units = classes.common, (lag_unit(view.main).size, divisor(view.main))
    room = max(view.bars // _BARS_PER_CURVE, 3) if view.bars < _BARS_FOR_ALL else len(common)
    groups = np.array_split(common, min(room, len(common)))
    series, names = [], {}
    for members, shade in zip(groups, np.linspace(0, 1, len(groups)).tolist(), strict=True):
        names[shade], table = classes.pooled(members, column)
        one = curve(names[shade], table, column, shown_lags(view), units, ink=SECOND)
        series.append(replace(one, shade=shade, marked=0))
    legend = sum(len(f"  -- {name}") for name in names.values())
    named = len(groups) <= _MOST_NAMED and legend <= view.bars + 3
    names |= {1.0: classes.names[common[-1]], 0.0: classes.names[common[0]]}
    ramp = None if named else replace(classes.axis, log=False, names=names)
    captions = classes.extremes(f"{column}({lag_text(view.main, 1)})", column, 1, units[1])
    if len(groups) < len(common):
        captions = (f"{len(common)} classes pooled in {len(groups)}", *captions)
    series += run_curves(view, column, divisor)[1:]
    return Plot("", lag_axis(view), y, tuple(series), captions, ramp)


def _correlation(view: View, classes: _Classes) -> Plot:
    return _curves(view, classes, "C", unscaled, Axis("C(l)", from_zero=True))


def _response(view: View, classes: _Classes) -> Plot:
    return _curves(view, classes, "R", response_divisor(view), response_axis(view))


def _share(view: View, classes: _Classes) -> Plot:
    places = np.arange(len(classes.names), dtype=float)
    names = dict(zip(places.tolist(), classes.names, strict=True))
    x = replace(classes.axis, log=False, reaches=(), names=names)
    y = Axis(f"% of the {ticks_name(view.main)}", log=view.flip_log, from_zero=True)
    bars = Series("share", places, 100 * classes.shares, "bars", width=1.0)
    most = int(np.argmax(classes.shares))
    captions = (f"max {percent(classes.shares[most])} at {classes.names[most]}",)
    return Plot("", x, y, (bars,), captions, describe=classes.names.__getitem__)


def _trend(view: View, classes: _Classes) -> Plot:
    common, size = classes.common, response_divisor(view)(view.main)
    series: list[Series] = []
    response, errors = classes.table["R"] / size, classes.table["R_err"] / abs(size)
    last = response.shape[1] - 1
    for lag, ink in {last: SECOND, 1: DATA}.items():
        label = f"R({lag_text(view.main, lag)})"
        y, error = response[common, lag], errors[common, lag]
        points = Series(label, classes.values[common], y, "points", ink, error, marked=len(common))
        series.insert(0, points)
    x = classes.axis
    return Plot(
        "",
        x if x.names else replace(x, log=x.log != view.flip_log),
        response_axis(view, "R"),
        tuple(series),
        classes.extremes(series[0].label, "R", 1, size),
        describe=lambda index: classes.names[common[index]],
    )


def _kind(name: str, title: str, build: Callable[[View, _Classes], Plot], text: str) -> PanelKind:
    def plot(view: View) -> Plot:
        titled = title.replace("class", view.main.summary.parameters.get("by") or "class")
        if classes := _classes(view.main):
            return replace(build(view, classes), title=titled)
        return Plot(titled, Axis(""), Axis(""), (), when_empty="no classes yet")

    text += (
        "\n\nA pair of ticks belongs to the class of its first. The kinds of class are move "
        "(whether the spread narrows, only shifts or widens in the next {tick}), spread, hour of "
        "the day, and an order's size. Classes describe; they do not show a cause."
    )
    text += f"\n\n{_POOLED}" * (build in (_correlation, _response))
    return PanelKind(name, title, "classes", plot, text, lambda snapshot: "by" in snapshot.tables)


_LEFT_OUT = f"Classes under {percent(_RARE)}, or too small for an error, are only in by.csv."
_POOLED = "A narrow panel pools neighbouring classes; a wide one, and the figure, show each."
CORRELATION = _kind(
    "class_correlation",
    "C(l) by class",
    _correlation,
    "C(l) for each class: how alike a sign in that class and the sign l {lags} later are. The "
    f"colour runs from the first class to the last. {_LEFT_OUT}",
)
RESPONSE = _kind(
    "class_response",
    "R(l) by class",
    _response,
    "R(l) for each class: how far the mid goes in the l {lags} after a signal in that class. "
    f"Weighted by their shares, the curves add up to the R of the whole run. {_LEFT_OUT}",
)
SHARE = _kind(
    "class_share",
    "Share of each class",
    _share,
    "The share of the ticks that falls in each class. The smaller it is, the noisier the class's "
    "curves. A class of spread is named by its mean, and one of size by its lower edge.",
)
TREND = _kind(
    "class_trend",
    "R against class",
    _trend,
    "Each class's R at the first lag and at the last, with bars of one standard error. If the "
    "spread sets the response, R rises with it; by size, this is the impact of an order against "
    f"its volume. {_LEFT_OUT}",
)
