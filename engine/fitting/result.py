"""A fit as it stands: the file's result, with the model's parameters and moments beside it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.fitting.model import Fittable, FittedParameter, QuoteRules
from engine.fitting.moments import ComparedMoment
from engine.fitting.verdict import REJECTED_BELOW, fit_warnings
from engine.results.snapshot import Snapshot
from engine.results.summary import BETWEEN_WARNINGS
from engine.ticks import PRICE_SCALE, Table

# The tables of the fitted model that are stored, under their names in a fit's result.
MODEL_TABLES = {f"model_{name}": name for name in ("lags", "spread", "returns", "waiting")}
FILE_NAMES = tuple(f"{name}.csv" for name in ("fit", "moments", *MODEL_TABLES))


@dataclass(frozen=True)
class Fitted:
    data: Snapshot
    model_feed: Fittable
    trials: int
    quoting: QuoteRules | None = None
    parameters: Sequence[FittedParameter] = ()
    moments: Sequence[ComparedMoment] = ()
    chi2: float = math.nan
    dof: int | None = None
    # NaN until the fit has been judged.
    p: float = math.nan
    # Warnings, and the model's own sentences for the verdict.
    notes: tuple[str, ...] = ()
    remarks: Sequence[str] = ()
    # Measures the model at these parameters as the file was measured, which takes a moment.
    simulate: Callable[[], Snapshot] | None = None

    @property
    def complete(self) -> bool:
        return not math.isnan(self.p)

    @property
    def rejected(self) -> bool:
        return self.p < REJECTED_BELOW

    def snapshot(self) -> Snapshot:
        """All that words and plots need of the fit, and all that is stored."""
        tables, summary = self._tables(), self.data.summary
        judged = {"chi2": self.chi2, "dof": self.dof, "fit_p": self.p}
        extra = {**summary.extra, **(judged if self.complete else dict.fromkeys(judged))}
        if self.simulate and not self.complete:
            extra["chi2_so_far"] = self.chi2
        extra["fit_grid"] = self.quoting and self.quoting.grid / PRICE_SCALE
        extra["fit_remarks"] = BETWEEN_WARNINGS.join(self.remarks) or None
        settings = {"model": self.model_feed.source.name, "fit_trials": self.trials}
        settings |= self.model_feed.model.values() | {one.name: None for one in self.parameters}
        settings["burn_in"] = self.model_feed.source.parameters["burn_in"]
        summary = replace(
            summary,
            complete=self.complete,
            seed=self.model_feed.source.seed,
            tables=" ".join([summary.tables or "", *tables]),
            extra=extra,
            parameters={**summary.parameters, **settings},
        )
        snapshot = Snapshot({**self.data.tables, **tables}, summary)
        warnings = BETWEEN_WARNINGS.join([*summary.notes, *fit_warnings(snapshot), *self.notes])
        return replace(snapshot, summary=replace(summary, warnings=warnings or None))

    def _tables(self) -> dict[str, Table]:
        fit = _table(self.parameters, "parameter", value="value", error="error", bound="bound")
        loose = np.array([one.loose for one in self.parameters], np.int64)
        columns = {"data": "data", "data_err": "error", "model": "model", "z": "z"}
        moments = _table(self.moments, "moment", **columns, drift_widening="drift_widening")
        tables = {"fit": {**fit, "loose": loose}, "moments": moments}
        if self.simulate:
            simulated = self.simulate().tables
            tables |= {stored: simulated[name] for stored, name in MODEL_TABLES.items()}
        return tables


def _table(rows: Sequence[FittedParameter | ComparedMoment], names: str, **columns: str) -> Table:
    """A column of the rows' names, and one of numbers from each attribute that is given."""
    return {names: np.array([row.name for row in rows], object)} | {
        column: np.array([getattr(row, attribute) for row in rows], float)
        for column, attribute in columns.items()
    }
