"""The verdict on a fit, worded from its snapshot alone, so that a stored fit reads the same."""

import math
from collections.abc import Iterator

import numpy as np

from engine.fitting.model import FittedParameter
from engine.fitting.moments import ComparedMoment
from engine.results.numbers import listed, number, p_text
from engine.results.snapshot import Snapshot
from engine.results.summary import BETWEEN_WARNINGS
from engine.results.units import price_unit

REJECTED_BELOW = 0.05
# Of fifteen moments, one lies two errors out in every second good fit, and three in few.
_MISS, _MISS_IF_REJECTED = 3, 2
_MOST_DETAILED = 3
_NOTABLE_WIDENING = 1.5
_IN_WORDS = {"spread_mean": "the mean spread", "spread_std": "the spread's deviation"}


def is_rejected(snapshot: Snapshot) -> bool:
    p = snapshot.summary.extra.get("fit_p")
    return p is not None and bool(p < REJECTED_BELOW)


def fit_in_brief(snapshot: Snapshot) -> str:
    """The test's outcome, for a caption."""
    name, p = snapshot.summary.parameters["model"], snapshot.summary.extra.get("fit_p")
    if p is None:
        return f"{name} not judged"
    return f"{name} {'rejected' if is_rejected(snapshot) else 'not rejected'}, {p_text(p)}"


def fit_sentences(snapshot: Snapshot) -> list[str]:
    """The test's outcome first; then what the model means or lacks, its gaps, and the drift."""
    summary = snapshot.summary
    name, extra = summary.parameters["model"], summary.extra
    if extra.get("fit_p") is None:
        so_far = extra.get("chi2_so_far")
        progress = "" if so_far is None else f" So far, chi2 is {so_far:,.1f}."
        return [f"{name} is not judged, since the search has not finished.{progress}"]
    outcome = "does not fit, and is rejected" if is_rejected(snapshot) else "is not rejected"
    test = f"chi2 {extra['chi2']:,.1f} on {extra['dof']} degrees of freedom"
    remarks = extra.get("fit_remarks")
    return [
        f"{name} {outcome}: {test}, {p_text(extra['fit_p'])}.",
        *(remarks.split(BETWEEN_WARNINGS) if remarks else ()),
        *_gaps(snapshot),
        *_drift(snapshot),
    ]


def fit_warnings(snapshot: Snapshot) -> list[str]:
    """The warnings that repeat a fit's verdict and the remarks on its parameters."""
    name, found = snapshot.summary.parameters["model"], fitted_parameters(snapshot)
    loose = listed([one.name for one in found if one.loose], "or")
    warnings = [f"{name} does not fit these ticks, so its parameters are a best effort."]
    warnings *= is_rejected(snapshot)
    for one in found:
        if one.bound is not None:
            warnings.append(f"{one.name} ends on its bound, {one.bound:g}.")
    return warnings + [f"The ticks do not pin down {loose}."] * bool(loose)


def fitted_parameters(snapshot: Snapshot) -> list[FittedParameter]:
    """Earlier releases stored no bounds and nothing on what is pinned down, except as warnings."""
    table = snapshot.tables["fit"]
    names, values, errors = (table[column].tolist() for column in ("parameter", "value", "error"))
    bounds = table.get("bound", np.full(len(names), np.nan)).tolist()
    loose = table.get("loose", np.zeros(len(names))).astype(bool).tolist()
    on_bounds = [None if math.isnan(bound) else bound for bound in bounds]
    return list(map(FittedParameter, names, values, errors, on_bounds, loose))


def compared_moments(snapshot: Snapshot) -> list[ComparedMoment]:
    table = snapshot.tables["moments"]
    columns = (table[name].tolist() for name in ("moment", "data", "data_err", "model"))
    return list(map(ComparedMoment, *columns))


def price_text(snapshot: Snapshot, value: float, error: float | None = None) -> str:
    """A price in the unit of the plots, such as `0.76 points`."""
    unit = price_unit(snapshot)
    text = number(value / unit.size, error and error / unit.size, digits=3)
    return text if unit.size == 1 else f"{text} {unit.word}"


def moment_name(moment: ComparedMoment) -> str:
    name = moment.name.removeprefix("log ")
    return _IN_WORDS.get(name, name)


def both_sides(snapshot: Snapshot, moment: ComparedMoment) -> str:
    """The file's value and the model's, with any logarithm undone."""
    data, error, model = moment.in_natural_units()
    if not moment.is_logarithm:
        sides = number(data, error), f"{round(model, 3) + 0.0:.3f}"
    elif moment.name.startswith("log volatility"):  # It is a squared price.
        sides = number(data, error), number(model, digits=3)
    else:
        sides = price_text(snapshot, data, error), price_text(snapshot, model)
    return "{} in the file, {} in the model".format(*sides)


def _gaps(snapshot: Snapshot) -> Iterator[str]:
    moments, rejected = compared_moments(snapshot), is_rejected(snapshot)

    def detail(moment: ComparedMoment) -> str:
        return f"{moment_name(moment)} ({both_sides(snapshot, moment)})"

    if wrong := [detail(one) for one in moments if one.is_wrong_size]:
        yield f"The model cannot match {listed(wrong)} together with the other moments."
    ranked = sorted((one for one in moments if not one.is_wrong_size), key=lambda one: -abs(one.z))
    missed = [one for one in ranked if abs(one.z) > _MISS]
    missed = missed or [one for one in ranked if rejected and abs(one.z) > _MISS_IF_REJECTED]
    if missed:
        rest = len(missed[_MOST_DETAILED:])
        others = [f"{rest} other moment{'s' * (rest > 1)}"] * bool(rest)
        yield f"It misses {listed([*map(detail, missed[:_MOST_DETAILED]), *others])}."
    elif rejected and not wrong:
        yield "It misses no moment alone, but the moments together."
    if not rejected and (largest := max(ranked, key=lambda one: one.gap)) not in missed:
        yield f"Its largest gap is in {detail(largest)}."


def _drift(snapshot: Snapshot) -> Iterator[str]:
    widening = snapshot.tables["moments"].get("drift_widening")
    if widening is not None and widening.max() >= _NOTABLE_WIDENING:
        yield (
            f"Drift made the errors {np.median(widening):.1f} times as wide, and some "
            f"{widening.max():.1f} times{', which weakens the test' * (not is_rejected(snapshot))}."
        )
