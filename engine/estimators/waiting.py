"""Waiting times between events: ticks with a spread below a cap, or else moves of the mid.

Waits can span many orders of magnitude, so bins widen with the wait: a bin holds the values
that share their first seven binary digits.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.estimators.base import Context, Estimator, Report
from engine.estimators.derived.waiting_laws import fit_waiting
from engine.estimators.steps import StepBatch, breaks_of, gap_limit
from engine.machine.compiled import kernel
from engine.settings import Settings
from engine.source import Source
from engine.ticks import PRICE_SCALE, SECOND, Batch, Bytes, Floats, Ints

_PER_OCTAVE = 64
_BINS = _PER_OCTAVE * 58
_INDEX, _MID, _TIME, _HAS_EVENT, _EVENT, _STEP = range(6)


class Waits(NamedTuple):
    dense: Ints
    # The resolution of the waits: one tick, or the clock's step in nanoseconds.
    step: int
    in_seconds: bool

    def bins(self) -> tuple[Floats, Floats, Ints]:
        """Centre, width and count of each occupied bin, in ticks or seconds."""
        index = np.flatnonzero(self.dense)
        shift = np.maximum(index // _PER_OCTAVE - 1, 0)
        low = (index - shift * _PER_OCTAVE) << shift
        step = self.step or SECOND
        first, last = -(-low // step), (low + ((1 << shift) - 1)) // step
        unit = SECOND if self.in_seconds else 1
        centres = (first / 2 + last / 2) * step / unit
        return centres, (last - first + 1.0) * step / unit, self.dense[index]

    def edges(self) -> tuple[Floats, Floats]:
        """The range of continuous waits that each bin stands for.

        An event shows at the first tick after it, so a count of ticks is rounded up. A
        difference of two clock readings is off either way, so it is rounded to the nearest.
        """
        centres, widths, _ = self.bins()
        low = centres - widths / 2 - (0 if self.in_seconds else 0.5)
        return np.maximum(low, 0), low + widths


class Waiting(Estimator[Waits]):
    def __init__(self, settings: Settings, source: Source) -> None:
        cap = round((settings.spread_cap or 0) * PRICE_SCALE)
        self._in_seconds = settings.wait_unit == "seconds"
        self._rules = (cap, self._in_seconds, gap_limit(settings.split_gap))
        self._dense = np.zeros(_BINS, np.int64)
        self._state = np.zeros(6, np.int64)
        self._state[_STEP] = 0 if self._in_seconds else 1

    def update(self, ticks: Batch, steps: StepBatch) -> None:
        columns = (ticks.time, ticks.bid, ticks.ask, breaks_of(ticks))
        _count_waits(columns, self._rules, self._state, self._dense)

    def read(self) -> Waits:
        return Waits(self._dense.copy(), int(self._state[_STEP]), self._in_seconds)

    @classmethod
    def pool(cls, trials: Sequence[Waits]) -> Waits:
        dense = np.sum([trial.dense for trial in trials], axis=0)
        return Waits(dense, math.gcd(*(trial.step for trial in trials)), trials[0].in_seconds)

    @classmethod
    def report(cls, reading: Waits, context: Context) -> Report:
        (centres, widths, counts), edges = reading.bins(), reading.edges()
        exponential, mittag_leffler = fit_waiting(*edges, counts)
        table = {
            "wait": centres,
            "width": widths,
            "count": counts,
            "probability": counts / max(int(counts.sum()), 1),
            "exponential": exponential.probability(*edges),
            "mittag_leffler": mittag_leffler.probability(*edges),
        }
        fields = {
            "wait_exponential_scale": exponential.scale,
            "wait_mittag_leffler_scale": mittag_leffler.scale,
            "wait_mittag_leffler_beta": mittag_leffler.beta,
        }
        return Report({"waiting": table}, fields)


@kernel()
def _count_waits(
    ticks: tuple[Ints, Ints, Ints, Bytes], rules: tuple[int, bool, int], state: Ints, dense: Ints
) -> None:
    time, bid, ask, breaks = ticks
    cap, in_seconds, gap = rules
    index, last_mid, last_time = state[_INDEX], state[_MID], state[_TIME]
    has_event, event, step = state[_HAS_EVENT], state[_EVENT], state[_STEP]
    for t in range(len(bid)):
        mid = bid[t] + ask[t]
        if index == 0 or time[t] - last_time > gap or (len(breaks) and breaks[t]):
            has_event, last_mid = 0, mid
        if ask[t] - bid[t] < cap if cap else mid != last_mid:
            now = time[t] if in_seconds else index
            wait = now - event
            if has_event and wait >= 0:
                if step != 1 and (step == 0 or wait % step):
                    step = math.gcd(step, wait)
                shift = 0
                while wait >> shift >= 2 * _PER_OCTAVE:
                    shift += 1
                dense[shift * _PER_OCTAVE + (wait >> shift)] += 1
            has_event, event = 1, now
        index, last_mid, last_time = index + 1, mid, time[t]
    state[_INDEX], state[_MID], state[_TIME] = index, last_mid, last_time
    state[_HAS_EVENT], state[_EVENT], state[_STEP] = has_event, event, step
