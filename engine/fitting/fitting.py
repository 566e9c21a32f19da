"""A fit from beginning to end: read the ticks, search, weigh again, search again, and judge."""

import contextlib
import functools
import math
import threading
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.errors import InputError, UsageError
from engine.estimators.lags import Lags
from engine.estimators.tape import Tape
from engine.feed import Feed
from engine.fitting.games import Simulator, check_room
from engine.fitting.model import Draws, Fittable, FittedParameter, FreeParameter, QuoteRules
from engine.fitting.moments import (
    SIZE_MOMENTS,
    ComparedMoment,
    Moment,
    Moments,
    Statistics,
    statistics_of,
)
from engine.fitting.result import Fitted
from engine.fitting.search import Search
from engine.fitting.verdict import REJECTED_BELOW, price_text
from engine.fitting.weights import Weights
from engine.machine.blas import one_blas_thread
from engine.machine.memory import how_many_fit
from engine.options import Options, option
from engine.results.snapshot import Snapshot
from engine.running.analysis import Measurement
from engine.running.run import Run, check_memory, cores
from engine.running.summarise import summarise
from engine.settings import Settings
from engine.ticks import PRICE_SCALE, Floats

# With fewer, the blocks that give the errors would be hardly longer than the lags.
FEWEST_TICKS, _FEWEST_SIGNS = 2000, 200
_FEWEST_JUDGES = 32
# A grid this much finer than the moves and the spread leaves no mark on them.
_FINE_GRID = 0.002
# The errors that a best effort gives the spread and R(1). A stiff anchor hinders the search, so
# the second is only for a model that the first leaves with the wrong size.
_SIZE_ANCHORS = (0.01, 0.001)


@dataclass(frozen=True)
class FitOptions(Options):
    trials: int = option(
        8, "Simulated runs that the search averages; 32 or more others judge it.", low=1, high=1000
    )

    @property
    def judges(self) -> int:
        return max(_FEWEST_JUDGES, 2 * self.trials)


class _Stopped(Exception):
    pass


class Fitting:
    """Any thread may read `progress` and `best` while another runs the fit, or set `stop`."""

    def __init__(
        self, feed: Feed, model: Fittable, settings: Settings, options: FitOptions, jobs: int | None
    ) -> None:
        if not (moments := model.model.moments):
            raise UsageError(f"{model.source.name} has no parameters to fit. Choose another model.")
        self._longest = max(moment.lag for moment in moments)
        if settings.max_lag < self._longest:
            raise UsageError(f"A fit uses lags up to {self._longest}. Raise --max-lag to that.")
        check_memory(feed, settings, 1)
        check_room(options.trials + options.judges)
        self.feed, self.model = feed, model
        self._settings, self._options = settings.bounded(feed.endless), options
        self._jobs = jobs or (min(cores(), how_many_fit(model.footprint)))
        # The share of the work that is done, where that is known, and what is being done.
        self.progress: tuple[float | None, str] = (None, "reading")
        self.best: Fitted | None = None

    def run(
        self,
        stop: threading.Event | None = None,
        watch: Callable[[], None] = lambda: None,
        measured: Measurement | None = None,
        refit: bool = True,
    ) -> Fitted | None:
        """The fit, or the best so far if `stop` is set; None if that was before the first tick.

        `watch` is called when `progress` or `best` has changed. A caller that has `measured` the
        feed already spares it a second reading, and one that needs only the verdict can skip the
        `refit` that gives a rejected model's best effort.
        """
        self._stop, self._watch = stop or threading.Event(), watch
        measured = measured or self._read()
        if measured.ticks:
            data = summarise([measured], self._settings, complete=not self._stop.is_set())
            self.best = Fitted(data, self.model, self._options.trials)
        with contextlib.suppress(_Stopped), ThreadPoolExecutor(self._jobs) as pool:
            self._check()
            self._fit(measured, pool, refit)
        return self.best

    def _check(self) -> None:
        if self._stop.is_set():
            raise _Stopped

    def _report(self, share: float | None, doing: str) -> None:
        self.progress = share, doing
        self._watch()

    def _read(self) -> Measurement:
        with Run(self.feed, self._settings) as run:
            while not self._stop.is_set() and not run.advance():
                self._report(run.progress, f"reading, {run.ticks:,} ticks")
            return run.measure()[0]

    @one_blas_thread()
    def _fit(self, measurement: Measurement, pool: ThreadPoolExecutor, refit: bool) -> None:
        model, data, trials = self.model.model, statistics_of(measurement), self._options.trials
        _refuse_too_little(measurement, data, model.moments, self._settings)
        grid = _grid(measurement, data) if model.fitted_on_grid else 1
        quoting = QuoteRules(grid, signed=measurement.source.signal != "mid")
        moments = Moments(model.moments, data)
        free, held = _without(model.free(data, quoting, self.model.held), self.model.held)
        settings = replace(self._settings.for_games(), max_lag=self._longest)
        simulator = Simulator(self.model, quoting, settings, measurement.covered, pool, self._check)
        names = [moment.name for moment in moments.used]
        absent = [moment.name for moment in model.moments if moment not in moments.used]
        self._update(
            quoting=quoting,
            parameters=[FittedParameter(name, one.start) for one in free for name in one.names],
            moments=list(map(ComparedMoment, names, moments.of_data.tolist())),
            notes=tuple(f"These ticks have no {name}, so the fit goes without." for name in absent),
        )

        self._report(0.05, "playing games")
        games = simulator.play(range(trials))
        search = Search(simulator, games, moments, free)
        drifting, steady = (
            moments.scatter(measurement, with_drift) for with_drift in (True, False)
        )

        def weigh(some: Sequence[Draws]) -> tuple[Weights, Floats]:
            """The weights, and how much drift has widened each moment's error."""
            added = simulator.scatter(search.values(), some, moments, trials)
            weights = Weights(drifting, *added)
            return weights, weights.errors / Weights(steady, *added).errors

        @functools.lru_cache(1)
        def simulate(*values: tuple[str, float]) -> Snapshot:
            return simulator.result(dict(values), games, self._settings)

        def publish(by: Sequence[Draws] = ()) -> None:
            """Make the search's point the best so far, measured `by` other games if given."""
            own = moments.of(simulator.statistics(search.values(), by)) if by else search.moments()
            columns = np.array([moments.of_data, weights.errors, own, widening]).tolist()
            self._update(
                parameters=search.found(),
                moments=list(map(ComparedMoment, names, *columns)),
                chi2=weights.chi2(own - moments.of_data),
                simulate=functools.partial(simulate, *search.values().items()),
            )

        if not np.isfinite(search.moments()).all():
            raise _out_of_reach(self.model, measurement, held)
        # The scatter between games depends on the parameters, so it is measured again near the end.
        self._report(0.15, "searching")
        weights, widening = weigh(games)
        search.descend(weights, publish)
        self._report(0.4, "playing other games")
        judges = simulator.play(range(trials, trials + self._options.judges))
        weights, widening = weigh(judges)
        self._report(0.65, "searching again")
        at_rest = search.settle(weights, publish)
        self._report(0.8, "judging")
        publish(by=judges)
        chi2, dof = self._best.chi2, len(names) - len(search.point)
        p = weights.p_value(chi2, dof)
        rejected, is_size = p < REJECTED_BELOW, np.isin(names, SIZE_MOMENTS)
        obstacles, final = model.obstacles(data, quoting) if rejected else [], weights
        # Anchoring sizes that are out of reach would only spoil the other moments.
        for anchor in [math.inf] if obstacles else _SIZE_ANCHORS:
            is_wrong_size = any(one.is_wrong_size for one in self._best.moments)
            if refit and (is_wrong_size or (rejected and final is weights)):
                self._report(0.85, "searching for a best effort")
                final = weights.diagonal(np.where(is_size, anchor, np.inf))
                at_rest &= search.start_again(final, publish)
                publish(by=judges)

        search.find_errors(final)
        found, remarks = search.found(), obstacles + model.omissions(data)
        if not rejected:
            price = functools.partial(price_text, self._best.data)
            fitted = simulator.model_with(search.values())
            remarks += fitted.meaning({one.name: one for one in found}, price)
        restless = "The search did not come to rest, so a better fit may exist."
        notes = self._best.notes if at_rest else (*self._best.notes, restless)
        self._update(parameters=found, chi2=chi2, dof=dof, p=p, notes=notes, remarks=remarks)

    @property
    def _best(self) -> Fitted:
        assert self.best is not None
        return self.best

    def _update(self, **changes: Any) -> None:
        self.best = replace(self._best, **changes)
        self._watch()


def _without(
    parameters: Sequence[FreeParameter], given: Collection[str]
) -> tuple[list[FreeParameter], list[str]]:
    """The parameters that are left free, and the names of the others."""
    left = [replace(one, names=tuple(n for n in one.names if n not in given)) for one in parameters]
    held = [name for one in parameters for name in one.names if name in given]
    return [one for one in left if one.names], held


def _refuse_too_little(
    measurement: Measurement, data: Statistics, moments: Sequence[Moment], settings: Settings
) -> None:
    name, curves = measurement.source.name, measurement.reading(Lags)
    steps, longest = curves.steps, max(moment.lag for moment in moments)
    if measurement.covered >= FEWEST_TICKS and not data["volatility"][1] > 0:
        raise InputError(
            f"The mid of {name} never moves, so there is nothing to fit. "
            "See with datui inspect whether its columns are read rightly."
        )
    signs = round(steps * data["C"][0]) if steps else 0
    if steps + 1 < FEWEST_TICKS or signs < _FEWEST_SIGNS:
        raise InputError(
            f"Too few ticks to fit: {name} gives {steps + 1:,} to use, {signs:,} of them with a "
            f"sign. A fit needs {FEWEST_TICKS:,} and {_FEWEST_SIGNS}. Give it a longer stretch."
        )
    # Long lags make long blocks, and too few blocks cannot give the moments' covariance.
    if len(curves.groups) < len(moments) + 3:
        raise InputError(
            f"{name} is too short for --max-lag {settings.max_lag}, which leaves too few blocks "
            f"for a fit's errors. Lower --max-lag; a fit uses no lag beyond {longest}."
        )
    if np.isnan(curves.deviations["C"][0, longest]):
        raise InputError(
            f"Few stretches of {name} are as long as {longest} ticks, which a fit needs. "
            "Raise --split-gap, or widen --hours."
        )
    if not data["R"][1] > 0:
        raise InputError(
            f"In {name} the mid does not follow the signs, as it does in every model. "
            "Check the trades' sides, or use --signal mid."
        )


def _out_of_reach(model: Fittable, measurement: Measurement, held: Sequence[str]) -> Exception:
    stuck = f"the price of {model.source.name} never moves by a step of these quotes"
    if held:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in held)
        return UsageError(f"With the given {flags}, {stuck}. Leave that out for the fit to find.")
    return InputError(
        f"The mid of {measurement.source.name} goes back and forth but hardly travels, and at such "
        f"a pace {stuck}. Fit another model, such as flicker."
    )


def _grid(measurement: Measurement, data: Statistics) -> int:
    tapes = measurement.reading(Tape)
    prices = [side for ticks in (tapes.latest, tapes.sample) for side in (ticks.bid, ticks.ask)]
    grid = int(np.gcd.reduce(np.concatenate(prices)))
    sizes = (math.sqrt(data["volatility"][1]), data["spread_mean"][0], data["spread_std"][0])
    return grid if grid > _FINE_GRID * PRICE_SCALE * min(size for size in sizes if size > 0) else 1
