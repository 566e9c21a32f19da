"""The immutable result of a run so far: what panels draw and CSV files hold."""

from collections.abc import Mapping
from dataclasses import dataclass

from engine.results.summary import Summary
from engine.ticks import Table


@dataclass(frozen=True, eq=False)
class Snapshot:
    tables: Mapping[str, Table]
    summary: Summary

    @property
    def notes(self) -> tuple[str, ...]:
        return self.summary.notes
