"""The run from its first tick, block by block: how the market changed."""

import numpy as np

from engine.results.csv_text import printable
from engine.results.snapshot import Snapshot
from engine.results.units import lag_text, lag_unit, price_unit, ticks_name
from engine.results.verdict import findings
from engine.ticks import Floats, Table
from tui.plots.curves import response_divisor
from tui.plots.description import DATA, SECOND, Axis, PanelKind, Plot, Series, View

_DAY = np.timedelta64(1, "D")
# The clock's labels, as parts of `2024-01-08 09:30:15.250`, for runs up to each length.
_LABELS = (
    (np.timedelta64(1, "m"), slice(14, 23)),
    (np.timedelta64(1, "h"), slice(11, 19)),
    (_DAY, slice(11, 16)),
    (60 * _DAY, slice(5, 16)),
)


def timeline(view: View) -> Plot:
    whole = view.furthest or view.main
    table = whole.tables.get("timeline")
    if not table or not len(table["ticks"]):
        return Plot(TIMELINE.title, Axis(""), Axis(""), ())
    first, ticks = table["first_tick"], table["ticks"]
    middle, total = first + (ticks + 1) // 2, int(first[-1] + ticks[-1])
    # A model's clock is made up.
    has_clock = isinstance(table["start"][0], str) and not whole.summary.from_model
    times = _times(table) if has_clock else None
    x = _time_axis(whole, first, total, times)
    highlight, captions = _present(view, total)
    # After going back, the verdict is on less than is shown.
    if not view.furthest and (drift := findings(view.main.summary).get("drift")):
        captions.append(drift.brief)
    if compared := [printable(run.label) for run in view.runs[1:]]:
        captions.append(f"dashed: {', '.join(compared)}")

    strips = []
    for index, (name, unit, values, levels) in enumerate(_quantities(view, table, times)):
        series = [Series(name, middle, values, ink=(DATA, SECOND)[index % 2])]
        for (run, ink), level in zip(list(view.inked())[1:], levels, strict=False):
            ends = np.array([0.0, total])
            series.append(Series(run.label, ends, np.full(2, level), "dashed", ink))
        y = Axis(f"{name}, {unit}" if unit else name)
        strips.append(Plot("", x, y, tuple(series), highlight=highlight))

    def describe(index: int) -> str:
        when = "" if times is None else f", block from {table['start'][index][:19]}"
        return f"{ticks_name(whole)[:-1]} {middle[index]:,}{when}"

    return Plot(
        TIMELINE.title,
        x,
        strips[0].y,
        strips[0].series,
        tuple(captions),
        below=tuple(strips[1:]),
        highlight=highlight,
        seeks=True,
        describe=describe,
    )


def _times(table: Table) -> np.ndarray:
    """A row of the blocks' starts, and one of their ends."""
    return np.array([table["start"], table["end"]], "datetime64[us]")


def _time_axis(whole: Snapshot, first: Floats, total: int, times: np.ndarray | None) -> Axis:
    """Always in ticks, so that a weekend takes no room; a clock only names them."""
    counted = ticks_name(whole)
    if times is None:
        return Axis(counted, whole_numbers=True, reaches=(0, total))
    length = times.max() - times.min()
    part = next((part for longest, part in _LABELS if length < longest), slice(10))
    texts = np.datetime_as_string(times[0], "ms").tolist()
    names = {tick: t[part].replace("T", " ") for tick, t in zip(first.tolist(), texts, strict=True)}
    label = f"time from {texts[0][:10]}, in equal steps of {counted}"
    return Axis(label, whole_numbers=True, short=texts[0][:10], reaches=(0, total), names=names)


def _quantities(
    view: View, table: Table, times: np.ndarray | None
) -> list[tuple[str, str, Floats, list[float]]]:
    """Each strip's name, unit and values, and the level of each compared run."""
    price, divisor, lag = price_unit(view.main), response_divisor(view), lag_text(view.main, 1)
    spreads = [run.snapshot.summary.spread_mean or np.nan for run in view.runs]
    sizes = spreads if view.normalised else [price.size] * len(spreads)
    others = [run.snapshot for run in view.runs[1:]]
    # A block that has only begun is too noisy to stand beside the others.
    settled = np.where(4 * table["ticks"] >= table["ticks"][0], 1, np.nan)
    found = [
        ("mid", "", table["mid"], []),
        (
            "spread",
            "/ mean" if view.normalised else price.word,
            table["spread_mean"] / sizes[0],
            [spread / size for spread, size in zip(spreads[1:], sizes[1:], strict=True)],
        ),
        (f"C({lag})", "", table["C1"] * settled, [run.tables["lags"]["C"][1] for run in others]),
        (
            f"R({lag})",
            "/ mean" if view.normalised else price.word,
            table["R1"] * settled / divisor(view.main),
            [run.tables["lags"]["R"][1] / divisor(run) for run in others],
        ),
    ]
    if times is not None and (unit := lag_unit(view.main).name) != "seconds":
        minutes = (times[1] - times[0]) / np.timedelta64(1, "m")
        rate = (table["ticks"] - 1) * settled / np.where(minutes > 0, minutes, np.nan)
        found.insert(2, ("rate", f"{unit}/min", rate, []))
    return found


def _present(view: View, total: int) -> tuple[tuple[float, float] | None, list[str]]:
    """The window; or without one, the tick that the run has gone back to."""
    now, window = view.main.summary.ticks, view.main.summary.parameters.get("window")
    if window:
        return (max(now - window, 0), now), [f"window: {window:,} {ticks_name(view.main)}"]
    return ((now, now), [f"line: now, at {now:,}"]) if now < total else (None, [])


TIMELINE = PanelKind(
    "timeline",
    "Timeline",
    "timeline",
    timeline,
    "The run so far in up to 64 blocks of equally many ticks: each block's mid, mean spread, rate, "
    "and C and R at the first lag. Quiet hours take little room, and a weekend none.\n\n"
    "In a steady market, C and R scatter about one level. Where they wander or jump, the other "
    "views are an average over different markets: choose a part with --hours, --from or --window. "
    "The window is shaded, and a dashed line is the level of a compared run.\n\n"
    "Click to go to a place.",
)
