"""The engine for notebooks: from a feed to the result tables as DataFrames."""

from __future__ import annotations

import contextlib
import os
import threading
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from engine.errors import UsageError
from engine.feed import Feed
from engine.fitting.fitting import FitOptions, Fitting
from engine.fitting.model import Fittable
from engine.many.pool import Case, Workers, measure_all
from engine.results.folder import Folder
from engine.results.snapshot import Snapshot
from engine.results.store import csv_files, load_snapshot
from engine.running.run import Run
from engine.settings import TRIALS, Settings

if TYPE_CHECKING:
    import pandas as pd


class Result:
    """The tables of a run, with the columns of the CSV files of the same names."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def __repr__(self) -> str:
        summary = self._snapshot.summary
        return f"<Result of {summary.source}: {summary.ticks:,} ticks>"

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


def analyse(feed: Feed, *, trials: int = 1, **settings: Any) -> Result:
    """Stream a feed from `feeds` through the estimators.

    `settings` are named as the flags are, such as max_lag, ticks and split_gap. A model runs
    100,000 ticks unless told. Skipped rows raise warnings.
    """
    case = _case("", feed, trials, settings)
    with Run(feed, case.settings, trials=case.trials) as run:
        while not run.advance():
            pass
        snapshot = run.snapshot()
    for note in snapshot.notes:
        warnings.warn(note, stacklevel=2)
    return Result(snapshot)


def analyse_many(
    feeds: Mapping[str, Feed],
    trials: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> dict[str, Result]:
    """What `analyse` gives for each of the named feeds, on `jobs` cores or a Dask cluster."""
    if not isinstance(feeds, Mapping):
        raise UsageError('Pass a dict of names and feeds, such as {"yen": feeds.read(path)}.')
    cases = [_case(name, feed, trials, settings) for name, feed in feeds.items()]
    outcomes = measure_all(cases, Workers(jobs, scheduler), threading.Event(), processes=False)
    snapshots = {}
    with contextlib.closing(outcomes):
        for outcome in outcomes:
            if outcome.error:
                raise type(outcome.error)(f"{outcome.case.name}: {outcome.error}")
            snapshots[outcome.case.name] = outcome.snapshot()
    for name in feeds:
        for note in snapshots[name].notes:
            warnings.warn(f"{name}: {note}", stacklevel=2)
    return {name: Result(snapshots[name]) for name in feeds}


def fit(
    feed: Feed, model: Feed, *, trials: int | None = None, jobs: int | None = None, **settings: Any
) -> Result:
    """Fit a model, such as `feeds.simulate("mg", seed=1)`, to the ticks of a feed.

    A parameter that the model was given is held. The result is that of `analyse`, with the tables
    `fit` and `moments`, and `chi2`, `dof` and `fit_p` in its summary. A model that does not fit,
    and a parameter that is not pinned down or ends on a bound, raise warnings.
    """
    if not isinstance(feed, Feed) or not isinstance(model, Fittable):
        raise UsageError('Pass a feed and a model: fit(feeds.read(path), feeds.simulate("mg")).')
    options = FitOptions.of({"trials": trials})
    fitted = Fitting(feed, model, Settings.of(settings), options, Workers(jobs).jobs).run()
    assert fitted is not None
    snapshot = fitted.snapshot()
    for note in snapshot.notes:
        warnings.warn(note, stacklevel=2)
    return Result(snapshot)


def _case(name: str, feed: Feed, trials: int, settings: Mapping[str, Any]) -> Case:
    if not isinstance(feed, Feed):
        raise UsageError("Pass a feed: feeds.read(path), feeds.from_frame(df) or feeds.simulate().")
    return Case(name, feed, Settings.of(settings).bounded(feed.endless), TRIALS.parse(trials))


def load(folder: str | os.PathLike[str]) -> Result:
    """Open the results that a run wrote."""
    return Result(load_snapshot(folder))
