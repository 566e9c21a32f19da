"""Results as Python gets them: DataFrames, sentences, and a view for notebooks."""

from __future__ import annotations

import html
import os
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from engine.errors import UsageError
from engine.results.comparison import POOLED_COLUMNS, Comparison
from engine.results.csv_text import printable
from engine.results.folder import Folder
from engine.results.headline import headline_numbers
from engine.results.snapshot import Snapshot
from engine.results.store import csv_files
from engine.results.verdict import verdict

if TYPE_CHECKING:
    import pandas as pd


class Result:
    """The tables of a run, with the columns of the CSV files of the same names."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def __repr__(self) -> str:
        summary = self._snapshot.summary
        return f"<Result of {summary.source}: {summary.ticks:,} ticks>"

    def _repr_html_(self) -> str:
        summary = self._snapshot.summary
        title = f"{summary.source}: {summary.ticks:,} ticks" + ", simulated" * summary.simulated
        paragraphs = [self.verdict, *(f"Warning: {note}" for note in summary.notes)]
        return _html(title, paragraphs, [headline_numbers(self._snapshot)])

    @property
    def verdict(self) -> str:
        """What the result says about the bend, the fall and the zigzag; for a fit, that too."""
        sentences = verdict(self._snapshot.summary)
        if "fit" in self._snapshot.tables:
            from engine.fitting.verdict import fit_sentences

            sentences += fit_sentences(self._snapshot)
        return " ".join(sentences)

    @property
    def lags(self) -> pd.DataFrame:
        return self.table("lags")

    @property
    def spread(self) -> pd.DataFrame:
        return self.table("spread")

    @property
    def returns(self) -> pd.DataFrame:
        return self.table("returns")

    @property
    def waiting(self) -> pd.DataFrame:
        return self.table("waiting")

    @property
    def summary(self) -> pd.DataFrame:
        return self.table("summary")

    def table(self, name: str) -> pd.DataFrame:
        """Any table by the name of its CSV file, such as `omega`."""
        import pandas as pd

        if name == "summary":
            return pd.DataFrame([self._snapshot.summary.row()])
        if name not in self._snapshot.tables:
            names = ", ".join(self._snapshot.tables)
            raise UsageError(f"This result has no table {name}. It has {names} and summary.")
        return pd.DataFrame(dict(self._snapshot.tables[name]))

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the CSV files, as `--out` does."""
        Folder(folder).replace(csv_files(self._snapshot))


def warned(snapshot: Snapshot) -> Result:
    """The result, whose notes are raised as warnings at the line that called datui."""
    for note in snapshot.notes:
        warnings.warn(note, stacklevel=3)
    return Result(snapshot)


class Compared:
    """Several results side by side, as `datui show` gives them."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison

    def __repr__(self) -> str:
        return f"<Comparison of {len(self._comparison.summaries):,} results>"

    def _repr_html_(self) -> str:
        tables = [self._comparison.cells(), self._comparison.pooled_cells()]
        return _html(repr(self)[1:-1], self._comparison.sentences(), tables)

    @property
    def results(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self._comparison.rows())

    @property
    def pooled(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self._comparison.pooled_rows(), columns=POOLED_COLUMNS)

    @property
    def verdict(self) -> str:
        """Whether the results differ, in a few sentences."""
        return " ".join(self._comparison.sentences())


def _html(title: str, paragraphs: Iterable[str], tables: Iterable[Sequence[Sequence[str]]]) -> str:
    def tagged(tag: str, text: str) -> str:
        return f"<{tag}>{html.escape(printable(text))}</{tag}>"

    parts = [tagged("strong", title), *(tagged("p", text) for text in paragraphs)]
    for table in tables:
        rows = ("".join(tagged("td", cell) for cell in row) for row in table)
        parts.append(f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>")
    # These classes keep a notebook from taking the dollar signs in a name for TeX.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
