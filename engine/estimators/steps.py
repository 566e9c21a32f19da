"""From ticks to steps: the signal e(t) and the move of the mid from t to t + 1.

Mids are held doubled, as bid + ask, so that they stay whole numbers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.machine.compiled import kernel
from engine.ticks import LONG_PAUSE, SECOND, Batch, Bytes, Floats, Ints, Signs

TickIndices = NDArray[np.int32]
NEVER = np.iinfo(np.int64).max
_SEEN, _TIME, _MID, _SIGNAL, _CARRIED, _FRESH, _BACK, _PAUSES = range(8)
_NO_SIGNAL = np.empty(0, np.int8)
_NO_BREAKS = np.empty(0, np.uint8)


def gap_limit(split_gap: float | None) -> int:
    """The longest pause, in nanoseconds, that a pair of ticks may span."""
    return NEVER if split_gap is None else round(split_gap * SECOND)


def breaks_of(batch: Batch) -> Bytes:
    """The batch's breaks for a kernel, which takes an empty array for none."""
    return _NO_BREAKS if batch.breaks is None else batch.breaks


class StepBatch(NamedTuple):
    sign: Floats
    move: Floats
    # 1 where a step is the first after a pause that pairs may not span.
    fresh: Bytes
    # The places in the batch of each step's two ticks; -1 for one in an earlier batch.
    start: TickIndices
    end: TickIndices
    # The same for the tick from which the next step will start.
    next_start: int
    # Every one-tick move, also those that `--zeros drop` leaves out of the steps.
    returns: Ints


class Steps:
    def __init__(self, zeros: str, split_gap: float | None) -> None:
        self._drop, self._carry = zeros == "drop", zeros == "carry"
        self._gap = gap_limit(split_gap)
        self._state = np.zeros(8, np.int64)

    @property
    def steps_back(self) -> int:
        return int(self._state[_BACK])

    @property
    def long_pauses(self) -> int:
        return int(self._state[_PAUSES])

    def update(self, batch: Batch) -> StepBatch:
        size = len(batch)
        sign, move = np.empty(size), np.empty(size)
        fresh, returns = np.empty(size, np.uint8), np.empty(size, np.int64)
        start, end = np.empty(size + 1, np.int32), np.empty(size, np.int32)
        signal = _NO_SIGNAL if batch.signal is None else batch.signal
        steps, moves = _take_steps(
            (batch.time, batch.bid, batch.ask, signal, breaks_of(batch)),
            (self._drop, self._carry, self._gap),
            self._state,
            (sign, move, fresh, start, end, returns),
        )
        own = slice(steps)
        return StepBatch(
            sign[own],
            move[own],
            fresh[own],
            start[own],
            end[own],
            int(start[steps]),
            returns[:moves],
        )


@kernel()
def _take_steps(
    ticks: tuple[Ints, Ints, Ints, Signs, Bytes],
    rules: tuple[bool, bool, int],
    state: Ints,
    out: tuple[Floats, Floats, Bytes, TickIndices, TickIndices, Ints],
) -> tuple[int, int]:
    time, bid, ask, signal, breaks = ticks
    drop, carry, gap = rules
    signs, moves, fresh, starts, ends, returns = out
    seen, last_time, last_mid = state[_SEEN], state[_TIME], state[_MID]
    last_signal, carried, is_fresh = state[_SIGNAL], state[_CARRIED], state[_FRESH]
    steps = count = 0
    starts[0] = -1
    for t in range(len(bid)):
        mid = bid[t] + ask[t]
        pause = time[t] - last_time if seen else 0
        move = mid - last_mid
        last_time, last_mid = time[t], mid
        if pause < 0:
            state[_BACK] += 1
        elif pause > LONG_PAUSE:
            state[_PAUSES] += 1
        if not seen or pause > gap or (len(breaks) and breaks[t]):
            seen, carried, is_fresh = 1, 0, 1
        else:
            returns[count] = move
            count += 1
            if drop and move == 0:
                continue
            sign = last_signal if len(signal) else int(move > 0) - int(move < 0)
            if carry:
                carried = sign if sign else carried
                sign = carried
            signs[steps], moves[steps], fresh[steps] = sign, move, is_fresh
            ends[steps] = t
            steps += 1
            is_fresh = 0
        starts[steps] = t
        if len(signal):
            last_signal = signal[t]
    state[_SEEN], state[_TIME], state[_MID] = seen, last_time, last_mid
    state[_SIGNAL], state[_CARRIED], state[_FRESH] = last_signal, carried, is_fresh
    return steps, count
