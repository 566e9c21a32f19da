"""C(l) and R(l) for each class of steps. A pair belongs to the class of its first step.

So a step is summed once `max_lag` more have come, and a read sums the latest ones on the side.
Each class has blocks of its own steps, so that one hour of a day gets errors too.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.estimators.base import Context, Estimator, Report
from engine.estimators.blocks import Blocks
from engine.estimators.class_kinds import CLASS_KINDS
from engine.estimators.error_groups import FEWEST_BLOCKS, ErrorGroups
from engine.estimators.lag_curves import first_lag_deviations
from engine.estimators.steps import StepBatch
from engine.machine.compiled import kernel
from engine.settings import Settings
from engine.source import Source
from engine.ticks import PRICE_SCALE, Batch, Bytes, Floats, Ints, Table

# The rows of a block's sums. _REACHES counts steps by how many follow them in their stretch.
_SIGNS, _RISES, _REACHES, _SPREADS = _ROWS = range(4)
_COLUMNS = ("class", "lag", "pairs", "spread_mean", "C", "C_err", "R", "R_err")


class ClassSums(NamedTuple):
    # By the class's number, its sums in each group.
    sums: dict[int, Floats]
    are_trials: bool = False


class _WaitingSteps(NamedTuple):
    """Steps that cannot be summed until `max_lag` more have come."""

    sign: Floats
    # The doubled mid before each step and after the last, counted from the stream's first.
    level: Floats
    fresh: Bytes
    spread: Ints
    number: Bytes


class Classes(Estimator[ClassSums]):
    @classmethod
    def applies(cls, settings: Settings, source: Source) -> bool:
        return settings.by is not None

    def __init__(self, settings: Settings, source: Source) -> None:
        self._by, self._max_lag = settings.by or "", settings.max_lag
        self._blocks: dict[int, Blocks] = {}
        no_bytes = np.empty(0, np.uint8)
        self._held = _WaitingSteps(
            np.empty(0), np.zeros(1), no_bytes, np.empty(0, np.int64), no_bytes
        )
        self._last_value = self._last_spread = 0

    def update(self, ticks: Batch, steps: StepBatch) -> None:
        kind, held = CLASS_KINDS[self._by], self._held
        # At the end, where the place -1 finds it, is the tick that an earlier batch left open.
        values = np.append(kind.value(ticks), self._last_value)
        spreads = np.append(ticks.ask - ticks.bid, self._last_spread)
        self._last_value, self._last_spread = values[steps.next_start], spreads[steps.next_start]
        value = values[steps.end] - values[steps.start] if kind.by_change else values[steps.start]
        number = np.searchsorted(kind.edges, value, side="right").astype(np.uint8)
        level = np.cumsum(np.append(held.level[-1], steps.move))[1:]
        new = (steps.sign, level, steps.fresh, spreads[steps.start], number)
        both: Iterable[Any] = zip(held, new, strict=True)
        held = _WaitingSteps._make(map(np.concatenate, both))
        ready = max(len(held.sign) - self._max_lag, 0)
        reach = self._reach(held)
        for each, places in _members(held.number[:ready]):
            if each not in self._blocks:
                self._blocks[each] = Blocks((len(_ROWS), self._max_lag + 1), 8)
            for part in self._blocks[each].parts(len(places)):
                _add(places[part], reach, held, self._blocks[each].current)
        self._held = _WaitingSteps(*(column[ready:].copy() for column in held))  # type: ignore[arg-type]

    def read(self) -> ClassSums:
        sums = {each: blocks.used().copy() for each, blocks in self._blocks.items()}
        reach = self._reach(self._held)
        for each, places in _members(self._held.number):
            blocks = sums.setdefault(each, np.zeros((1, len(_ROWS), self._max_lag + 1)))
            _add(places, reach, self._held, blocks[-1])
        return ClassSums(sums)

    @classmethod
    def slimmed_for_pooling(cls, reading: ClassSums) -> ClassSums:
        return ClassSums({n: sums.sum(axis=0, keepdims=True) for n, sums in reading.sums.items()})

    @classmethod
    def pool(cls, trials: Sequence[ClassSums]) -> ClassSums:
        each: dict[int, list[Floats]] = {}
        for trial in trials:
            for number, sums in trial.sums.items():
                each.setdefault(number, []).append(sums.sum(axis=0))
        return ClassSums({number: np.array(sums) for number, sums in each.items()}, True)

    @classmethod
    def report(cls, reading: ClassSums, context: Context) -> Report:
        names, numbers = CLASS_KINDS[context.settings.by or ""].names, sorted(reading.sums)
        with np.errstate(invalid="ignore", divide="ignore"):
            parts = [_table(reading.sums[number], reading.are_trials) for number in numbers]
        table = {"class": np.repeat(names[numbers], context.settings.max_lag + 1)}
        for column in _COLUMNS[1:]:
            table[column] = np.concatenate([part[column] for part in parts] or [np.empty(0)])
        return Report({"by": table})

    def _reach(self, held: _WaitingSteps) -> Ints:
        """How many steps follow each one in its stretch, up to `max_lag`."""
        edges = np.concatenate([[0], np.flatnonzero(held.fresh), [len(held.fresh)]])
        last = np.repeat(edges[1:] - 1, np.diff(edges))
        return np.minimum(last - np.arange(len(last)), self._max_lag)


def _members(numbers: Bytes) -> list[tuple[int, Ints]]:
    """Each class that occurs, with its places in order."""
    counts = np.bincount(numbers)
    places = np.split(np.argsort(numbers, kind="stable"), np.cumsum(counts))
    return [(int(number), places[number]) for number in np.flatnonzero(counts)]


@kernel()
def _add(places: Ints, reach: Ints, held: _WaitingSteps, block: Floats) -> None:
    signs, rises = block[_SIGNS], block[_RISES]
    for s in places:
        block[_REACHES, reach[s]] += 1
        block[_SPREADS, 0] += held.spread[s]
        sign, level = held.sign[s], held.level[s]
        later_signs, later_levels = held.sign[s : s + reach[s] + 1], held.level[s + 1 :]
        # The rise over l + 1 steps is kept at l, beside the sign l steps on.
        for lag in range(len(later_signs) if sign else 0):
            signs[lag] += sign * later_signs[lag]
            rises[lag] += sign * (later_levels[lag] - level)


def _table(sums: Floats, are_trials: bool) -> Table:
    pairs = np.cumsum(sums[:, _REACHES, ::-1], axis=1)[:, ::-1]
    spans = np.insert(pairs[:, :-1], 0, pairs[:, 0], axis=1)
    rises = np.insert(sums[:, _RISES, :-1], 0, 0, axis=1) / (2 * PRICE_SCALE)
    values, deviations = {}, {}
    for name, terms, counts in (("C", sums[:, _SIGNS], pairs), ("R", rises, spans)):
        values[name] = terms.sum(axis=0) / counts.sum(axis=0)
        deviations[name] = (terms - counts * values[name]) / counts.sum(axis=0)
        too_few = np.count_nonzero(counts, axis=0) < (2 if are_trials else FEWEST_BLOCKS)
        deviations[name][:, too_few] = np.nan
    steps = pairs[:, 0].sum()
    weights = pairs[:, 0] / steps
    groups = (
        ErrorGroups(weights)
        if are_trials
        else ErrorGroups.of_blocks(weights, first_lag_deviations(deviations))
    )
    return {
        "lag": np.arange(pairs.shape[1]),
        "pairs": spans.sum(axis=0).astype(np.int64),
        "spread_mean": np.full(pairs.shape[1], sums[:, _SPREADS, 0].sum() / steps / PRICE_SCALE),
        **values,
        **{f"{name}_err": groups.band(each) for name, each in deviations.items()},
    }
