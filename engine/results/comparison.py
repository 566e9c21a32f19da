"""Several results side by side: their table, their means, and whether they differ."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from engine.results.csv_text import printable, rows_text
from engine.results.numbers import listed, number, p_text, percent
from engine.results.pooling import IN_PRICE_UNITS, Pooled, on_one_scale, pool
from engine.results.snapshot import Snapshot
from engine.results.summary import Summary
from engine.results.units import price_unit
from engine.results.verdict import CLEAR_BELOW, has_lambda

Cells = list[list[str]]
FILE_NAMES = ("results.csv", "results.md", "results.tex", "pooled.csv")
_COLUMNS = (
    *("source", "simulated", "ticks", "spread_mean", "spread_mean_err", "spread_std"),
    *("C1", "C1_err", "R1", "R1_err", "bend", "bend_err", "bend_p", "line"),
    *("fall", "fall_err", "fall_from", "fall_to", "fall_p"),
    *("zigzag", "zigzag_err", "zigzag_spread", "zigzag_spread_err"),
)
POOLED_COLUMNS = ("quantity", "mean", "error", "same_p")
_NAMES = {"spread_mean": "spread", "C1": "C(1)", "R1": "R(1)", "zigzag_spread": "spread's zigzag"}
_SHARES = ("bend", "fall")
# The settings that change what C and R mean.
_DEFINING_SETTINGS = ("signal", "zeros", "every")
# Two results that lie this many errors apart are told apart four times in five.
_ERRORS_TO_TELL_APART = 4
_TEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "*": "{*}"},
    **{"±": r"$\pm$", "λ": r"$\lambda$"},
}


class Comparison:
    """Results by name, taken as independent."""

    def __init__(self, summaries: Mapping[str, Summary]) -> None:
        self.summaries = summaries
        self._all = list(summaries.values())
        self._pooled = pool(self._all)
        units = {price_unit(Snapshot({}, summary)).size for summary in self._all}
        self._unit = units.pop() if len(units) == 1 else 1.0

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"case": name, **{column: getattr(summary, column) for column in _COLUMNS}}
            for name, summary in self.summaries.items()
        ]

    def pooled_rows(self) -> list[dict[str, Any]]:
        return [{column: getattr(one, column) for column in POOLED_COLUMNS} for one in self._pooled]

    def files(self) -> dict[str, bytes]:
        cells, pooled = self.cells(), rows_text(self.pooled_rows(), POOLED_COLUMNS)
        texts = (rows_text(self.rows()), _markdown(cells), _latex(cells), pooled)
        return {name: text.encode() for name, text in zip(FILE_NAMES, texts, strict=True)}

    def cells(self) -> Cells:
        """The table as people read it, under a header row."""
        are_simulated = all(summary.simulated for summary in self._all)
        spread, *others = map(self._heading, ("spread_mean", "C1", "R1", "bend"))
        first = "simulated result" if are_simulated else "result"
        cells = [[first, "ticks", spread, "varies by", *others, "line", "fall", "λ"]]
        for name, summary in self.summaries.items():
            mean, deviation = summary.spread_mean, summary.spread_std
            spread, correlation, response, bend, fall = (
                self._estimate(key, getattr(summary, key), getattr(summary, f"{key}_err"))
                for key in ("spread_mean", "C1", "R1", "bend", "fall")
            )
            label = printable(name) + " (simulated)" * (summary.simulated and not are_simulated)
            varies = percent(deviation / mean) if mean and deviation is not None else "none"
            shape = {True: "yes", False: "no", None: "unclear"}[has_lambda(summary)]
            numbers = [f"{summary.ticks:,}", spread, varies, correlation, response, bend]
            cells.append([label, *numbers, summary.line or "untested", fall, shape])
        return cells

    def pooled_cells(self) -> Cells:
        cells = [["quantity", "mean", "if all are alike"]]
        for name, mean, error, p, *_ in self._pooled:
            estimate = self._estimate(name, mean, error)
            if name in _SHARES and self._clear_count(name) < len(self._all):
                estimate = f"under {percent(mean + 2 * error)}"
            cells.append([self._heading(name), estimate, p_text(p)])
        return cells

    def sentences(self) -> list[str]:
        """Whether the results differ, and what limits the answer."""
        if len(self._all) < 2:
            return []
        if not self._pooled:
            return ["These results have too few ticks to tell whether they differ."]
        return [*self._on_differences(), *self._on_limits()]

    def _on_differences(self) -> Iterator[str]:
        # Each quantity is another chance of a false alarm.
        threshold = 0.05 / len(self._pooled)
        differing = [one for one in self._pooled if one.same_p < threshold]
        if differing:
            ranges = listed([f"{_name(one)} ({self._range(one)})" for one in differing])
            yield f"The results differ by more than their errors in {ranges}."
        if rest := [one for one in self._pooled if one.same_p >= threshold]:
            example = next((one for one in rest if one.quantity == "C1"), rest[-1])
            gap = _ERRORS_TO_TELL_APART * math.sqrt(np.mean(example.errors**2))
            hidden = self._estimate(example.quantity, float(f"{gap:.2g}"))
            where = listed([_name(one) for one in rest], "or")
            opening = (
                f"No difference is clear in {where}" if differing else "No difference is clear"
            )
            yield (
                f"{opening}. That does not show them to be alike: noise could hide a gap of "
                f"{hidden} in {_name(example)}."
            )

    def _on_limits(self) -> Iterator[str]:
        bent, falling = map(self._clear_count, _SHARES)
        if min(bent, falling) < len(self._all) and any(one.bend_p is not None for one in self._all):
            yield (
                f"Of the {len(self._all):,} results, the bend is clear in {bent:,} and the fall in "
                f"{falling:,}. Noise adds to both, so a mean over unclear ones is an upper limit."
            )
        if not on_one_scale(self._all):
            yield "The prices are on different scales, so the spread and R(1) are not compared."
        settings = [
            f"--{name}"
            for name in _DEFINING_SETTINGS
            if len({summary.parameters.get(name) for summary in self._all}) > 1
        ]
        if settings:
            yield f"The results were not measured alike: they differ in {listed(settings)}."
        if _share_ticks(self._all):
            yield (
                "Some share their seed or their ticks, and are not independent. So the errors of "
                "the means are too small, and a real difference is easily missed."
            )

    def _clear_count(self, quantity: str) -> int:
        chances = (getattr(summary, f"{quantity}_p") for summary in self._all)
        return sum(p is not None and p < CLEAR_BELOW for p in chances)

    def _heading(self, quantity: str) -> str:
        is_scaled = quantity in IN_PRICE_UNITS and self._unit != 1
        unit = f" / {self._unit:.9f}".rstrip("0") * is_scaled
        return _NAMES.get(quantity, quantity) + unit

    def _estimate(self, quantity: str, value: float | None, error: float | None = None) -> str:
        if value is None:
            return "none"
        if quantity in _SHARES:
            return percent(value, error)
        unit = self._unit if quantity in IN_PRICE_UNITS else 1
        return number(value / unit, error and error / unit, digits=3)

    def _range(self, pooled: Pooled) -> str:
        name, ends = pooled.quantity, (pooled.values.argmin(), pooled.values.argmax())
        texts = (self._estimate(name, pooled.values[end], pooled.errors[end]) for end in ends)
        return " to ".join(re.sub(r" ± [\d.,]+", "", text) for text in texts)


def _name(pooled: Pooled) -> str:
    name = _NAMES.get(pooled.quantity, pooled.quantity)
    return name if name.endswith(")") else f"the {name}"


def _share_ticks(summaries: Sequence[Summary]) -> bool:
    """Whether any two are one model with one seed, or overlapping spans of one input."""

    def origin(summary: Summary) -> str:
        picked = [summary.parameters.get(name) for name in ("paths", "symbol")]
        return repr([summary.source, *picked, summary.from_model and summary.seed])

    spans = sorted((origin(one), one.start, one.end) for one in summaries if one.start and one.end)
    return any(a[0] == b[0] and b[1] < a[2] for a, b in itertools.pairwise(spans))


def _markdown(cells: Cells) -> str:
    header, *rows = ([re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", c) for c in row] for row in cells)
    rule = ["---", *["--:"] * (len(header) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))


def _latex(cells: Cells) -> str:
    def typeset(cell: str) -> str:
        return re.sub(r"^-(?=\d)", "$-$", cell.translate(str.maketrans(_TEX)))

    header, *rows = (" & ".join(map(typeset, row)) + r" \\" for row in cells)
    begin = rf"\begin{{tabular}}{{l{'r' * (len(cells[0]) - 1)}}}"
    return "\n".join([begin, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])
