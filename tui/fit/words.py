"""A fit in plain words, the same on screen and in the printed summary."""

import math

from engine.fitting.result import ComparedMoment, Fitted, FittedParameter
from engine.results.numbers import number
from tui.words import spelled

# Of fifteen moments, one lies two errors out in every second good fit, and three in few.
_MISS, _MISS_IF_REJECTED = 3, 2
_MOST_DETAILED = 5


def verdict(fitted: Fitted) -> str:
    name = fitted.model.source.name
    if not fitted.complete:
        return f"{name} is not judged, as the fit was stopped"
    chance = "p < 0.001" if fitted.p < 0.001 else f"p = {math.floor(fitted.p * 1000) / 1000:.3f}"
    outcome = "does not fit" if fitted.rejected else "fits, within the errors"
    if not fitted.rejected and any(one.loose for one in fitted.parameters):
        outcome = "fits, but only within wide errors"
    return f"{name} {outcome}: chi2 {fitted.chi2:,.1f} on {fitted.dof} dof, {chance}"


def missed(fitted: Fitted) -> list[ComparedMoment]:
    """The moments that the model misses, the worst first."""
    ranked = sorted(fitted.moments if fitted.complete else (), key=lambda one: -abs(one.z))
    clear = [one for one in ranked if abs(one.z) > _MISS]
    return clear or [one for one in ranked if fitted.rejected and abs(one.z) > _MISS_IF_REJECTED]


def misses_in_brief(fitted: Fitted) -> str:
    if names := ", ".join(one.name for one in missed(fitted)):
        return names
    return "no moment alone, but the moments together" if fitted.rejected else "no moment"


def standing(fitted: Fitted) -> str:
    """What the parameters are worth."""
    if not fitted.complete:
        return "The best so far"
    return "A best effort" if fitted.rejected else "Parameters"


def estimate(found: FittedParameter) -> str:
    remarks = [
        found.bound is not None and f"on its bound, {found.bound:g}",
        found.loose and "not pinned down",
    ]
    remark = "; ".join(remark for remark in remarks if remark)
    return number(found.value, found.error) + f" ({remark})" * bool(remark)


def printed_fit(fitted: Fitted) -> str:
    rows, misses = [("verdict", verdict(fitted))], missed(fitted)
    for index, one in enumerate(misses[:_MOST_DETAILED]):
        values = (
            f"{number(one.data, one.error)} in the file, {number(one.model, digits=3)} in the model"
        )
        rows.append(("" if index else "misses", f"{one.name}: {values}"))
    if rest := misses[_MOST_DETAILED:]:
        rows.append(("", "and " + ", ".join(one.name for one in rest)))
    if fitted.complete and not misses:
        rows.append(("misses", misses_in_brief(fitted)))
    rows += [("warning", note) for note in fitted.notes]
    source = fitted.model.source
    lines = [f"Fit of {source.name}, simulated with seed {source.seed}", *_aligned(rows)]
    if fitted.parameters:
        doubt = ", since the model does not fit; the errors hold only if it does" * fitted.rejected
        found = [(one.name, estimate(one)) for one in fitted.parameters]
        lines += [standing(fitted) + doubt, *_aligned(found)]
    return spelled("\n".join(lines))


def _aligned(rows: list[tuple[str, str]]) -> list[str]:
    return [f"  {name:<8} {text}" for name, text in rows]
