"""A fit's parameters in words, and its printout. `engine.fitting.verdict` has its sentences."""

from dataclasses import replace

from engine.fitting.model import FittedParameter
from engine.fitting.verdict import fit_sentences, fit_warnings, fitted_parameters, is_rejected
from engine.results.csv_text import printable
from engine.results.numbers import number
from engine.results.snapshot import Snapshot
from engine.results.summary import BETWEEN_WARNINGS
from feeds.models import MODELS
from tui.words import printed_summary, spelled

ABOUT_FITS = (
    "The search changes the model's free parameters until its moments lie nearest to the file's. "
    "p is the chance that a file made by the model itself would lie as far from it. Under 0.05 "
    "the model is rejected, and its parameters are only a best effort. A model that is not "
    "rejected may still be wrong, above all where drift has widened the errors."
)


def standing(fit: Snapshot) -> str:
    """What the parameters are worth."""
    if not fit.summary.complete:
        return "The best so far"
    return "A best effort" if is_rejected(fit) else "Parameters"


def fit_rows(fit: Snapshot) -> list[tuple[str, str]]:
    """Each free parameter's name and estimate, in the unit that its flag takes."""
    return [(one.name, _estimate(one)) for one in fitted_parameters(fit)]


def meanings(fit: Snapshot) -> dict[str, str]:
    """What each of the model's parameters is, in the words of its help."""
    model = MODELS.get(fit.summary.parameters["model"])
    return {one.name: one.help for one in (model.parameters() if model else ())}


def other_notes(fit: Snapshot) -> list[str]:
    """The warnings that `fit_sentences` and `fit_rows` do not cover."""
    covered = fit_warnings(fit)
    return [note for note in fit.notes if note not in covered]


def printed_fit(fit: Snapshot) -> str:
    """The file's usual summary, and then the fit."""
    summary, rows, meaning = fit.summary, fit_rows(fit), meanings(fit)
    of_file = replace(summary, seed=None, warnings=BETWEEN_WARNINGS.join(other_notes(fit)))
    lines = [f"Fit of {summary.parameters['model']}, simulated with seed {summary.seed}"]
    lines += [f"  {sentence}" for sentence in fit_sentences(fit)]
    if rows:
        lines.append(f"{standing(fit)}, in the units that the flags take")
        cells = [(name, *text.partition(" (")) for name, text in rows]
        names, numbers = (max(len(row[column]) for row in cells) for column in (0, 1))
        for name, estimate, *remark in cells:
            about = meaning.get(name, "") + "".join(remark)
            lines.append(f"  {name:<{names}}  {estimate:<{numbers}}  {about}")
    lines = [spelled(printable(line)).rstrip() for line in lines]
    return "\n".join([printed_summary(replace(fit, summary=of_file)), *lines])


def _estimate(found: FittedParameter) -> str:
    remarks = [
        found.bound is not None and f"on its bound, {number(found.bound)}",
        found.loose and "not pinned down",
    ]
    remark = "; ".join(remark for remark in remarks if remark)
    return number(found.value, found.error) + f" ({remark})" * bool(remark)
