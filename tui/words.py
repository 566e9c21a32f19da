"""The printed summary of a run, and the words that the screen shares with it."""

import numpy as np

from engine.results.csv_text import printable
from engine.results.headline import headline_numbers
from engine.results.numbers import number, percent
from engine.results.snapshot import Snapshot
from engine.results.summary import Summary
from engine.results.units import price_unit
from engine.results.verdict import verdict
from feeds.stages.orders import in_words

_MOST_CLASSES = 6
_CLASS_NAMES = {"move": "{}", "hour": "{:02}:00"}
_SPELLED = {
    "±": "+-", "λ": "lambda", "ρ": "rho", "θ": "theta", "σ": "sigma", "β": "beta", "Ω": "Omega",
    "ψ": "psi", "Σ": "Sigma", "μ": "mu", "τ": "tau",
    "²": "^2", "×": "x", "·": "|", "…": "...", "−": "-", "→": "->",
}  # fmt: skip


def spelled(text: str) -> str:
    """The text with its symbols spelled in ASCII."""
    return text.translate(str.maketrans(_SPELLED))


def skipped_rows(summary: Summary) -> str:
    """Such as "3 bad, 12 crossed"; empty if every row gave a tick."""
    counts = {
        "bad": summary.skipped_bad,
        "crossed": summary.skipped_crossed,
        "one-sided": summary.skipped_one_sided,
        "filtered": summary.filtered,
    }
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)


def class_rows(snapshot: Snapshot) -> list[list[str]]:
    """A header, and the largest classes in their order with their shares, C and R."""
    table, lags = snapshot.tables["by"], len(snapshot.tables["lags"]["lag"])
    by = {name: column.reshape(-1, lags) for name, column in table.items()}
    shares = by["pairs"][:, 0] / max(by["pairs"][:, 0].sum(), 1)
    shown = np.sort(np.argsort(-shares, kind="stable")[:_MOST_CLASSES])
    kind, curves = snapshot.summary.parameters["by"], [("C", 1), ("R", 1), ("R", lags - 1)]
    rows = [[f"by {kind}", "share", *(f"{name}({lag})" for name, lag in curves)]]
    unit = price_unit(snapshot).size
    by |= {name: by[name] / unit for name in ("R", "R_err")}
    for k in shown:
        values = (number(by[name][k, lag], by[f"{name}_err"][k, lag]) for name, lag in curves)
        name = by["class"][k, 0]
        name = (
            _CLASS_NAMES[kind].format(name)
            if kind in _CLASS_NAMES
            else f"{number(name / (unit if kind == 'spread' else 1), digits=3)}+"
        )
        rows.append([name, percent(shares[k]), *values])
    return rows


def _class_lines(snapshot: Snapshot) -> list[str]:
    rows = [[*map(spelled, row)] for row in class_rows(snapshot)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    rest = np.count_nonzero(snapshot.tables["by"]["lag"] == 0) - len(rows[1:])
    return lines + [f"and {rest} smaller classes, in by.csv"] * bool(rest)


def run_marks(summary: Summary) -> str:
    """Such as "100,000 ticks, simulated, seed 1"."""
    every = summary.parameters.get("every")
    marks = [
        f"{summary.ticks:,} {'sample' if every else 'tick'}{'s' * (summary.ticks != 1)}",
        every and f"one every {every:g} s, which is also the unit of lags",
        summary.trials > 1 and f"mean of {summary.trials} trials",
        summary.parameters.get("window")
        and f"estimates over the last {summary.parameters.get('window'):,}",
        summary.simulated and "simulated",
        summary.seed is not None and f"seed {summary.seed}",
        not summary.complete and "stopped before the end",
    ]
    return ", ".join(mark for mark in marks if mark)


def summary_rows(snapshot: Snapshot) -> list[tuple[str, str]]:
    """What was read, and the headline numbers, each under a short name."""
    summary, rows = snapshot.summary, []
    if summary.read_as:
        rows.append(("read as", printable(summary.read_as)))
    if summary.start and not summary.from_model:
        rows.append(("span", f"{summary.start} to {summary.end}"))
    if skipped := skipped_rows(summary):
        rows.append(("rows", f"{summary.rows:,} read; left out: {skipped}"))
    if orders := in_words(summary.extra):
        rows.append(("trades", orders))
    if summary.steps_back or summary.long_pauses:
        clock = f"steps back: {summary.steps_back:,}; pauses over an hour: "
        rows.append(("clock", f"{clock}{summary.long_pauses:,}"))
    return rows + headline_numbers(snapshot)


def printed_summary(snapshot: Snapshot) -> str:
    summary, rows = snapshot.summary, summary_rows(snapshot)
    rows += [("" if index else "verdict", text) for index, text in enumerate(verdict(summary))]
    rows += [("warning", printable(note)) for note in snapshot.notes]
    title = f"{printable(summary.source)}: {run_marks(summary)}"
    lines = [spelled(f"{name:<8} {text}") for name, text in rows]
    if "by" in snapshot.tables:
        lines += ["", *_class_lines(snapshot)]
    return "\n".join([title, *(f"  {line}".rstrip() for line in lines)])
