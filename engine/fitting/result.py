"""A fit as it stands: the file's result, with the model's parameters and moments beside it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.fitting.model import Fittable, QuoteRules
from engine.results.snapshot import Snapshot
from engine.results.summary import BETWEEN_WARNINGS
from engine.ticks import Table

REJECTED_BELOW = 0.05
FILE_NAMES = ("fit.csv", "moments.csv")


@dataclass(frozen=True)
class FittedParameter:
    """A free parameter. Its error is NaN until the fit is judged."""

    name: str
    value: float
    error: float = math.nan
    # The bound that it ends on, if any.
    bound: float | None = None
    # Whether the ticks fail to pin it down.
    loose: bool = False


@dataclass(frozen=True)
class ComparedMoment:
    """A moment. The error is that of the gap: the file's own, with the scatter between games."""

    name: str
    data: float
    error: float = math.nan
    model: float = math.nan

    @property
    def z(self) -> float:
        return (self.data - self.model) / self.error


@dataclass(frozen=True)
class Fitted:
    data: Snapshot
    model: Fittable
    trials: int
    quoting: QuoteRules | None = None
    parameters: Sequence[FittedParameter] = ()
    moments: Sequence[ComparedMoment] = ()
    chi2: float = math.nan
    dof: int | None = None
    # NaN until the fit has been judged.
    p: float = math.nan
    notes: tuple[str, ...] = ()
    # Measures the model at these parameters as the file was measured, which takes a moment.
    simulate: Callable[[], Snapshot] | None = None

    @property
    def complete(self) -> bool:
        return not math.isnan(self.p)

    @property
    def rejected(self) -> bool:
        return self.p < REJECTED_BELOW

    def warnings(self) -> Iterator[str]:
        if self.rejected:
            name = self.model.source.name
            yield f"{name} does not fit these ticks, so its parameters are a best effort."
        for found in self.parameters:
            if found.bound is not None:
                yield f"{found.name} ends on its bound, {found.bound:g}."
            if found.loose:
                yield f"The ticks do not pin down {found.name}."
        yield from self.notes

    def snapshot(self) -> Snapshot:
        found, moments, summary = self.parameters, self.moments, self.data.summary
        tables = {
            "fit": _table(found, parameter="name", value="value", error="error"),
            "moments": _table(
                moments, moment="name", data="data", data_err="error", model="model", z="z"
            ),
        }
        judged = {"chi2": self.chi2, "dof": self.dof, "fit_p": self.p}
        settings = {"model": self.model.source.name, "fit_trials": self.trials}
        settings |= {**self.model.parameters, **{one.name: None for one in found}}
        summary = replace(
            summary,
            complete=self.complete,
            seed=self.model.source.seed,
            tables=" ".join([summary.tables or "", *tables]),
            extra={**summary.extra, **(judged if self.complete else dict.fromkeys(judged))},
            parameters={**summary.parameters, **settings},
            warnings=BETWEEN_WARNINGS.join([*summary.notes, *self.warnings()]) or None,
        )
        return Snapshot({**self.data.tables, **tables}, summary)


def _table(rows: Sequence[FittedParameter | ComparedMoment], **columns: str) -> Table:
    """Each column from the attribute that is given for it."""
    return {
        column: np.array([getattr(row, name) for row in rows], object if name == "name" else float)
        for column, name in columns.items()
    }
