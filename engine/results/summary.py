"""The one row of figures that sums up a run. None is no value."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from engine.version import FORMAT, VERSION

BETWEEN_WARNINGS = " | "
_PARAMETER = "param_"


@dataclass(frozen=True)
class Summary:
    """The fields are the columns of summary.csv, in order; docs/results.md defines them."""

    source: str
    ticks: int
    complete: bool = False
    start: str | None = None
    end: str | None = None
    skipped_crossed: int = 0
    skipped_bad: int = 0
    spread_mean: float | None = None
    spread_std: float | None = None
    return_mean: float | None = None
    return_variance: float | None = None
    rho: float | None = None
    theta: float | None = None
    departure: float | None = None
    departure_p: float | None = None
    overshoot: float | None = None
    overshoot_err: float | None = None
    # Columns that only some runs have, such as a model's own.
    extra: Mapping[str, Any] = field(default_factory=dict)
    wait_exponential_scale: float | None = None
    wait_mittag_leffler_scale: float | None = None
    wait_mittag_leffler_beta: float | None = None
    rows: int = 0
    skipped_one_sided: int = 0
    filtered: int = 0
    steps_back: int = 0
    long_pauses: int = 0
    point: float | None = None
    simulated: bool = False
    version: str = VERSION
    format: int = FORMAT
    seed: int | None = None
    spread_mean_err: float | None = None
    rho_err: float | None = None
    theta_err: float | None = None
    drift_p: float | None = None
    # The run's notes, with " | " between them.
    warnings: str | None = None
    from_model: bool = False
    # The names of the tables that are stored beside the summary, with spaces between.
    tables: str | None = None
    C1: float | None = None
    C1_err: float | None = None
    R1: float | None = None
    R1_err: float | None = None
    bend: float | None = None
    bend_err: float | None = None
    bend_p: float | None = None
    line: str | None = None
    fall: float | None = None
    fall_err: float | None = None
    fall_from: int | None = None
    fall_to: int | None = None
    fall_p: float | None = None
    fall_limit: float | None = None
    zigzag: float | None = None
    zigzag_err: float | None = None
    zigzag_spread: float | None = None
    zigzag_spread_err: float | None = None
    C1_low: float | None = None
    C1_high: float | None = None
    R1_change: float | None = None
    settling: bool | None = None
    read_as: str | None = None
    # Every setting by its name, which has `param_` before it in the file.
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @property
    def trials(self) -> int:
        return self.parameters.get("trials") or 1

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self.warnings.split(BETWEEN_WARNINGS)) if self.warnings else ()

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Self:
        """From named cells, in which NaN is no value too."""
        names = {column.name for column in dataclasses.fields(cls)} - {"extra", "parameters"}
        known: dict[str, Any] = {"extra": {}, "parameters": {}}
        for name, value in row.items():
            cell = None if isinstance(value, float) and math.isnan(value) else value
            if name.startswith(_PARAMETER):
                known["parameters"][name.removeprefix(_PARAMETER)] = cell
            elif name not in names:
                known["extra"][name] = cell
            elif cell is not None:
                known[name] = cell
        return cls(**known)

    def row(self) -> dict[str, Any]:
        cells: dict[str, Any] = {}
        for name, value in vars(self).items():
            if name == "parameters":
                cells |= {_PARAMETER + key: setting for key, setting in value.items()}
            else:
                cells |= value if name == "extra" else {name: value}
        return cells
