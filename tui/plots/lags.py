"""C, R and the volatility against the lag, and the λ-scatter."""

import math
from dataclasses import replace

import numpy as np

from engine.estimators.derived.bend import straight_line
from engine.results.numbers import rounded
from engine.results.snapshot import Snapshot
from engine.results.units import lag_text, lag_unit, price_unit
from engine.results.verdict import BEND_LAGS, brief_verdict
from tui.plots.curves import (
    exact_curve,
    fitted_curve,
    lag_axis,
    response_axis,
    response_divisor,
    run_curves,
    shown_lags,
    unscaled,
    value_caption,
    with_ratio_errors,
)
from tui.plots.description import FIT, Axis, PanelKind, Plot, Series, View

_NUMBERED_LAGS = 4


def correlation(view: View) -> Plot:
    series = [
        s for part in (run_curves, fitted_curve, exact_curve) for s in part(view, "C", unscaled)
    ]
    rho = rounded(view.main.summary.rho, view.main.summary.rho_err)
    captions = (value_caption(view, "C", 1, unscaled), f"decay {rho}")
    y = Axis("C(l)", from_zero=True)
    return Plot(CORRELATION.title, lag_axis(view), y, tuple(series), captions)


def response(view: View) -> Plot:
    divisor, summary = response_divisor(view), view.main.summary
    series = [
        s for part in (run_curves, fitted_curve, exact_curve) for s in part(view, "R", divisor)
    ]
    theta = (one and one / divisor(view.main) for one in (summary.theta, summary.theta_err))
    captions = (value_caption(view, "R", 1, divisor), f"θ {rounded(*theta)}")
    return Plot(RESPONSE.title, lag_axis(view), response_axis(view), tuple(series), captions)


def volatility(view: View) -> Plot:
    price, lag = price_unit(view.main), lag_unit(view.main)

    def divisor(snapshot: Snapshot) -> float:
        if view.normalised:
            return float(snapshot.tables["lags"]["volatility"][1]) or np.nan
        return price.size**2 * lag_unit(snapshot).size

    first = f"lag {lag_text(view.main, 1)}"
    y = Axis(f"relative to {first}" if view.normalised else f"{price.word}² per {lag.name[:-1]}")
    known = view.main.tables["lags"]["volatility"][1:]
    known, captions = known[known > 0], []
    if len(known) > 1:
        last = lag_text(view.main, len(known))
        captions.append(f"lag {last} / {first}: {known[-1] / known[0]:.2f}")
    series = run_curves(view, "volatility", divisor) + exact_curve(view, "volatility", divisor)
    return Plot(VOLATILITY.title, lag_axis(view), y, tuple(series), tuple(captions))


def scatter(view: View) -> Plot:
    divisor, shown, series = response_divisor(view), shown_lags(view), []
    for run, ink in view.inked():
        table, size = run.snapshot.tables["lags"], divisor(run.snapshot)
        table = with_ratio_errors(table) if view.normalised else table
        x, y, x_error, error = (table[name][shown] for name in ("C", "R", "C_err", "R_err"))
        points = Series(run.label, x, y / size, "points", ink, error / abs(size), x_error)
        series.append(replace(points, lags=table["lag"][shown]) if view.as_equals else points)
    lags, ramp = view.main.tables["lags"]["lag"][shown], None
    if not view.as_equals:
        decades = math.log10(max(lags[-1], 2))
        shades = np.log10(np.maximum(lags, 1)) / decades
        marked = int(np.searchsorted(lags, _NUMBERED_LAGS, "right"))
        series[0] = replace(series[0], lags=lags, marked=marked, shade=shades)
        named = [*(10**power for power in range(math.ceil(decades - 0.2))), lags[-1]]
        ramp = Axis("lag", names={math.log10(n) / decades: lag_text(view.main, n) for n in named})
    table = view.main.tables["lags"]
    if len(table["lag"]) > BEND_LAGS and not view.as_equals:
        ends, (intercept, slope) = np.array([-2.0, 2.0]), straight_line(table["C"], table["R"])
        line = (intercept + slope * ends) / divisor(view.main)
        series.append(
            Series(f"line of lags 1-{BEND_LAGS}", ends, line, "dotted", FIT, is_guide=True)
        )
    return Plot(
        SCATTER.title,
        Axis("C(l)"),
        replace(response_axis(view), log=view.flip_log),
        tuple(series),
        tuple(brief_verdict(view.main.summary)[:2]),
        ramp,
        describe=lambda index: f"lag {lag_text(view.main, lags[index])}",
    )


CORRELATION = PanelKind(
    "correlation",
    "Sign correlation C(l)",
    "main",
    correlation,
    "C(l) = mean of e(t) e(t+l). {signal}\n\n"
    "Above zero, a sign tends to come again l {lags} later; below zero, it tends to reverse. In "
    "the MRR model, the standard account of how trades move prices, C decays by the same factor at "
    "each lag.\n\n"
    "The dotted curve is the best such decay, and the band is one standard error. The first lags "
    "are separate points, on a log axis that l makes linear. C(0), the share of signs that are not "
    "0, is hidden until you press 0.",
)
RESPONSE = PanelKind(
    "response",
    "Response R(l)",
    "main",
    response,
    "R(l) = mean of e(t) (m(t+l) - m(t)), where m is the mid. {signal}\n\n"
    "It is how far the mid has gone, l {lags} later, in the direction of e(t). A flat curve is "
    "a lasting impact; a peak and a fall is an overshoot. Neighbouring lags err together, so the "
    "shape is better known than the level.\n\n"
    "The band is one standard error. The dotted curve is the MRR fit, which levels off at θ C(0).",
)
SCATTER = PanelKind(
    "lambda",
    "λ-scatter: R against C",
    "main",
    scatter,
    "One point per lag, at C(l) across and R(l) up. The MRR model, the standard account of how "
    "trades move prices, puts all the points on one straight line. The bend is the largest "
    "distance of lags 1 to 6 from their best line, as a share of R(1).\n\n"
    "The λ of Ibuki and Inoue's paper has two legs: from a positive C(1), R climbs while C dies "
    "away, and then R falls back. C and R see only the mid, so neither a bend nor a λ shows that "
    "the spread is the cause.\n\n"
    "The first lags are numbered and joined, and the dotted line is their best line. The colour "
    "runs from short lags to long. A large panel shades crosses of one standard error, and m reads "
    "off each point with its errors. One game's λ is mostly luck: try --trials 30.",
)
VOLATILITY = PanelKind(
    "volatility",
    "Volatility signature",
    "detail",
    volatility,
    "volatility(l) = mean of (m(t+l) - m(t))² / l, where m is the mid and l is in {lags}.\n\n"
    "A random walk is flat. A falling curve means that moves are partly undone, as quote noise "
    "is; a rising one means that they carry on.\n\nThe band is one standard error.",
)
