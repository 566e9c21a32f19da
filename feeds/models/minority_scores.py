"""One round's decisions and scores in the minority game.

Scores are whole numbers, in units of 1 / N, and grow without bound. Narrow integers are several
times faster, so rounds are played on leads: each score less its trader's best, cut off at
`limit`. A lead that was cut off cannot come into play before the scores have moved by `limit`
in all, and before that the leads are settled into the 64-bit scores and taken afresh.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.machine.compiled import helper
from engine.ticks import Ints, Signs

Narrow = NDArray[Any]


class Scoring(NamedTuple):
    scores: Ints
    highest: Ints
    leads: Narrow
    # The leads at the last settling, so that the change since then can be added to the scores.
    taken: Narrow
    best: Narrow
    decisions: Narrow
    limit: int
    # One number: how far the leads may have moved since they were taken.
    moved: Ints


def new_scoring(strategies: int, agents: int) -> Scoring:
    kind, limit = (np.int16, 1 << 14) if agents <= 1 << 12 else (np.int32, 1 << 30)
    taken, room = np.zeros((strategies, agents), kind), np.zeros(strategies * agents + 32, kind)
    # Wide stores are much slower if they straddle cache lines.
    first = -room.ctypes.data % 64 // room.itemsize
    leads = room[first : first + taken.size].reshape(taken.shape)
    best, decisions = np.zeros((2, agents), kind)
    scores = np.zeros((strategies, agents), np.int64)
    highest = np.zeros(agents, np.int64)
    return Scoring(scores, highest, leads, taken, best, decisions, limit, np.zeros(1, np.int64))


@helper(forceinline=True)
def play_round(advice: Signs, scoring: Scoring) -> int:
    """Buyers less sellers, when each plays their best strategy, the first on a tie."""
    if scoring.moved[0] + 2 * advice.shape[1] >= scoring.limit:
        _settle(scoring)
    if len(advice) == 2:
        total = _round_of_two(advice[0], advice[1], scoring.leads[0])
    else:
        total = _round_of_many(advice, scoring.leads, scoring.best, scoring.decisions)
    scoring.moved[0] += 2 * abs(total)
    return total


@helper()
def _settle(scoring: Scoring) -> None:
    scores, leads, taken = scoring.scores, scoring.leads, scoring.taken
    highest = scoring.highest
    for strategy in range(len(scores)):
        score, lead, before = scores[strategy], leads[strategy], taken[strategy]
        for i in range(len(score)):
            score[i] += lead[i] - before[i]
            highest[i] = score[i] if strategy == 0 else max(highest[i], score[i])
    for strategy in range(len(scores)):
        score, lead, before = scores[strategy], leads[strategy], taken[strategy]
        for i in range(len(score)):
            lead[i] = before[i] = max(score[i] - highest[i], -scoring.limit)
    for i in range(len(highest) if len(scores) == 2 else 0):
        leads[0, i] = taken[0, i] = leads[0, i] - leads[1, i]
    scoring.moved[0] = 0


@helper(forceinline=True)
def _round_of_two(first: Signs, second: Signs, lead: Narrow) -> int:
    """Only the first strategy's lead over the second matters, so the second's score stands."""
    narrow = lead.dtype.type
    total = narrow(0)
    for i in range(len(lead)):
        one, other = first[i], second[i]
        total = narrow(total + (one if lead[i] >= 0 else other))
    for i in range(len(lead)):
        lead[i] -= (first[i] - second[i]) * total
    return total + 0


@helper()
def _round_of_many(advice: Signs, leads: Narrow, best: Narrow, decisions: Narrow) -> int:
    for strategy in range(len(leads)):
        its_advice, lead = advice[strategy], leads[strategy]
        for i in range(len(best)):
            new, new_lead, old, old_lead = its_advice[i], lead[i], decisions[i], best[i]
            better = (strategy == 0) | (new_lead > old_lead)
            decisions[i] = new if better else old
            best[i] = new_lead if better else old_lead
    narrow = best.dtype.type
    total = narrow(0)
    for i in range(len(best)):
        total = narrow(total + decisions[i])
    for strategy in range(len(leads)):
        its_advice, lead = advice[strategy], leads[strategy]
        for i in range(len(best)):
            lead[i] -= its_advice[i] * total
    return total + 0
