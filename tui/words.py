"""Results in plain words, the same on screen and in the printed summary."""

import math

import numpy as np

from engine.estimators.derived.departure import FEWEST_GROUPS
from engine.results.csv_text import printable
from engine.results.numbers import number, percent
from engine.results.snapshot import Snapshot
from engine.results.summary import Summary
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


def line_verdict(summary: Summary) -> str:
    departure, p = summary.departure, summary.departure_p
    if p is None or departure is None:
        if summary.ticks > 1000 and departure is None:
            return "no line to fit"
        if summary.parameters.get("max_lag") == 1:
            return "too few lags to say"
        few_trials = 1 < summary.trials < FEWEST_GROUPS
        return f"too few {'trials' if few_trials else 'ticks'} to say"
    if p < 0.05:
        chance = "p < 0.01" if p < 0.01 else f"p = {math.floor(p * 100) / 100:.2f}"
        return f"off the MRR line by {percent(departure)}, {chance}"
    return f"within noise of the line, p = {p:.2f}"


def fall_verdict(summary: Summary) -> str:
    fall, error = summary.overshoot, summary.overshoot_err
    if fall is None or error is None:
        return "too little data to see R fall"
    # The highest of many noisy lags stands about two errors above the last by chance alone.
    doubt = "" if fall > 3 * error else ", which may be noise"
    return f"R falls {percent(fall)} ± {percent(error)} from its peak{doubt}"


def drifts(summary: Summary) -> bool:
    return summary.drift_p is not None and summary.drift_p < 0.01


def drift_verdict(summary: Summary) -> str:
    if summary.drift_p is None:
        return (
            "drift is not tested in trials" if summary.trials > 1 else "too few ticks to see drift"
        )
    if drifts(summary):
        return f"the market changes within the {'run' if summary.from_model else 'file'}, p < 0.01"
    finding = "perhaps some drift" if summary.drift_p < 0.05 else "no drift seen"
    return f"{finding}, p = {summary.drift_p:.2f}"


def drift_advice(summary: Summary) -> str:
    """Empty unless the market drifts."""
    cures = "--burn-in or --window" if summary.from_model else "--hours, --from or --window"
    return f"These are averages over it; pick one regime with {cures}." * drifts(summary)


def skipped_rows(summary: Summary) -> str:
    """Such as "3 bad, 12 crossed"; empty if every row gave a tick."""
    counts = {
        "bad": summary.skipped_bad,
        "crossed": summary.skipped_crossed,
        "one-sided": summary.skipped_one_sided,
        "filtered": summary.filtered,
    }
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)


def headline_numbers(snapshot: Snapshot) -> list[tuple[str, str]]:
    """The headline numbers, each with its name."""
    summary, lags = snapshot.summary, snapshot.tables["lags"]
    last = len(lags["lag"]) - 1
    mean = number(summary.spread_mean, summary.spread_mean_err)
    rho = number(summary.rho, summary.rho_err, digits=3)
    found = [
        (
            "spread",
            f"{mean}, std {number(summary.spread_std, digits=3)}",
        ),
        ("C(0)", number(lags["C"][0], lags["C_err"][0])),
        ("C(1)", number(lags["C"][1], lags["C_err"][1])),
        *[(f"R({lag})", number(lags["R"][lag], lags["R_err"][lag])) for lag in sorted({1, last})],
        ("MRR fit", f"ρ {rho}, θ {number(summary.theta, summary.theta_err)}"),
    ]
    if "sigma_A" in summary.extra:
        found.append(
            ("sigma_A", number(summary.extra.get("sigma_A"), summary.extra.get("sigma_A_err")))
        )
    return found


def class_lines(snapshot: Snapshot) -> list[str]:
    """The largest classes in their order, each with its share and its first and last lags."""
    table, lags = snapshot.tables["by"], len(snapshot.tables["lags"]["lag"])
    by = {name: column.reshape(-1, lags) for name, column in table.items()}
    shares = by["pairs"][:, 0] / max(by["pairs"][:, 0].sum(), 1)
    shown = np.sort(np.argsort(-shares, kind="stable")[:_MOST_CLASSES])
    kind, curves = snapshot.summary.parameters["by"], [("C", 1), ("R", 1), ("R", lags - 1)]
    rows = [[f"by {kind}", "share", *(f"{name}({lag})" for name, lag in curves)]]
    for k in shown:
        values = (number(by[name][k, lag], by[f"{name}_err"][k, lag]) for name, lag in curves)
        name = by["class"][k, 0]
        name = (
            _CLASS_NAMES[kind].format(name)
            if kind in _CLASS_NAMES
            else f"{number(name, digits=3)}+"
        )
        rows.append([name, percent(shares[k]), *map(spelled, values)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    rest = len(shares) - len(shown)
    return lines + [f"and {rest} smaller classes, in by.csv"] * bool(rest)


def printed_summary(snapshot: Snapshot) -> str:
    summary = snapshot.summary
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
    rows = []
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
    rows += [
        *headline_numbers(snapshot),
        ("line", line_verdict(summary)),
        ("fall", fall_verdict(summary)),
    ]
    if summary.drift_p is not None:
        rows.append(("drift", drift_verdict(summary)))
    if drifts(summary):
        rows.append(("", drift_advice(summary)))
    rows += [("warning", printable(note)) for note in snapshot.notes]
    title = f"{printable(summary.source)}: {', '.join(mark for mark in marks if mark)}"
    lines = [spelled(f"{name:<8} {text}") for name, text in rows]
    if "by" in snapshot.tables:
        lines += ["", *class_lines(snapshot)]
    return "\n".join([title, *(f"  {line}".rstrip() for line in lines)])
