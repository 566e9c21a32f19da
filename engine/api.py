"""The engine for notebooks: from a feed to the result tables as DataFrames."""

from __future__ import annotations

import contextlib
import os
import threading
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from engine.errors import InputError, UsageError
from engine.feed import Feed
from engine.python_results import Compared, Result, warned
from engine.results.comparison import Comparison
from engine.results.reopen import load_results, load_whole
from engine.results.store import load_snapshot
from engine.running.run import Run
from engine.settings import TRIALS, Settings


def analyse(feed: Feed, *, trials: int = 1, **settings: Any) -> Result:
    """Stream a feed from `feeds` through the estimators.

    `settings` are named as the flags are, such as max_lag, ticks and split_gap. A model runs
    100,000 ticks unless told. Skipped rows raise warnings.
    """
    with Run(feed, _settings_for(feed, settings), trials=TRIALS.parse(trials)) as run:
        while not run.advance():
            pass
        snapshot = run.snapshot()
    return warned(snapshot)


def analyse_many(
    feeds: Mapping[str, Feed],
    trials: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> dict[str, Result]:
    """What `analyse` gives for each of the named feeds, on `jobs` cores or a Dask cluster."""
    from engine.many.pool import Case, Workers, measure_all

    if not isinstance(feeds, Mapping):
        raise UsageError('Pass a dict of names and feeds, such as {"yen": feeds.read(path)}.')
    cases = [
        Case(name, feed, _settings_for(feed, settings), TRIALS.parse(trials))
        for name, feed in feeds.items()
    ]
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
    from engine.fitting.fitting import FitOptions, Fitting
    from engine.fitting.model import Fittable
    from engine.many.pool import Workers

    if not isinstance(feed, Feed) or not isinstance(model, Fittable):
        raise UsageError('Pass a feed and a model: fit(feeds.read(path), feeds.simulate("mg")).')
    options = FitOptions.of({"trials": trials})
    fitted = Fitting(feed, model, Settings.of(settings), options, Workers(jobs).jobs).run()
    assert fitted is not None
    snapshot = fitted.snapshot()
    return warned(snapshot)


def _settings_for(feed: Feed, settings: Mapping[str, Any]) -> Settings:
    if not isinstance(feed, Feed):
        raise UsageError("Pass a feed: feeds.read(path), feeds.from_frame(df) or feeds.simulate().")
    return Settings.of(settings).bounded(feed.endless)


def load(folder: str | os.PathLike[str]) -> Result:
    """Open the results that a run wrote. Files that were changed since raise a warning."""
    snapshot = load_snapshot(folder)
    try:
        load_whole(Path(folder))
    except InputError as damage:
        warnings.warn(str(damage), stacklevel=2)
    return Result(snapshot)


def compare(results: Mapping[str, Result] | str | os.PathLike[str]) -> Compared:
    """The table of several results, their means, and whether they differ.

    Give a dict of names and results, or the folder of a batch or a sweep.
    """
    if isinstance(results, str | os.PathLike):
        stored = load_results([results], tell=warnings.warn)
        results = {name: Result(snapshot) for name, snapshot in stored.items()}
    if not (isinstance(results, Mapping) and {type(one) for one in results.values()} == {Result}):
        raise UsageError('Pass a folder, or a dict such as {"Monday": result, "Tuesday": other}.')
    return Compared(Comparison({str(name): one._snapshot.summary for name, one in results.items()}))
