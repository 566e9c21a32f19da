"""Histograms: of the spread, returns, waiting times and a model's own quantities."""

import math
from dataclasses import dataclass

import numpy as np

from engine.estimators.histogram import bulk
from engine.estimators.price_histograms import gaussian_mass
from engine.results.numbers import number, percent
from engine.results.snapshot import Snapshot
from engine.results.units import Unit, lag_text, lag_unit, price_unit
from engine.ticks import Floats, Table
from tui.plots.description import DATA, EXACT, FIT, Axis, PanelKind, Plot, Series, Shape, View


@dataclass(frozen=True)
class _Bars:
    x: Floats
    probability: Floats
    width: float
    # The share of the values that lie too far out to be shown.
    beyond: float = 0.0


def _bars(table: Table, column: str, size: float, most: int, least_width: float = 0) -> _Bars:
    """The bulk of a histogram in at most `most` bars, each of equally many bins."""
    if not len(table[column]) or not size > 0:
        return _Bars(np.empty(0), np.empty(0), 1.0)
    x, probability = table[column] / size, table["probability"]
    width = float(table["width"][0]) / size
    if len(x) == 1:  # The bin of a constant may be a billionth wide, and so would its axis be.
        return _Bars(x, probability, max(width, abs(x[0]) / 20))
    low, high = bulk(x, table["count"], width)
    if column == "return":  # Its tails are what matters.
        low, high = low - (high - low), high + (high - low)
    inside = (x >= low) & (x <= high)
    x, beyond, probability = x[inside], float(probability[~inside].sum()), probability[inside]
    # Whole multiples of the bins, from a fixed origin, keep the bars steady and free of aliasing.
    bins = max(((x[-1] - x[0]) / width + 1) / max(most, 2), least_width / width - 1e-6)
    factor = 2.0 ** max(math.ceil(math.log2(bins)), 0)
    index = np.floor(x / width + 0.25)
    phase = x[0] / width - index[0]
    groups, place = np.unique(index // factor, return_inverse=True)
    centres = (groups * factor + (factor - 1) / 2 + phase) * width
    return _Bars(centres, np.bincount(place, probability).astype(float), width * factor, beyond)


def _bars_of_runs(view: View, table: str, column: str, sizes: list[float]) -> list[_Bars]:
    """No run's bars are narrower than the first's, or its curve could pass a probability of 1."""
    found: list[_Bars] = []
    for run, size in zip(view.runs, sizes, strict=True):
        least_width = found[0].width if found and len(found[0].x) > 1 else 0
        found.append(_bars(run.snapshot.tables[table], column, size, view.bars, least_width))
    return found


def _histograms(view: View, found: list[_Bars]) -> list[Series]:
    """The first as bars, and the others as curves of the probability in one such bar."""
    series = []
    for (run, ink), bars in zip(view.inked(), found, strict=True):
        if ink == DATA and not view.as_equals:
            series.append(Series(run.label, bars.x, bars.probability, "bars", width=bars.width))
        else:
            lone = len(bars.x) == 1 or len(found[0].x) <= 1
            height = bars.probability * (1 if lone else found[0].width / bars.width)
            shape: Shape = "points" if len(bars.x) == 1 else "line"
            series.append(Series(run.label, bars.x, height, shape, ink))
    return series


def _off_scale_caption(bars: _Bars) -> tuple[str, ...]:
    share = percent(bars.beyond) if bars.beyond >= 0.0005 else "<0.1%"
    return (f"{share} off scale",) if bars.beyond else ()


def spread(view: View) -> Plot:
    unit = price_unit(view.main)
    sizes = [
        (run.snapshot.summary.spread_mean or math.nan) if view.normalised else unit.size
        for run in view.runs
    ]
    found = _bars_of_runs(view, "spread", "spread", sizes)
    mean, deviation = view.main.summary.spread_mean, view.main.summary.spread_std
    captions: tuple[str, ...] = ()
    if mean is not None and deviation is not None:
        scatter = f"std {number(deviation / sizes[0], digits=2)}" if deviation else "constant"
        captions = (
            f"mean {number(mean / sizes[0], digits=3)}",
            *_off_scale_caption(found[0]),
            scatter,
        )
    x = Axis("spread / mean" if view.normalised else f"spread, {unit.name}")
    y = Axis("probability", log=view.flip_log, from_zero=True)
    return Plot(SPREAD.title, x, y, tuple(_histograms(view, found)), captions)


def returns(view: View) -> Plot:
    unit, summary = price_unit(view.main), view.main.summary
    deviations = [math.sqrt(s.snapshot.summary.return_variance or 0) for s in view.runs]
    sizes = deviations if view.normalised else [unit.size] * len(deviations)
    found = _bars_of_runs(view, "returns", "return", sizes)
    series, bars = _histograms(view, found), found[0]
    captions: tuple[str, ...] = ()
    if deviations[0] and len(bars.x) and not view.as_equals:
        mean, deviation = (summary.return_mean or 0) / sizes[0], deviations[0] / sizes[0]
        x = np.linspace(
            max(bars.x[0], mean - 7 * deviation), min(bars.x[-1], mean + 7 * deviation), 80
        )
        mass = gaussian_mass(x, np.full(len(x), bars.width), mean, deviation)
        series.append(Series("Gaussian", x, mass, "line", FIT, is_guide=True))
        captions = (f"std {number(deviation, digits=3)}", *_off_scale_caption(bars))
    x_axis = Axis("return / std" if view.normalised else f"return, {unit.name}")
    y_axis = Axis("probability", log=not view.flip_log, from_zero=True)
    timed = lag_unit(view.main).name == "seconds"
    title = f"Returns over {lag_text(view.main, 1)}" if timed else RETURNS.title
    return Plot(title, x_axis, y_axis, tuple(series), captions)


def _wait_unit(snapshot: Snapshot) -> Unit:
    timed = snapshot.summary.parameters.get("wait_unit") == "seconds"
    return Unit(1.0, "seconds") if timed else lag_unit(snapshot)


def _densities(snapshot: Snapshot, column: str) -> tuple[Floats, Floats]:
    """Probability per unit of wait, in classes that widen geometrically."""
    table, size = snapshot.tables["waiting"], _wait_unit(snapshot).size
    wait, width = table["wait"] * size, table["width"] * size
    if not len(wait):
        return wait, wait
    step = width.min()
    group = np.floor(4 * np.log2(np.maximum(wait / step, 0.5) + 1e-9))
    groups, place = np.unique(group, return_inverse=True)
    # Empty bins belong to a class too, so its width is counted on the grid.
    first, after = (np.ceil(2 ** ((groups + edge) / 4) - 1e-9) for edge in (0, 1))
    covered = np.bincount(place, width)
    span = np.maximum((after - first) * step, covered) if column == "probability" else covered
    centres = np.bincount(place, wait * width) / covered
    return np.where(centres > 0, centres, step / 4), np.bincount(place, table[column]) / span


def waiting(view: View) -> Plot:
    summary, table, unit = view.main.summary, view.main.tables["waiting"], _wait_unit(view.main)
    series = [
        Series(run.label, *_densities(run.snapshot, "probability"), "points", ink)
        for run, ink in view.inked()
        if (_wait_unit(run.snapshot).name == "seconds") == (unit.name == "seconds")
    ]
    beta = summary.wait_mittag_leffler_beta
    captions: tuple[str, ...] = ()
    if table["wait"].tolist() == [1] and unit.name != "seconds":
        captions = ("no waits; try --spread-cap",)
    if summary.parameters.get("spread_cap"):
        captions = (f"spread < {summary.parameters.get('spread_cap'):g}",)
    if beta is not None and not view.as_equals:
        series += [
            Series(
                "exponential", *_densities(view.main, "exponential"), "dotted", FIT, is_guide=True
            ),
            Series(
                "Mittag-Leffler",
                *_densities(view.main, "mittag_leffler"),
                "line",
                EXACT,
                is_guide=True,
            ),
        ]
        scale = number((summary.wait_mittag_leffler_scale or math.nan) * unit.size, digits=3)
        captions = (f"β {beta:.2f}", f"scale {scale}", *captions)
    counted = unit.name != "seconds"
    x = Axis(f"wait, {unit.name}", log=not view.flip_log, from_zero=True, whole_numbers=counted)
    y = Axis(f"probability per {unit.name[:-1]}", log=True)
    return Plot(WAITING.title, x, y, tuple(series), captions)


def _model_histogram(
    view: View, table: str, column: str, title: str, label: str, *captions: str
) -> Plot:
    series: tuple[Series, ...] = ()
    if table in view.main.tables:
        bars = _bars(view.main.tables[table], column, 1.0, view.bars)
        series = (Series(view.runs[0].label, bars.x, bars.probability, "bars", width=bars.width),)
    y = Axis("probability", log=view.flip_log, from_zero=True)
    return Plot(title, Axis(label), y, series, captions)


def attendance(view: View) -> Plot:
    summary = view.main.summary
    sigma = (
        f"σ_A {number(summary.extra.get('sigma_A'), summary.extra.get('sigma_A_err'), digits=3)}"
    )
    return _model_histogram(view, "attendance", "A", ATTENDANCE.title, "A", sigma)


def omega(view: View) -> Plot:
    return _model_histogram(view, "omega", "omega", OMEGA.title, "Ω")


SPREAD = PanelKind(
    "spread",
    "Spread",
    "main",
    spread,
    "S = ask - bid, and how often each value occurs.\n\n"
    "One bar is a constant spread, for which the MRR line should hold. Many bars are a stochastic "
    "spread, for which the paper expects a λ. A point is the last decimal place of the quotes: a "
    "tenth of a pip on most feeds. Far outliers are left off, and counted in the caption.",
)
RETURNS = PanelKind(
    "returns",
    "One-tick returns",
    "detail",
    returns,
    "m(t+1) - m(t), the move of the mid in one {tick}, with the Gaussian of the same mean and "
    "variance.\n\nOn this log scale a Gaussian is a parabola. Bars that stand above it at the "
    "sides are heavy tails.",
)
WAITING = PanelKind(
    "waiting",
    "Waiting times",
    "detail",
    waiting,
    "The wait from one move of the mid to the next or, with --spread-cap X, between ticks whose "
    "spread is below X.\n\nEvents with no memory give the exponential law. The Mittag-Leffler law "
    "equals it at β = 1, and has a power-law tail for smaller β: events come in bursts.",
)
ATTENDANCE = PanelKind(
    "attendance",
    "Excess demand A",
    "model",
    attendance,
    "A = (buyers - sellers) / sqrt(N) in each round, with its standard deviation σ_A.\n\n"
    "Coin-tossing traders would give σ_A = 1; less means that they coordinate. The paper wants "
    "psi below σ_A.",
    lambda snapshot: "attendance" in snapshot.tables,
)
OMEGA = PanelKind(
    "omega",
    "Weighted history P(Ω)",
    "model",
    omega,
    "Ω = sum over k = 1..M of 2^(M-k) sgn A(t-k): the history, with the latest round weighing "
    "most.\n\nTraders rewrite their tables towards the sign of Ω, the more so the larger it is.",
    lambda snapshot: "omega" in snapshot.tables.get("latest", ()),
)
