"""The impact of a signal: R on both sides of it, the propagator, and the memory of the signs."""

import math
from dataclasses import replace

import numpy as np

from engine.results.numbers import number, percent
from engine.results.units import lag_text, lag_unit
from engine.ticks import Table
from tui.plots.curves import (
    curve,
    exact_curve,
    lag_axis,
    response_axis,
    response_divisor,
    run_curves,
    unscaled,
    value_caption,
    with_ratio_errors,
)
from tui.plots.description import EXACT, FIT, SECOND, Axis, PanelKind, Plot, Series, View

# A value that lies this many errors from zero is taken to be more than noise.
_CLEAR_ERRORS = 2
_FEWEST_FOR_A_SLOPE = 10


def _both_sides(lags: Table) -> Table:
    """R from -L to L, or from 0 for a result that has no `R_before`."""
    if "R_before" not in lags:
        return lags
    mirrors = {"lag": ("lag", -1), "R": ("R_before", -1), "R_err": ("R_before_err", 1)}
    return {
        name: np.concatenate([sign * lags[before][:0:-1], lags[name]])
        for name, (before, sign) in mirrors.items()
        if before in lags
    }


def both_sides(view: View) -> Plot:
    divisor, lags = response_divisor(view), view.main.tables["lags"]
    series = run_curves(view, "R", divisor, _both_sides)
    lags = with_ratio_errors(lags) if view.normalised else lags
    # A smooth curve through zero needs no separate points.
    series[0], size = replace(series[0], marked=0), divisor(view.main)
    if "R" in (theory := _both_sides(view.main.tables.get("theory", {}))):
        series.append(curve("exact", theory, "R", slice(None), (1, size), "dashed", EXACT))
    moves = [
        f"{number(lags[name][-1] / size, lags[f'{name}_err'][-1] / abs(size))} {when}"
        for name, when in (("R_before", "before"), ("R", "after"))
        if name in lags
    ]
    unit = lag_unit(view.main)
    captions = (
        f"moves the signal's way: {', '.join(moves)}",
        f"over {lags['lag'][-1] * unit.size:.10g} {unit.name} each",
    )
    x = replace(lag_axis(view), label=f"l, {unit.name} before (-) and after (+)")
    y = replace(response_axis(view), from_zero=True)
    return Plot(BOTH_SIDES.title, x, y, tuple(series), captions)


def propagator(view: View) -> Plot:
    divisor, series = response_divisor(view), []
    responses = run_curves(view, "R", divisor)
    kernels = {one.ink: one for one in run_curves(view, "G", divisor)}
    for index, response in enumerate(responses):
        kernel = kernels.get(response.ink)
        run = f" {response.label}" if index else ""
        if kernel:
            series.append(replace(kernel, label=f"G{run or ' alone'}"))
        if not index:
            series.append(replace(response, label="R total", ink=SECOND, marked=0))
        elif not kernel:  # The first release stored no G.
            series.append(replace(response, label=f"R{run}"))
    series += exact_curve(view, "G", divisor)
    y = replace(response_axis(view, "G, R"), from_zero=True)
    return Plot(PROPAGATOR.title, lag_axis(view), y, tuple(series), _propagator_captions(view))


def _propagator_captions(view: View) -> tuple[str, ...]:
    lags, divisor = view.main.tables["lags"], response_divisor(view)
    if "G" not in lags or np.isnan(lags["G"][1]):
        return ("G has no value",)
    # Not the last lag, near which G depends on how many there are.
    middle = len(lags["lag"]) // 2
    values = [value_caption(view, "G", lag, divisor) for lag in sorted({1, middle})]
    (first, later), errors = lags["G"][[1, middle]], lags["G_err"][[1, middle]]
    if middle == 1 or not first > _CLEAR_ERRORS * errors[0]:
        return tuple(values)
    if not abs(later - first) > _CLEAR_ERRORS * math.hypot(*errors):
        return ("impact: no clear fade or growth", *values)
    change = f"{'fades' if later < first else 'grows'} to {percent(later / first)}"
    return (f"impact {change} by lag {lag_text(view.main, middle)}", *values)


def memory(view: View) -> Plot:
    view = replace(view, lag_zero=False)
    series, lags = run_curves(view, "C", unscaled), view.main.tables["lags"]
    first = series[0]
    sign, noise = lags["C"][1:], _CLEAR_ERRORS * lags["C_err"][1:]
    if not view.flip_log and (negative := sign < -noise).any():
        series.append(Series("-C", first.x[negative], -sign[negative], "points", SECOND))
    series.append(Series("noise", first.x, noise, "dotted", FIT))
    series += [replace(one, is_guide=True) for one in exact_curve(view, "C", unscaled)]

    clear = int(np.argmin(np.append(sign > noise, False)))
    captions = [f"above noise up to lag {lag_text(view.main, clear)}"]
    if not clear:
        first_lag = "signs tend to reverse" if sign[0] < -noise[0] else "within noise"
        captions = [f"{first_lag} at lag {lag_text(view.main, 1)}"] * math.isfinite(noise[0])
    if clear >= _FEWEST_FOR_A_SLOPE:
        # Weights that give each decade of lags the same say.
        lag = np.arange(1, clear + 1)
        slope = np.polyfit(np.log(lag), np.log(sign[:clear]), 1, w=lag**-0.5)[0]
        captions.append(f"mean slope {slope:.2f}")
    x, y = replace(lag_axis(view), log=True), Axis("C(l)", log=not view.flip_log)
    return Plot(MEMORY.title, x, y, tuple(series), tuple(captions), when_empty="no C above zero")


BOTH_SIDES = PanelKind(
    "both_sides",
    "The mid before and after a signal",
    "impact",
    both_sides,
    "The average path of the mid around a signal, with sells mirrored so that up is the signal's "
    "way. {signal}\n\n"
    "The signal comes at l = 0, and the mid then is the zero of the plot. To the right is R(l), "
    "its move over the next l {lags}. To the left is where it stood before: a curve that climbs "
    "towards 0 means that signals follow a move that is under way, and one that falls means that "
    "they go against it.\n\n"
    "The caption gives the move the signal's way over the longest lag, before and after. The band "
    "is one standard error. In lags.csv, R_before(l) is -R(-l).",
)
PROPAGATOR = PanelKind(
    "propagator",
    "Propagator G: one signal alone",
    "impact",
    propagator,
    "A buy tends to be followed by more buys, and R(l) counts their push on the mid with its own. "
    "The propagator G(l) takes them out: it is what is left, l {lags} later, of the push of one "
    "signal alone. The mid is then the sum of the G of all past signals.\n\n"
    "A flat G is a permanent impact, as in the MRR model. A falling G is an impact that fades, "
    "which is how a price stays unpredictable although the signs are not. Where signs are "
    "independent, G is R / C(0).\n\n"
    "G solves sum over k of C(|l-k|) (G(k+1) - G(k)) = R(l+1) - R(l). Near the longest lag it "
    "depends on --max-lag. The band is one standard error. G is meant for trades: a sign that is "
    "read off the mid is the move itself, and not its cause.",
)
MEMORY = PanelKind(
    "memory",
    "Memory of the signs: C, log-log",
    "impact",
    memory,
    "C(l), how alike two signs are that lie l {lags} apart, with both axes logarithmic. "
    "{signal}\n\n"
    "A straight line is a power law, or long memory: market orders often show a slope near -0.5, "
    "as large orders are split into many small ones. The exponential decay of the MRR model bends "
    "down instead. Below the dotted curve, which is two standard errors, C may be noise.\n\n"
    "A log axis has no place for a negative C: the curve breaks there, and one that is beyond "
    "noise is shown as a point at -C.",
)
