"""What the plots against the lag share: their axis, their units and their series."""

from collections.abc import Callable

import numpy as np

from engine.results.numbers import number
from engine.results.snapshot import Snapshot
from engine.results.units import NORMALISED_BY, lag_text, lag_unit, price_unit
from engine.ticks import Table
from tui.plots.description import DATA, EXACT, FIT, Axis, Series, Shape, View

# What a run's values are divided by.
Divisor = Callable[[Snapshot], float]
# Lags up to this one are drawn as separate points, where there is room between them.
SEPARATE_LAGS = 10


def unscaled(_: Snapshot) -> float:
    return 1.0


def response_divisor(view: View) -> Divisor:
    """A run's own R(1), or the unit of the run in front."""
    if view.normalised:
        return lambda snapshot: float(snapshot.tables["lags"]["R"][1]) or np.nan
    return lambda _: price_unit(view.main).size


def response_axis(view: View, name: str = "R(l)") -> Axis:
    if view.normalised:
        return Axis(f"{name} / R({lag_text(view.main, 1)})")
    return Axis(f"{name}, {price_unit(view.main).name}")


def lag_axis(view: View) -> Axis:
    unit = lag_unit(view.main)
    return Axis(
        f"lag l, {unit.name}",
        log=not view.flip_log,
        from_zero=True,
        whole_numbers=unit.size % 1 == 0,
        linear_within=unit.size,
        short="lag, s" if unit.name == "seconds" else "lag",
    )


def shown_lags(view: View) -> slice:
    return slice(0 if view.lag_zero else 1, None)


def curve(
    label: str,
    table: Table,
    column: str,
    shown: slice,
    units: tuple[float, float],
    shape: Shape = "line",
    ink: str = DATA,
) -> Series:
    """A column against the lag, with its errors. `units` are those of the lag and the column."""
    lags, error = table["lag"][shown], table.get(f"{column}_err")
    return Series(
        label,
        lags * units[0],
        table[column][shown] / units[1],
        shape,
        ink,
        None if error is None else error[shown] / abs(units[1]),
        marked=int(np.searchsorted(lags, SEPARATE_LAGS, "right")) if shape == "line" else 0,
    )


def with_ratio_errors(lags: Table) -> Table:
    """The table with errors that become those of the ratio once a curve is normalised.

    Most of a curve's error is a level that all lags share, which says nothing against its shape.
    """
    known = {name: over for name, over in NORMALISED_BY.items() if f"{name}_ratio_err" in lags}
    errors = {f"{n}_err": lags[f"{n}_ratio_err"] * abs(lags[over][1]) for n, over in known.items()}
    return {**lags, **errors}


def run_curves(
    view: View, column: str, divisor: Divisor, table: Callable[[Table], Table] | None = None
) -> list[Series]:
    """The curve of each run that has the column: in its `lags`, or in a `table` of those."""
    series, front = [], lag_unit(view.main)
    for run, ink in view.inked():
        lags, unit, label = run.snapshot.tables["lags"], lag_unit(run.snapshot), run.label
        lags = with_ratio_errors(lags) if view.normalised else lags
        lags = table(lags) if table else lags
        if (unit.name == "seconds") != (front.name == "seconds"):
            # Ticks have no place among seconds, so such runs are set side by side, lag for lag.
            step = lag_text(run.snapshot, 1) if unit.name == "seconds" else unit.name[:-1]
            label, unit = f"(per {step}) {label}", front
        if column in lags:
            shape: Shape = "line" if ink == DATA or view.as_equals else "dashed"
            shown = slice(None) if table else shown_lags(view)
            units = (unit.size, divisor(run.snapshot))
            series.append(curve(label, lags, column, shown, units, shape, ink))
    return series


def fitted_curve(view: View, column: str, divisor: Divisor) -> list[Series]:
    lags, units = view.main.tables["lags"], (lag_unit(view.main).size, divisor(view.main))
    if view.as_equals:
        return []
    return [curve("MRR fit", lags, f"{column}_mrr", shown_lags(view), units, "dotted", FIT)]


def exact_curve(view: View, column: str, divisor: Divisor) -> list[Series]:
    """The model's closed form, if it has one."""
    theory, units = view.main.tables.get("theory", {}), (1.0, divisor(view.main))
    if view.as_equals or column not in theory:
        return []
    return [curve("exact", theory, column, shown_lags(view), units, "dashed", EXACT)]


def value_caption(view: View, column: str, lag: int, divisor: Divisor) -> str:
    """Such as `R(1) 1.039 ± 0.012`."""
    lags, size = view.main.tables["lags"], divisor(view.main)
    lags = with_ratio_errors(lags) if view.normalised else lags
    value = number(lags[column][lag] / size, lags[f"{column}_err"][lag] / abs(size))
    return f"{column}({lag_text(view.main, lag)}) {value}"
