"""The least-squares search for the free parameters, and their errors."""

import bisect
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from engine.fitting.games import Simulator
from engine.fitting.model import Draws, FittedParameter, FreeParameter, Values
from engine.fitting.moments import Moments, Statistics
from engine.fitting.weights import Weights
from engine.machine.blas import one_blas_thread
from engine.ticks import Floats

# Signs and rounded quotes change in jumps, so slopes are taken over this share of a parameter.
_STEP = 0.03
# A model with restarts has closed forms, so its tries are cheap.
_MOST_TRIES, _MOST_CHEAP_TRIES = 25, 100
_WIDENINGS = 3
# A parameter is not pinned down if its error is over this share of its size.
_LOOSE = 0.25
# A move of less than this share of an error is no move.
_NEGLIGIBLE = 0.1
# A value keeps this share of a piece clear of its jumps, so that it can be rounded.
_MARGIN = 0.001
# Of a model's restarts, the search descends from this many of the most promising.
_DESCENTS = 8
# A feature with three parameters lowers chi-squared by this much in about 1% of files without it.
_GAIN_BY_CHANCE = 15


class _AtRest(Exception):
    """Ends a descent. SciPy's own tolerances are relative, and would go on chasing the jumps."""


class _Minimum(NamedTuple):
    chi2: float
    point: Floats
    at_rest: bool


class Search:
    """Every point is tried on the same games, so that two points never differ by chance."""

    def __init__(
        self,
        simulator: Simulator,
        games: Sequence[Draws],
        moments: Moments,
        free: Sequence[FreeParameter],
    ) -> None:
        self._simulator, self._games, self._moments, self._all = simulator, games, moments, free
        free = self._free = [one for one in free if one.is_searched]
        self._low, self._high = _bounds(free)
        self._scale = np.array([f.scale for f in free])
        self._tried: dict[bytes, Statistics] = {}
        self._sloped: tuple[Floats, Floats] | None = None
        self._errors = np.full(len(free), np.nan)
        # Every local minimum that the latest search found, the best first.
        self._minima: list[_Minimum] = []
        self._start = np.clip([f.start for f in free], self._low, self._high)
        # The best point so far.
        self.point: Floats = self._start

    def values(self, point: Floats | None = None) -> Values:
        moving = dict(zip(self._free, self.point if point is None else point, strict=True))
        return {name: float(moving.get(one, one.start)) for one in self._all for name in one.names}

    def moments(self) -> Floats:
        return self._moments.of(self._statistics(self.point))

    def found(self) -> list[FittedParameter]:
        values, errors = self.values(), dict(zip(self._free, self._errors.tolist(), strict=True))
        found = []
        for one in self._all:
            value, error = values[one.names[0]], errors.get(one, np.nan)
            if one.measured_error is not None:
                found += [FittedParameter(name, value, one.measured_error) for name in one.names]
                continue
            size = max(abs(value), one.scale)
            # The optimiser closes in on a bound, but never steps onto it.
            near = _NEGLIGIBLE * min(error, _LOOSE * size) if one.low < one.high else 0
            bound = next((b for b in (one.low, one.high) if abs(value - b) <= near), None)
            found += [
                FittedParameter(name, value, error, bound, error > _LOOSE * size)
                for name in one.names
            ]
        return found

    def descend(self, weights: Weights, improved: Callable[[], None]) -> bool:
        """Move `point` to the least chi-squared. Returns whether the search came to rest."""
        from scipy.optimize import least_squares

        least = np.inf

        def gaps(point: Floats) -> Floats:
            nonlocal least
            last, is_first = self.point, least == np.inf
            model = self._moments.of(self._statistics(point))
            found = weights.standardised(model - self._moments.of_data)
            if found @ found < least:
                least, self.point = float(found @ found), point.copy()
                improved()
            if not is_first and np.linalg.norm(slopes(last) @ (point - last)) < _NEGLIGIBLE:
                raise _AtRest
            return found

        def slopes(point: Floats) -> Floats:
            return weights.standardised(self._slopes_near(point))

        if not self._free:
            return True
        bounds = self._low, self._high
        tries = _MOST_CHEAP_TRIES if self._free[0].restarts else _MOST_TRIES
        try:
            with one_blas_thread():  # Again, since SciPy brings a BLAS of its own.
                outcome = least_squares(
                    gaps, self.point, slopes, bounds, x_scale=self._scale, max_nfev=tries
                )
        except _AtRest:
            return True
        return bool(outcome.success)

    def settle(self, weights: Weights, improved: Callable[[], None]) -> bool:
        """Like `descend`, but it also looks beyond jumps and local minima."""
        if jumping := [one for one in self._free if one.jumps]:
            return min(self._step_over_jumps(one, weights) for one in jumping)
        self._minima = [self._descend_from(self.point, weights, improved)]
        restarts = np.array([*zip(*(one.restarts for one in self._free), strict=True)])
        starts = [np.clip(start, self._low, self._high) for start in restarts]
        for start in sorted(starts, key=lambda point: self._chi2(point, weights))[:_DESCENTS]:
            self._minima.append(self._descend_from(start, weights))
            self._minima.sort(key=lambda minimum: minimum.chi2)
            self.point = self._minima[0].point
            improved()
        return self._minima[0].at_rest

    def start_again(self, weights: Weights, improved: Callable[[], None]) -> bool:
        """Search with other weights, from the first guess."""
        self._low, self._high = _bounds(self._free)
        self._descend_from(self._start, weights, improved)
        return self.settle(weights, improved)

    def _descend_from(
        self, start: Floats, weights: Weights, improved: Callable[[], None] = lambda: None
    ) -> _Minimum:
        self.point = start
        at_rest = self.descend(weights, improved)
        return _Minimum(self._chi2(self.point, weights), self.point, at_rest)

    def _chi2(self, point: Floats, weights: Weights) -> float:
        return weights.chi2(self._moments.of(self._statistics(point)) - self._moments.of_data)

    def _step_over_jumps(self, one: FreeParameter, weights: Weights) -> bool:
        """Slopes mislead across a jump. So descend between two jumps at a time, until neither
        neighbouring piece does better. The best piece then bounds the search."""
        index, edges = self._free.index(one), [one.low, *one.jumps, one.high]
        best = min(bisect.bisect(edges, self.point[index]), len(edges) - 1) - 1
        tried: dict[int, _Minimum] = {}

        def enter(piece: int) -> None:
            margin = _MARGIN * (edges[piece + 1] - edges[piece])
            self._low[index], self._high[index] = edges[piece] + margin, edges[piece + 1] - margin

        self._sloped, outside = None, (-1, len(edges) - 1)
        while pieces := [k for k in (best, best - 1, best + 1) if k not in (*outside, *tried)]:
            start = tried[best].point if tried else self.point
            for piece in pieces:
                enter(piece)
                self.point = start.copy()
                self.point[index] = (edges[piece] + edges[piece + 1]) / 2
                if self._sloped:  # The slopes of one piece serve for the next.
                    self._sloped = self.point.copy(), self._sloped[1]
                tried[piece] = self._descend_from(self.point, weights)
            best = min(tried, key=lambda piece: tried[piece].chi2)
        enter(best)
        self._sloped = None
        _, self.point, at_rest = tried[best]
        return at_rest

    def find_errors(self, weights: Weights) -> None:
        """Over a step shorter than the error, jumps can pass for a slope. So steps are widened."""
        if not self._free:
            return
        sizes = self._sizes(self.point)
        steps = _STEP * sizes
        errors = weights.parameter_errors(weights.standardised(self._slopes_near(self.point)))
        for _ in range(_WIDENINGS):
            if (errors <= steps).all():
                break
            steps = np.where(errors > steps, np.minimum(2 * errors, sizes), steps)
            errors = weights.parameter_errors(weights.standardised(self._slopes(self.point, steps)))
        for rival in self._rivals(weights):
            errors = np.maximum(errors, np.abs(rival - self.point) / 2)
        self._errors = errors

    def _rivals(self, weights: Weights) -> list[Floats]:
        """Other points that fit about as well, and that two errors must therefore reach."""
        point, least = self.point, self._chi2(self.point, weights)
        rivals = [one.point for one in self._minima if one.chi2 < least + 2**2]
        for index, one in enumerate(self._free):
            if one.vanishes_below is not None:
                self._high[index] = one.vanishes_below
                without = self._descend_from(np.minimum(point, self._high), weights)
                rivals += [without.point] * (without.chi2 < least + _GAIN_BY_CHANCE)
                self._high[index], self.point = one.high, point
        return rivals

    def _sizes(self, point: Floats) -> Floats:
        return np.maximum(np.abs(point), self._scale)

    def _statistics(self, point: Floats) -> Statistics:
        if (key := point.tobytes()) not in self._tried:
            self._tried[key] = self._simulator.statistics(self.values(point), self._games)
        return self._tried[key]

    def _slopes_near(self, point: Floats) -> Floats:
        """Slopes cost two tries for each parameter, and serve for as far as they were taken."""
        steps = _STEP * self._sizes(point)
        if self._sloped is None or (np.abs(point - self._sloped[0]) > steps).any():
            self._sloped = point.copy(), self._slopes(point, steps)
        return self._sloped[1]

    def _slopes(self, point: Floats, steps: Floats) -> Floats:
        """Moments by parameters, by way of the statistics, which are nearer to linear."""
        ends = np.clip([point + np.diag(steps), point - np.diag(steps)], self._low, self._high)
        found = list(self._simulator.pool.map(self._statistics, np.concatenate(ends)))
        here, spans = self._statistics(point), np.diag(ends[0] - ends[1])[:, None]
        slopes = {}
        for name in here:
            above, below = np.split(np.array([statistics[name] for statistics in found]), 2)
            slopes[name] = (above - below) / spans
        return np.nan_to_num(self._moments.changes(here, slopes).T)


def _bounds(free: Sequence[FreeParameter]) -> Floats:
    """A row of lower bounds and a row of upper ones."""
    return np.array([[one.low for one in free], [one.high for one in free]], float)
